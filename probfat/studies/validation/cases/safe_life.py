"""Safe life, and the maintenance plan."""

import math
from typing import Any

import numpy as np
from scipy import special

from probfat.mechanics.rainflow import rainflow
from probfat.studies.validation.case import Area, Difference
from probfat.studies.validation.cases.common import (
    BASQUIN,
    LAMINATE,
    PARIS,
    SCORES,
    WEIGHTS,
    assessed,
    basquin_log_life,
    lognormal,
)

case = Area("Safe life and maintenance")


@case("Rainflow: sum of cubed ranges of the standard's history", "ASTM E1049, the worked example", 1e-12)
def _rainflow(_: int) -> tuple[float, float]:
    ranges, _means, counts = rainflow(np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2]))
    return 0.5 * 3**3 + 1.5 * 4**3 + 0.5 * 6**3 + 8**3 + 0.5 * 9**3, counts @ ranges**3


@case("Safe life: median flights under Goodman and Miner", "Closed form", 1e-4)
def _miner(seed: int) -> tuple[float, float]:
    blocks = [{"amplitude": "200 MPa", "mean": "200 MPa", "cycles": 10}, {"amplitude": "150 MPa", "cycles": 300}]
    loading = {"duration": "1 flight", "mean_stress": "goodman", "segments": blocks}
    result = assessed("safe-life", seed, sn=BASQUIN, material={"ultimate": "1000 MPa"}, loading=loading)
    return 1 / (np.array([10, 300]) @ np.exp(-basquin_log_life(np.array([250, 150])))), result.curve.median_life


@case("Safe life: cycles at 1e-9 for 8 features with a scattering load", "Closed form", 2e-3)
def _tail(seed: int) -> tuple[float, float]:
    loading = {"factor": lognormal(1, 0.05), "segments": [{"amplitude": "200 MPa"}]}
    result = assessed("safe-life", seed, sn=BASQUIN, loading=loading, part={"count": 8}, target={"probability": 1e-9})
    return math.exp(
        basquin_log_life(200) + math.hypot(0.3, 5.5 * 0.05) * special.ndtri(1e-9 / 8)
    ), result.life_at_target


@case("Safe life: risk by 1,000 flights, with a block inside a random limit", "Quadrature over the limit", 5e-3)
def _spectrum(seed: int) -> tuple[float, float]:
    blocks = {380: 10, 300: 200, 220: 50_000}
    limits = np.exp(LAMINATE["mu_gamma"] + LAMINATE["sigma_gamma"] * SCORES)
    damage = sum(count * np.maximum(stress - limits, 0) ** -LAMINATE["beta1"] for stress, count in blocks.items())
    segments = [{"amplitude": f"{stress} MPa", "cycles": count} for stress, count in blocks.items()]
    result = assessed(
        "safe-life",
        seed,
        sn={"model": "rfl", "unit": "MPa", **LAMINATE},
        loading={"duration": "1 flight", "segments": segments},
        target={"life": "1000 flights"},
    )
    scores = (np.log(1000 * damage) - LAMINATE["beta0"]) / LAMINATE["sigma"]
    return WEIGHTS @ special.ndtr(scores), result.probability_at_target


@case("Quantile curves: cycles that 98% of titanium survives at 597 MPa", "Penniman, the lifting ring", 1e-3)
def _quantiles(seed: int) -> tuple[float, float]:
    tables = {"sn": {"library": "Ti-6Al-4V"}, "loading": {"segments": [{"max": "597 MPa", "ratio": 0}]}}
    return 1.451e5, assessed("safe-life", seed, **tables, target={"probability": 0.02}).life_at_target


def _ring(seed: int, **growth: Any) -> dict[str, Any]:
    ring = {"name": "Ring", "sn": {"library": "Ti-6Al-4V"}, "stress": "597 MPa", "frequency": "20 / year"}
    ring |= {"consequence": "single-failure", "thickness": "12.7 mm", "working_load": "1.3 kN"}
    return assessed("maintenance", seed, components=[ring | growth]).components[0]


@case("Maintenance: years between proof loads", "Penniman, the lifting ring", 1e-3)
def _period(seed: int) -> tuple[float, float]:
    return 4.167, _ring(seed, growth_rate="6e-5 in")["period_years"]


@case("Maintenance: years to replacement", "Penniman, the lifting ring", 1e-3)
def _replacement(seed: int) -> tuple[float, float]:
    return 3627, _ring(seed, growth_rate="6e-5 in")["replace_years"]


@case(
    "Maintenance: years between proof loads, with a growth law",
    "Closed form",
    1e-3,
    Difference(4.167, "Penniman holds the rate at that of the first crack. A law with that rate and m = 3 speeds up."),
)
def _integrated_period(seed: int) -> tuple[float, float]:
    law = PARIS | {"C": 1.524e-6 / (597 * math.sqrt(math.pi * 1.27e-4)) ** 3}
    return (2 - math.sqrt(2)) * 0.127 / 1.524e-3 / 20, _ring(seed, growth=law)["period_years"]
