"""Questions that take arrays, against sums over every draw."""

import time
import warnings

import numpy as np
import pytest
from scipy import special, stats

import probfat
from tests.support import synthetic_tests

pytestmark = pytest.mark.filterwarnings("ignore::probfat.ProbfatWarning")
STRESSES = np.linspace(270, 380, 100)


def chances(fit, stress, cycles):
    """Each draw's probability, by a plain sum over the error that changes it more slowly."""
    beta0, beta1, sigma, mu, spread = (fit.draws.values[name][:, None] for name in fit.parameters)
    z = np.linspace(-9, 9, 181)
    with np.errstate(divide="ignore"):
        excess = np.maximum(stress - np.exp(mu + spread * z), 0)
        by_limit = special.ndtr((np.log(cycles) - beta0 - beta1 * np.log(excess)) / sigma)
        limit = np.maximum(stress - np.exp((np.log(cycles) - beta0 - sigma * z) / beta1), 0)
        by_life = special.ndtr((np.log(limit) - mu) / spread)
    is_life_slower = -sigma / beta1 * (stress - limit[:, 90:91]) < spread * limit[:, 90:91]
    return np.where(is_life_slower, by_life, by_limit) @ stats.norm.pdf(z) * 0.1


@pytest.mark.parametrize("probability", [0.5, 1e-3, 1e-9])
def test_a_hundred_lives_match_brute_force(rfl_fit, probability):
    lives, weights = rfl_fit.life_quantile(STRESSES, probability), rfl_fit.draws.weights
    for i in (7, 61):
        assert weights @ chances(rfl_fit, STRESSES[i], lives[i]) == pytest.approx(probability, rel=0.003)
    for end, share in ((lives.lower, 0.05), (lives.upper, 0.95)):
        # The draws themselves leave 0.003 in that share.
        assert weights @ (chances(rfl_fit, STRESSES[30], end[30]) > probability) == pytest.approx(share, abs=0.0015)


def test_a_hundred_lives_cost_little_more_than_one(rfl_fit):
    seconds = []
    for stress in (STRESSES[:3], STRESSES, 300):
        start = time.process_time()
        rfl_fit.life_quantile(stress, 0.01)
        seconds.append(time.process_time() - start)
    assert seconds[1] < 3 * seconds[2]


def test_lives_pass_into_infinity_at_the_limit(rfl_fit):
    stresses = np.linspace(150, 380, 47)
    lives, ever = rfl_fit.life_quantile(stresses), rfl_fit.failure_probability(stresses[:20], 1e80)
    assert (np.isinf(lives[:20]) == (ever < 0.5)).all()
    first = np.argmax(ever > 0.5)
    errors = rfl_fit.failure_probability(stresses[first:][:3], lives[first:][:3]) - 0.5
    assert (np.abs(errors) < [0.002, 0.0005, 0.0005]).all()  # the first life is 1e17; the draws leave 0.004
    assert np.isinf(rfl_fit.life_quantile([50, 60, 70])).all()


def test_lives_pass_into_infinity_at_a_fixed_limit_too(rfl_fit):
    fit = probfat.Stromeyer().fit_mle(synthetic_tests(each=2))
    fit.draws = rfl_fit.draws  # any posterior of these parameters serves, and this one needs no sampling
    stresses = np.linspace(100, 400, 61)
    lives, ever = fit.life_quantile(stresses, 0.01), fit.failure_probability(stresses, 1e80)
    assert (np.isinf(lives) == (ever < 0.01)).all()
    for stress, life in zip(stresses[30::10], lives[30::10], strict=True):
        each = np.exp(fit.curves(fit.draws.values).log_failed(stress, np.log(life)))
        assert fit.draws.weights @ each == pytest.approx(0.01, rel=fit.draws.error(each) / 5)


