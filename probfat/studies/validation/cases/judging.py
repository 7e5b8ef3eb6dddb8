"""Sensitivity and validation themselves."""

import math

from probfat.studies.sensitivity.running import sensitivity
from probfat.studies.validation.case import Area
from probfat.studies.validation.cases.common import PARIS, lognormal, published
from probfat.studies.validation.running import validate

case = Area("Sensitivity and validation")


@case("Sobol: share of the growth rate in the variance of ln life", "Closed form", 0.02)
def _sobol(seed: int) -> tuple[float, float]:
    study = {
        "method": "damage-tolerance",
        "crack": {"geometry": "infinite-plate", "initial_size": "1 mm", "critical_size": "25 mm"},
        "growth": PARIS | {"C": lognormal(1e-11, 0.3)},
        "loading": {"factor": lognormal(1, 0.05), "segments": [{"range": "150 MPa", "ratio": 0}]},
    }
    result = sensitivity(study, seed=seed)
    return 0.3**2 / (0.3**2 + (3 * 0.05) ** 2), result.factors["growth.C"].first


@case("Ratio criterion: upper 95% bound of the median of nine tests", "Rusk, tables 27 and 28", 2e-3)
def _ratio(_: int) -> tuple[float, float]:
    (verdict,) = validate(published("af1410-machined-tests.csv")).to_dict()["sets"]
    return math.exp(7.411 + 0.088) / 1040, verdict["median_ratio"]["upper"]
