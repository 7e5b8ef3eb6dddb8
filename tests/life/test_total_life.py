import numpy as np
import pytest
from scipy import special

import probfat
from data.synthetic import corroded_plates as steel
from probfat import InputError
from tests.support import lognormal, reference

KF = np.array([1.6, 1.5])
# With a range of 300 MPa, size^-0.5 in mm falls by this each cycle.
PACE = 0.5e-8 * (300 * np.sqrt(np.pi / 1000)) ** 3
POD = {"median": "1 mm", "log_sd": 0.4, "against": "half-length"}
STUDY = {
    "method": "total-life",
    "notches": {"file": {"kt": 2 * KF - 1, "radius [mm]": [0.1, 0.1]}},
    "notch_sensitivity": {"alpha": "0.1 mm"},
    "sn": {"model": "basquin", "unit": "MPa", "ratio": 0, "beta0": 42, "beta1": -5.5, "sigma": 0.3},
    "initiation": {"ends_at_crack": True},
    "crack": {"geometry": "infinite-plate", "initial_size": "0.25 mm", "critical_size": "25 mm"},
    "growth": {
        "law": "paris",
        "rate_unit": "m",
        "k_unit": "MPa m^0.5",
        "C": 1e-11,
        "m": 3,
        "rate_factor": lognormal(1, 0.2),
    },
    "loading": {"factor": lognormal(1, 0.05), "segments": [{"range": "300 MPa", "ratio": 0}]},
    "target": {"life": 140_000},
}


class Parts:
    """Random parts of STUDY."""

    def __init__(self, correlation=0.0):
        load, rate, *errors = np.random.default_rng(0).standard_normal((4, 1_000_000))
        load, self.pace = np.exp(0.05 * load), PACE * np.exp(0.15 * load + 0.2 * rate)
        first = np.min(42 - 5.5 * np.log(150 * KF[:, None]) + 0.3 * np.array(errors), axis=0)
        if correlation:
            mixed = np.sqrt(1 - correlation**2) * errors[0] - correlation * rate
            first = np.quantile(first, special.ndtr(mixed))
        self.start = np.exp(first) * load**-5.5
        self.growth = 1.8 / self.pace
        self.life = self.start + self.growth

    def unseen(self, times):
        """Each part's chance of being missed at those of these times that it lives to see with a crack."""
        missed = 1.0
        for time in times:
            size = (2 - self.pace * np.clip(time - self.start, 0, self.growth)) ** -2
            missed = missed * np.where((self.start < time) & (time < self.life), special.ndtr(-np.log(size) / 0.4), 1)
        return missed

    def broken(self, life, times=()):
        return np.mean((self.life <= life) * self.unseen(times))


@pytest.fixture(scope="module")
def parts():
    return Parts()


def test_the_acceptance_study():
    result = probfat.assess(reference("studies/total-life.toml"))
    details = result.curve.details
    found = result.curve.median_life, details["median_initiation_life"], result.probability_at_target
    assert (*found, details["uninspected_probability"]) == pytest.approx((197_200, 122_000, 5.15e-3, 9.4e-2), rel=2e-3)
    assert "counts it twice" in " ".join(result.warnings)


def test_against_random_parts(parts):
    result = probfat.assess(STUDY | {"inspections": [{"every": 25_000, "pod": POD}]})
    details, times = result.curve.details, np.arange(25_000, 140_000, 25_000)
    assert result.probability_at_target == pytest.approx(parts.broken(140_000, times), rel=0.025)
    assert details["uninspected_probability"] == pytest.approx(parts.broken(140_000), rel=0.01)
    assert details["detection_probability"] == pytest.approx(1 - parts.unseen(times).mean(), rel=0.01)
    assert sum(details["detection_by_inspection"]["probability"]) == pytest.approx(details["detection_probability"])
    medians = details["median_initiation_life"], details["median_growth_life"], result.curve.median_life
    assert medians == pytest.approx(np.median([parts.start, parts.growth, parts.life], axis=1), rel=0.002)
    assert not result.warnings


