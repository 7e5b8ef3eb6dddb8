import numpy as np
import pytest

import probfat
from probfat.mechanics.binning import binned
from probfat.mechanics.mean_stress import TestCondition, equivalent_amplitude
from probfat.mechanics.miner import log_damage


def equivalent(amplitude, mean, rule, **keys):
    return float(equivalent_amplitude(np.array(float(amplitude)), np.array(float(mean)), rule, ultimate=700, **keys))


@pytest.mark.parametrize(
    ("mean", "rule", "credit", "expected"),
    [
        (100, "goodman", False, 210),
        (100, "gerber", False, 183.75),
        (100, "swt", False, np.sqrt(280 * 180)),
        (100, "walker", False, 280**0.3 * 180**0.7),
        (100, "none", False, 180),
        (-100, "goodman", False, 180),
        (-100, "goodman", True, 157.5),
        (-100, "gerber", True, 180),
        (-100, "swt", True, 120),
        (-180, "swt", True, 0),
        (-300, "walker", True, 0),
        (700, "goodman", False, np.inf),
    ],
)
def test_rules(mean, rule, credit, expected):
    assert equivalent(180, mean, rule, compression_credit=credit, exponent=0.7) == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["goodman", "gerber", "swt", "walker"])
@pytest.mark.parametrize(
    "tests", [TestCondition.at_ratio(0.1), TestCondition.at_ratio(-2), TestCondition(150), TestCondition(-50)]
)
def test_a_cycle_like_the_tests_keeps_its_amplitude(rule, tests):
    assert equivalent(180, tests.mean_at(180), rule, tests=tests, exponent=0.7) == pytest.approx(180, rel=1e-10)


def test_tests_with_a_tensile_mean_make_a_reversed_cycle_milder():
    assert equivalent(200, 0, "swt", tests=TestCondition.at_ratio(0)) == pytest.approx(200 / np.sqrt(2))


def by_formula(amplitude, cycles, variant):
    def log_life(stress):
        with np.errstate(divide="ignore"):
            return 37.18 - 5.1 * np.log(np.maximum(stress - 214, 0))

    return log_damage(log_life, lambda y: 214 + np.exp((37.18 - y) / 5.1), amplitude, cycles, variant)


def by_kernel(amplitude, cycles, variant):
    curves = probfat.Stromeyer().curves({"beta0": 37.18, "beta1": -5.1, "sigma": 1, "mu_gamma": np.log(214)})
    return curves.log_damage(amplitude, cycles, 0.0, variant, 2e6)


@pytest.mark.parametrize("miner", [by_formula, by_kernel])
def test_miner_and_its_variants_by_hand(miner):
    amplitude, cycles = np.array([380.0, 150.0, 0, np.inf]), np.array([10.0, 1e6, 5, 0])
    knee, above = 214 + np.exp((37.18 - np.log([2e6, 2e4])) / 5.1)
    k = np.log(100) / np.log(above / knee)
    large = 10 / np.exp(37.18 - 5.1 * np.log(166))
    for variant, small in {
        "original": 0,
        "elementary": 0.5 * (150 / knee) ** k,
        "haibach": 0.5 * (150 / knee) ** (2 * k - 1),
    }.items():
        assert np.exp(miner(amplitude, cycles, variant)) == pytest.approx(large + small, rel=1e-12)


@pytest.mark.parametrize("miner", [by_formula, by_kernel])
def test_no_cycle_above_the_limit_does_no_damage_and_what_is_no_number_stays_none(miner):
    found = miner(np.array([[100.0], [np.inf], [np.nan]]), np.array([1e9]), "original")
    np.testing.assert_array_equal(found, [-np.inf, np.inf, np.nan])


@pytest.mark.parametrize("power", [3, 8, 16])
def test_binning_keeps_the_count_the_largest_cycle_and_the_damage(power):
    rng = np.random.default_rng(power)
    amplitude, cycles = rng.rayleigh(80, 20_000), rng.uniform(0.5, 3, 20_000)
    blocks, _, counts = binned(amplitude, 0 * amplitude, cycles, amplitude, 24)
    assert len(blocks) <= 49
    assert (counts.sum(), blocks.max()) == pytest.approx((cycles.sum(), amplitude.max()))
    assert counts @ blocks**power == pytest.approx(cycles @ amplitude**power, rel=3e-4)
