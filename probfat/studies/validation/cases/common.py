"""What several cases share."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from probfat.life.library import shipped
from probfat.numerics.arrays import Floats
from probfat.studies.running import assess

BASQUIN = {"model": "basquin", "unit": "MPa", "beta0": 42.0, "beta1": -5.5, "sigma": 0.3}
PARIS = {"law": "paris", "rate_unit": "m", "k_unit": "MPa m^0.5", "C": 1e-11, "m": 3}
LAMINATE = {"beta0": 37.18, "beta1": -5.1, "sigma": 0.289, "mu_gamma": 5.366, "sigma_gamma": 0.031}
# Standard normal scores and their weights, for plain quadrature.
SCORES = np.linspace(-8, 8, 16001)
WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


def published(name: str) -> Path:
    return shipped("data") / "published" / name


def assessed(method: str, seed: int, **tables: Any) -> Any:
    return assess({"method": method, **tables}, seed=seed)


def lognormal(median: float | str, log_sd: float) -> dict[str, Any]:
    return {"distribution": "lognormal", "median": median, "log_sd": log_sd}


def basquin_log_life(amplitude: Any) -> Any:
    return 42.0 - 5.5 * np.log(amplitude)


def paris_life(start: Any, end: Any, stress_range: Any) -> Any:
    """Of a through crack in an infinite plate, between half-lengths in mm."""
    return 2 * math.sqrt(1000) * (start**-0.5 - end**-0.5) / (1e-11 * (stress_range * math.sqrt(math.pi)) ** 3)


def either_side(centres: Floats, spread: float) -> Floats:
    """Each value twice, `spread` above and below: a normal likelihood then peaks exactly at both."""
    return np.repeat(centres, 2) + spread * np.tile([1.0, -1.0], len(centres))