def test_a_clean_record_and_several_parts(parts):
    tables = {"inspections": [{"every": 25_000, "pod": POD}], "part": {"survived": 100_000, "count": 4}}
    result, times = probfat.assess(STUDY | tables | {"target": {"life": 170_000}}), np.arange(25_000, 170_000, 25_000)
    lasted = np.mean((parts.life > 100_000) * parts.unseen(times[:4]))
    one = (parts.broken(170_000, times) - parts.broken(100_000, times)) / lasted
    assert result.probability_at_target == pytest.approx(1 - (1 - one) ** 4, rel=0.02)


def test_early_cracks_may_grow_fast():
    result = probfat.assess(STUDY | {"initiation": {"correlation": 0.7}})
    assert result.probability_at_target == pytest.approx(Parts(0.7).broken(140_000), rel=0.01)


def test_the_interval_and_the_first_inspection_are_found(parts):
    target = {"target": {"life": 200_000, "probability": 3e-3}}
    every = probfat.assess(STUDY | target | {"inspections": [{"every": "auto", "pod": POD}]}).curve.details
    interval = every["inspection_interval"]
    assert parts.broken(200_000, np.arange(interval, 200_000, interval)) == pytest.approx(3e-3, rel=0.04)
    late = probfat.assess(STUDY | target | {"inspections": [{"first": "auto", "every": 10_000, "pod": POD}]})
    first = late.curve.details["latest_first_inspection"]
    assert parts.broken(200_000, np.arange(first, 200_000, 10_000)) == pytest.approx(3e-3, rel=0.06)
    assert late.meets_target
    assert late.headline().startswith("Inspect first by")


def test_the_far_tail_with_a_fatigue_limit_and_scattering_notches():
    plate = steel.Plate.random(np.random.default_rng(1), severity=0.15)
    sizes = np.geomspace(0.2, 40, 400)
    trials = {"size [mm]": sizes, "pod": special.expit(np.log(sizes / 3) / 0.25)}
    study = STUDY | {
        "notches": {"file": {"kt": plate.kt, "radius [mm]": plate.radius}},
        "notch_sensitivity": {"model": "extreme-value", "alpha": "0.1 mm", "sigma": 0.2},
        "sn": {"model": "rfl", "unit": "MPa", "ratio": 0.1} | steel.CURVE,
        "crack": {"geometry": "infinite-plate", "initial_size": "0.25 mm"},
        "material": {"toughness": "80 MPa m^0.5"},
        "growth": STUDY["growth"] | {"C": 6e-12, "rate_factor": lognormal(1, 0.15)},
        "loading": {"factor": lognormal(1, 0.04), "segments": [{"max": "440 MPa", "ratio": 0.1}]},
        "inspections": [{"every": 4000, "pod": {"table": trials, "against": "surface-length"}}],
    }
    curve = probfat.assess(study).curve
    lives = np.array([curve.predictive_life(p) for p in (1e-9, 1e-7, 1e-5)])
    exact = steel.broken_by(plate, lives, peak=440, load_sd=0.04, cycles=1, every=4000, crack=0.25, toughness=80)
    assert exact == pytest.approx([1e-9, 1e-7, 1e-5], rel=0.03)
    assert curve.predictive_life(2e-4) == np.inf  # nearly every crack is found, however late it forms


def test_a_smooth_part_and_a_rough_one_are_single_sites_on_the_curve():
    smooth = {key: table for key, table in STUDY.items() if not key.startswith("notch")}
    line = {"unit": "um", "intercept": 1.2, "slope": 0.1, "sigma": 0.0}
    rough = probfat.assess(smooth | {"cells": {"file": {"rq [um]": [4.0]}}, "roughness": line})
    plain = probfat.assess(smooth | {"part": {"kf": 1.6}})
    assert plain.curve.details["median_initiation_life"] == pytest.approx(np.exp(42) * 240**-5.5, rel=1e-3)
    assert rough.probability_at_target == pytest.approx(plain.probability_at_target, rel=0.003)


def test_a_crack_inside_its_pit_is_a_warning_and_a_lone_correlation_an_error():
    deep = {"file": {"width [mm]": [2.0], "height [mm]": [2.0], "depth [mm]": [0.4]}}
    assert "not left its notch" in " ".join(probfat.assess(STUDY | {"notches": deep}).warnings)
    steady = STUDY["growth"] | {"rate_factor": 1}
    with pytest.raises(InputError, match="does not scatter"):
        probfat.assess(STUDY | {"growth": steady, "initiation": {"correlation": 0.5}})