def test_arrays_keep_their_shape_and_agree_with_single_questions(shaft_fit):
    cycles = np.geomspace(2e4, 1e6, 20).reshape(4, 5)
    strengths, one = shaft_fit.strength_quantile(cycles, 1e-6), shaft_fit.strength_quantile(cycles[2, 1], 1e-6)
    assert strengths.shape == strengths.lower.shape == (4, 5)
    assert (strengths[2, 1], strengths.upper[2, 1]) == pytest.approx((one, one.upper), rel=1e-4)
    assert shaft_fit.failure_probability(strengths[2], cycles[2]) == pytest.approx(1e-6, rel=0.003)
    assert shaft_fit.design_strength(cycles)[2, 1] == shaft_fit.design_strength(cycles[2, 1])
    assert shaft_fit.life_quantile(["0.6 GPa", 600]).tolist() == [shaft_fit.life_quantile(600)] * 2
    assert shaft_fit.life_quantile([]).shape == (0,)


def test_the_failure_probability_of_a_straight_line(shaft_fit):
    found = shaft_fit.failure_probability([[550], [600]], [5e4, 1e5, 2e5])
    beta0, beta1, sigma = shaft_fit.draws.values.values()
    each = special.ndtr((np.log(2e5) - beta0 - beta1 * np.log(550)) / sigma)
    assert found[0, 2] == pytest.approx(shaft_fit.draws.weights @ each)
    assert shaft_fit.draws.weights @ (each < found[0, 2].upper) == pytest.approx(0.95, abs=0.001)
    with pytest.raises(probfat.InputError, match="broadcast"):
        shaft_fit.failure_probability([550, 600], [5e4, 1e5, 2e5])


def test_an_array_gets_each_warning_once():
    fit = probfat.Basquin().fit({"stress": [400, 400, 300, 300], "cycles": [5e4, 7e4, 3.1e5, 5e5]})
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        fit.life_quantile(np.linspace(200, 399, 100), 1e-3)
    outside, unresolved = (str(warning.message) for warning in raised)
    assert outside.startswith("200 MPa, like 49 more of those asked about, is outside")
    assert "not resolved" in unresolved


@pytest.mark.parametrize("stress", [[300, -1], [300, np.nan], [300, "long"], [[300, 310], [320]], None])
def test_a_bad_stress_among_many_is_named(shaft_fit, stress):
    with pytest.raises(probfat.InputError, match="stress: "):
        shaft_fit.life_quantile(stress)


def test_repeated_tests_are_stopped_as_the_real_ones_were(rfl_fit):
    repeated = rfl_fit.groups["posterior_predictive"]["cycles"]
    assert repeated.max() == pytest.approx(2e7, rel=0.002)
    assert (repeated >= 2e7).mean() == pytest.approx(synthetic_tests()["runout"].mean(), abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("probability", [0.5, 1e-9])
def test_weibull_scatters_have_two_design_points(probability):
    fit = probfat.RandomFatigueLimit(scatter="weibull", limit_scatter="weibull").fit(synthetic_tests(1, 4))
    many, one = fit.life_quantile(STRESSES, probability)[40], fit.life_quantile(STRESSES[40], probability)
    assert many == pytest.approx(one, rel=0.003)
    assert np.log([many.lower / one.lower, many.upper / one.upper]) == pytest.approx(
        0, abs=0.015 * np.log(one.upper / one.lower)
    )


def test_probabilities_broadcast_with_stresses(shaft_fit):
    together = shaft_fit.life_quantile([[500], [600]], [0.1, 0.01])
    for (row, column), life in np.ndenumerate(together.lower):
        alone = shaft_fit.life_quantile(500 + 100 * row, (0.1, 0.01)[column])
        assert (together[row, column], life) == pytest.approx((alone, alone.lower), rel=1e-6)
    with pytest.raises(probfat.InputError, match=r"probability: .* has a unit"):
        shaft_fit.life_quantile(500, "500 MPa")
    with pytest.raises(probfat.InputError, match="reliability: must be one number"):
        shaft_fit.design_life(500, [0.9, 0.99])
