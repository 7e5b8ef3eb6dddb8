import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from probfat import InputError
from probfat.uncertainty.accuracy import Accuracy
from probfat.uncertainty.draws import Draws, importance_scores
from probfat.uncertainty.goal import Goal
from probfat.uncertainty.integrator.refinement import integrate
from probfat.uncertainty.space import MOST_INPUTS
from tests.uncertainty.toys import Toy, normals

Z = np.linspace(-9, 9, 3601)
WEIGHTS = special.softmax(-(Z**2) / 2)


def integral(toy, space, seed=0, **goal):
    return integrate([toy], space, Goal(**goal), seed)[0]


def assert_right(found, log_life, exact):
    accuracy = found.accuracy(log_life)
    assert accuracy.probability == pytest.approx(exact, rel=min(0.02, 3.5 * accuracy.from_integration))
    assert accuracy.from_integration < 0.01


def corner(u):
    """Life is infinite unless two inputs together pass a threshold, and then depends on a third."""
    return np.where(u[0] + u[1] > 4 * math.sqrt(2), 10 - u[2], np.inf)


@pytest.mark.parametrize("guide", [None, lambda u: 4 * math.sqrt(2) - u[0] - u[1]])
def test_a_region_to_which_no_slope_leads(guide):
    found = integral(Toy(corner, guide), normals(4))
    for score in (-3.9, -2, 0, 60):
        assert_right(found, 10.0 + score, special.ndtr(-4) * special.ndtr(score))


def test_ways_to_fail_that_lie_opposite_each_other():
    found = integral(Toy(lambda u: 10 - np.maximum(np.abs(u[0]), u[1] + 0.2)), normals(3))
    for score in (1, 3.5, 6):
        assert_right(found, 10.0 - score, 1 - (1 - 2 * special.ndtr(-score)) * special.ndtr(score - 0.2))


def test_an_island_of_failure():
    centre = np.array([3.5, -3.0, 2.0])
    toy = Toy(lambda u: np.where(((u.T - centre) ** 2).sum(axis=1) < 1.5**2, 10.0, np.inf))
    assert_right(integral(toy, normals(3)), 11.0, stats.ncx2.cdf(1.5**2, 3, centre @ centre))


def test_a_direction_among_a_hundred_inputs():
    found = integral(Toy(lambda u: np.where(u.sum(axis=0) > 20, 10 - u.sum(axis=0) / 10, np.inf)), normals(100))
    for score in (2.5, 5.9):
        assert_right(found, 10.0 - score, special.ndtr(-score))


def test_the_stated_error_is_neither_too_small_nor_idle():
    exact, scores = special.ndtr(-4) * special.ndtr(-3), []
    for seed in range(40):
        goal = {"lives": (math.exp(7),), "span": None, "tolerance": 0.02, "is_polished": False}
        accuracy = integral(Toy(corner), normals(3), seed, **goal).accuracy(7.0)
        scores.append((accuracy.probability / exact - 1) / accuracy.from_integration)
    assert np.abs(scores).max() < 3.5
    assert 0.3 < np.sqrt(np.mean(np.square(scores))) < 1.2


def test_where_nothing_fails_a_bound_is_given():
    accuracy = integral(Toy(lambda u: np.full(u.shape[1], np.inf)), normals(3)).accuracy(10.0)
    assert accuracy.probability == 0 < accuracy.highest < 1e-12
    assert (accuracy.verdict(1e-9), accuracy.verdict(accuracy.highest / 2)) == ("met", "undecided")


@pytest.mark.parametrize("seed", range(3))
def test_parts_that_fail_later_lead_to_a_life_by_which_no_wide_point_fails(seed):
    """Only one draw in a thousand has a tail at all."""
    draws = Draws({"scale": np.r_[1.0, np.full(999, 0.1)]}, np.full(1000, 1e-3))
    toy = Toy(lambda u: 10 - u[2] * (u[0] + u[1]) / math.sqrt(2) - 0.1 * u[0])
    found = integral(toy, normals(2, draws=draws), seed, lives=(math.exp(5),), span=None)
    exact = 1e-3 * special.ndtr(-5 / math.hypot(0.1 + 0.5**0.5, 0.5**0.5))
    assert found.probability(5.0) == pytest.approx(exact, rel=0.03)


def test_an_integral_that_finds_far_less_never_replaces_another():
    first = Accuracy(1e-9, from_integration=0.02)
    assert Accuracy(0.97e-9, from_integration=0.005).improves_on(first)
    assert Accuracy(5e-9, from_integration=0.005).improves_on(first)
    assert not Accuracy(1e-300).improves_on(first)
    assert not Accuracy(1e-9, from_integration=0.1).improves_on(first)


def test_the_second_search_exposes_a_region_that_the_first_missed():
    blind = integral(Toy(lambda u: np.full(u.shape[1], np.inf)), normals(3))
    accuracy = replace(blind, model=Toy(corner), _known={}).accuracy(20.0)
    assert accuracy.probability == 0
    assert accuracy.highest > special.ndtr(-4)
    assert accuracy.verdict(1e-6) == "undecided"
    assert "second search found failures" in accuracy.warnings("It", of_life=False)[0]


@pytest.mark.parametrize("count", [1, 30])
def test_features_share_what_is_not_known(count):
    found = integral(Toy(lambda u: 10 - 0.6 * u[0] - 0.8 * u[1] - u[2]), normals(2, 1), count=count)
    for log_life in (1.0, 4.0, 7.0):
        each = -np.expm1(count * special.log_ndtr(10 - log_life - Z))
        assert_right(found, log_life, WEIGHTS @ each)
        by_draw = found.by_draw(log_life)
        assert found.weights @ by_draw == pytest.approx(found.probability(log_life))
    band = Draws({}, found.weights).band(by_draw)
    assert band == pytest.approx(-np.expm1(count * special.log_ndtr(3 + np.array([1.645, -1.645]))), rel=0.15)


def test_many_features_fail_together_where_knowledge_alone_decides():
    found = integral(Toy(lambda u: 10 - u[0]), normals(0, 1), count=30)
    for score in (2, 4, 6):
        assert_right(found, 10.0 - score, special.ndtr(-score))


def test_given_weighted_draws_the_mean_is_theirs_and_their_error_is_apart():
    scores, weights = importance_scores(2, np.random.default_rng(0))
    draws = Draws({"level": 0.5 * scores[:, 0], "spread": np.exp(0.15 * scores[:, 1])}, weights)
    found = integral(Toy(lambda u: 10 + u[2] + u[3] * (0.6 * u[0] + 0.8 * u[1])), normals(2, draws=draws))
    for log_life in (1.0, 5.0, 9.0):
        each = special.ndtr((log_life - 10 - draws.values["level"]) / draws.values["spread"])
        assert_right(found, log_life, weights @ each)
        assert found.accuracy(log_life).from_draws == pytest.approx(draws.error(each), rel=0.3)


def test_a_life_that_is_not_a_number_is_refused():
    with pytest.raises(InputError, match="not a number"):
        integral(Toy(lambda u: np.where(u[0] > 5, np.nan, 10 - u[1])), normals(2))


def test_too_many_inputs_are_refused():
    with pytest.raises(InputError, match=f"the limit is {MOST_INPUTS}"):
        normals(MOST_INPUTS + 1)


@pytest.mark.parametrize(
    ("target", "verdict"), [(1.04e-6, "met"), (1.02e-6, "undecided"), (0.98e-6, "undecided"), (0.96e-6, "missed")]
)
def test_a_verdict_holds_across_three_errors(target, verdict):
    assert Accuracy(1e-6, 0.008, 0.006).verdict(target) == verdict
