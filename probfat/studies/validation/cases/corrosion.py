"""Scans, notches, roughness and total life."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

from probfat.studies.scan import scan
from probfat.studies.validation.case import Area, Difference
from probfat.studies.validation.cases.common import (
    BASQUIN,
    PARIS,
    SCORES,
    WEIGHTS,
    assessed,
    basquin_log_life,
    lognormal,
    paris_life,
    published,
)
from probfat.surface.notch_metric import notch_kt

case = Area("Corrosion and total life")
_NOTCHES = {
    "notches": {"file": {"kt": [2.0, 1.5], "radius [mm]": [0.1, 0.3], "count": [2, 400]}},
    "notch_sensitivity": {"model": "log-peterson", "alpha": "0.1 mm"},
    "sn": BASQUIN,
}
_PLATE = {"strain_life": {"library": "AF1410"}, "loading": {"segments": [{"max": "200 ksi", "ratio": 0.1}]}}


def _cracked(log_life: Any, amplitude: Any) -> Any:
    """The chance that one of the notches has, by the product of their reliabilities."""
    scores = [(log_life - basquin_log_life(amplitude * kf)) / 0.3 for kf in (1.5, 1.375)]
    return -np.expm1(2 * special.log_ndtr(-scores[0]) + 400 * special.log_ndtr(-scores[1]))


@case("Scan: Kt - 1 at a Gaussian pit", "First-order elasticity, in closed form", 2e-3)
def _pit(_: int) -> tuple[float, float]:
    x, y = np.meshgrid(*[np.arange(-2000, 2000, 10.0)] * 2)
    found = scan(-10 * np.exp(-(x**2 + y**2) / 100**2), pixel="10 um", height_unit="um", median=1, cutoff="none")
    return (1 + 0.3 / 4) * math.sqrt(math.pi) * 10 / 100, found.kt_max - 1


@case(
    "Notch metric: Kt of the machined cone",
    "Rusk, table 6",
    1e-3,
    Difference(
        2.53, "That is Rusk's finite-element value. The metric is for half an ellipsoid, and underrates a cone."
    ),
)
def _cone(_: int) -> tuple[float, float]:
    return 2.041, float(notch_kt(*np.array([2.03, 2.03, 0.889])))


@case("Corrosion: cycles at 1e-6 for 402 notches in series", "The product of their reliabilities", 5e-3)
def _series(seed: int) -> tuple[float, float]:
    loading = {"segments": [{"amplitude": "150 MPa"}]}
    result = assessed("corrosion", seed, **_NOTCHES, loading=loading, target={"probability": 1e-6})
    return math.exp(optimize.brentq(lambda x: _cracked(x, 150) - 1e-6, 5, 15)), result.life_at_target


@case(
    "Corrosion: median cycles of the machined plate",
    "Rusk's prediction. The curve is reconstructed from it, so this checks the chain and not the curve",
    0.05,
    Difference(1654, "That is the median of Rusk's nine tests. Like Rusk's, the prediction is on the safe side."),
)
def _machined(seed: int) -> tuple[float, float]:
    notches = {"notches": {"file": published("af1410-machined-notches.csv")}}
    sensitivity = {"model": "log-peterson", "alpha": "0.064 mm"}
    return 1040, assessed("corrosion", seed, **notches, notch_sensitivity=sensitivity, **_PLATE).curve.median_life


@case("Ultrasonic cells: Kf of 3 µm over a floor of 1 µm, by two 99% bounds", "Rusk, equation 47 and table 15", 2e-3)
def _stacked(seed: int) -> tuple[float, float]:
    result = assessed(
        "corrosion",
        seed,
        cells={"file": {"rq [um]": [0.9, 1.4, 2.1, 1.0, 3.0, 1.7]}, "instrument": "ultrasonic"},
        ultrasonic={"unit": "um", "slope": 2.529, "intercept": -1.563, "sigma": 0.693, "noise": 1.0},
        roughness={"metric": "rq", "unit": "um", "intercept": 1.344, "slope": 0.02805, "sigma": 0.0704},
        sn=BASQUIN,
        loading={"segments": [{"amplitude": "150 MPa"}]},
    )
    optical = math.exp((math.log(3**2 - 1) + 1.563 + 0.693 * special.ndtri(0.99)) / 2.529)
    return 1.508 + 0.02805 * optical, result.curve.details["stacked_bound_kf"]


@case("Total life: risk by 130,000 cycles, with one load factor for both stages", "Quadrature over that factor", 0.01)
def _total(seed: int) -> tuple[float, float]:
    factor = np.exp(0.05 * SCORES)
    left = np.maximum(1.3e5 - paris_life(0.254, 25, 300 * factor), 1e-9)
    result = assessed(
        "total-life",
        seed,
        **_NOTCHES,
        crack={"geometry": "infinite-plate", "initial_size": "0.254 mm", "critical_size": "25 mm"},
        growth=PARIS,
        loading={"mean_stress": "none", "factor": lognormal(1, 0.05), "segments": [{"range": "300 MPa", "ratio": 0}]},
        target={"life": 1.3e5},
    )
    return WEIGHTS @ _cracked(np.log(left), 150 * factor), result.probability_at_target
