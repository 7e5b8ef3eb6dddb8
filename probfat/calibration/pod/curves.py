"""POD = F((x - mu - sigma_flaw w) / sigma), where x is the size or its logarithm and w is standard normal.

w belongs to a flaw: one that is hard to see stays so. F is the link's distribution.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from probfat.numerics.arrays import Floats
from probfat.numerics.roots import solve_increasing

LINKS = ("logit", "probit", "cloglog")
FLAW_SCORES = np.linspace(-5, 5, 41)
FLAW_WEIGHTS = np.exp(-(FLAW_SCORES**2) / 2) / np.exp(-(FLAW_SCORES**2) / 2).sum()
_QUANTILES = {"logit": special.logit, "probit": special.ndtri, "cloglog": lambda p: np.log(-np.log1p(-p))}


def log_hit_and_miss(z: Floats, link: str) -> tuple[Floats, Floats]:
    if link == "logit":
        return special.log_expit(z), special.log_expit(-z)
    if link == "probit":
        return special.log_ndtr(z), special.log_ndtr(-z)
    grown = np.exp(np.clip(z, -600, 600))
    return np.log(-np.expm1(-grown)), -grown


def detection(values: Mapping[str, Any], link: str, x: Any) -> Floats:
    """The chance of finding a flaw of which only the size is known."""
    z = np.asarray((x - values["mu"]) / values["sigma"])
    if "sigma_flaw" not in values:
        return np.exp(log_hit_and_miss(z, link)[0])
    spread = np.asarray(values["sigma_flaw"] / values["sigma"])[..., None] * FLAW_SCORES[::2]
    return np.exp(log_hit_and_miss(z[..., None] - spread, link)[0]) @ FLAW_WEIGHTS[::2] / FLAW_WEIGHTS[::2].sum()


def place_of(values: Mapping[str, Any], link: str, probability: float) -> Floats:
    """The x at which `detection` is `probability`."""
    mu, sigma, flaw = values["mu"], values["sigma"], values.get("sigma_flaw")
    if flaw is None or link == "probit":
        return mu + np.hypot(sigma, 0 if flaw is None else flaw) * _QUANTILES[link](probability)
    typical = mu + sigma * _QUANTILES[link](probability)
    score = solve_increasing(lambda s: detection(values, link, typical + s * flaw) - probability, -3.0, 3.0, 1e-4)
    return typical + np.clip(score, -3, 3) * flaw
