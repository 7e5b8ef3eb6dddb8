import numpy as np
import pytest

from probfat import InputError
from probfat.inference.optimiser.optimum import highest_peak, with_gradient
from probfat.inference.optimiser.wald import maximum_likelihood_record


def peak_of(function, *starts, spare=()):
    return highest_peak(with_gradient(function), np.array(starts, dtype=float), np.array(spare, dtype=float))


def test_a_cliff_is_climbed():
    peak = peak_of(lambda p: 40 * p[0] - np.exp(40 * p[0]) - (p[1] - p[0] - 1) ** 2, [5, 0])
    assert peak.reached
    assert (*peak.point, peak.height) == pytest.approx((0, 1, -1), abs=1e-3)


@pytest.mark.parametrize("width", [1e-7, 1e-3, 1, 20])
def test_the_scale_changes_neither_the_peak_nor_its_interval(width):
    def skewed(point):
        z = (point[0] - 0.3) / width
        return z - np.logaddexp(0, 2 * z) + 0.1 * np.tanh(z) ** 3 - (point[1] - 2) ** 2 / 2

    record = maximum_likelihood_record(peak_of(skewed, [0, 0]), lambda point: {"a": point[0]}, ())
    found = record["parameters"]["a"]
    assert record["diagnostics"]["converged"]
    assert (found["estimate"], found["upper"]) == pytest.approx((0.3, 0.3 + 1.645 * width), abs=0.02 * width)


def test_a_saddle_is_left():
    assert peak_of(lambda p: -((p[0] ** 2 - 1) ** 2) - p[1] ** 2, [0, 0]).height == pytest.approx(0, abs=1e-6)


def test_a_plateau_below_the_peak_is_left():
    peak = peak_of(lambda p: -((np.exp(2 * p[0]) - 1) ** 2) - p[1] ** 2, [-25, 1])
    assert (peak.reached, peak.height) == (True, pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize("start", [0, -30])
def test_a_peak_at_the_end_of_a_range_is_one_but_has_no_interval(start):
    peak = peak_of(lambda p: -np.exp(2 * p[0]) - p[1] ** 2 / 2, [start, 1])
    record = maximum_likelihood_record(peak, lambda p: {"sd": np.exp(p[0]) + 1e-7, "mean": p[1]}, ["sd"])
    assert record["diagnostics"]["converged"]
    assert "do not identify sd:" in record["warnings"][0]
    assert record["parameters"]["mean"]["upper"] == pytest.approx(1.645, abs=1e-3)


def test_a_level_curved_ridge_is_a_peak():
    peak = peak_of(lambda p: -100 * (p[1] - p[0] ** 2) ** 2, [1, 3])
    assert (peak.reached, peak.is_sharp, peak.height) == (True, False, pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize(
    "function",
    [
        lambda p: p[0] - p[1] ** 2,
        lambda p: 1e-3 * p[0] - p[1] ** 2,
        lambda p: p[0] - p[1] ** 2 if p[0] < 1 else -np.inf,
    ],
    ids=["without end", "gently", "into a wall"],
)
def test_what_still_rises_is_no_peak(function):
    record = maximum_likelihood_record(peak_of(function, [0, 1]), lambda point: {"a": point[1]}, ())
    assert not record["diagnostics"]["converged"]
    assert np.isnan(record["parameters"]["a"]["upper"])


def test_a_wrong_gradient_does_not_decide():
    peak = highest_peak(lambda point: (-((point[0] - 1) ** 2), 2.5 - 2 * point), [np.array([1.1])])
    assert (peak.reached, *peak.point) == (True, pytest.approx(1, abs=1e-3))


def test_spare_starts_are_for_when_the_others_disagree():
    def hills(point):
        return np.logaddexp.reduce(np.arange(3) - 8 * (point[0] - np.array([0, 5, 10])) ** 2)

    assert peak_of(hills, [0.1], [-0.2], spare=[[9]]).point == pytest.approx([0], abs=1e-3)
    assert peak_of(hills, [0.1], [5.2], spare=[[9]]).point == pytest.approx([10], abs=1e-3)


def test_impossible_starts_are_passed_over_unless_all_are():
    def half(point):
        return np.log(point[0]) - point[0]

    assert peak_of(half, [-1], [3]).point == pytest.approx([1], abs=1e-3)
    with pytest.raises(InputError, match="impossible"):
        peak_of(half, [-1])
