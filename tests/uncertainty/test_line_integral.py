import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from probfat.numerics.families import NORMAL, SEV
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.integrator.mixture import Mixture
from tests.uncertainty.toys import Toy, normals


def line(log_life, level=2):
    return Lines.of(Toy(lambda u: log_life(u[0])), normals(1), np.zeros((1, 1)), np.zeros(1, int), np.ones(1), level)


@given(st.floats(-6.5, 6.5), st.floats(-3, 8), st.sampled_from([-1, 1]))
def test_a_straight_line_has_a_closed_form_however_steep(score, log_slope, sign):
    slope, lines = sign * np.exp(log_slope), line(np.negative)
    (found,) = lines.mean_of_cdf(score * np.hypot(1, slope) + slope * lines.u, NORMAL)
    assert special.ndtri(found) == pytest.approx(score, abs=3e-4)


@pytest.mark.parametrize("shift", [-25, -12, -3, 2])
def test_a_bent_line_with_weibull_errors_matches_a_fine_grid(shift):
    def x(u):
        return shift + 40 * np.log1p(0.05 * u)

    fine, lines = np.linspace(-9, 9, 400_001), line(np.negative)
    expected = np.trapezoid(stats.norm.pdf(fine) * stats.gumbel_l.cdf(x(fine)), fine)
    assert lines.mean_of_cdf(x(lines.u), SEV)[0] == pytest.approx(expected, rel=2e-3)


@given(st.floats(-2, 6), st.floats(0.001, 1))
def test_life_that_jumps_or_grows_without_bound_at_a_threshold(threshold, beyond):
    for log_life in (lambda u: 20 - u, lambda u: 10 - 3 * np.log(np.abs(u - threshold) + 1e-300)):
        lines = line(lambda u, log_life=log_life: np.where(u > threshold, log_life(u), np.inf), 3)
        found = [lines.chance_below(lines.parts["log_life"], at)[0] for at in (log_life(threshold + beyond), 70.0)]
        assert found == pytest.approx(special.ndtr([-threshold - beyond, -threshold]), rel=5e-3)


def test_failure_at_both_ends_of_a_line():
    lines = line(lambda u: -((u - 0.3) ** 2))
    assert lines.chance_below(lines.parts["log_life"], -16.0)[0] == pytest.approx(
        special.ndtr([-4.3, -3.7]).sum(), rel=1e-3
    )


@pytest.mark.parametrize("components", [3, 80])
def test_a_mixtures_points_follow_its_density(components):
    rng = np.random.default_rng(components)
    mixture = Mixture(1.5 * rng.standard_normal((components, 5)), rng.dirichlet(np.full(components, 5)))
    points = mixture.points(stats.qmc.Sobol(6, rng=rng).random(2**15))
    second = np.eye(5) + (mixture.centres.T * mixture.shares) @ mixture.centres
    assert points.mean(axis=0) == pytest.approx(mixture.mean, abs=0.01)
    assert points.T @ points / len(points) == pytest.approx(second, abs=0.04)
    density = sum(
        s * stats.multivariate_normal(c).pdf(points[:9]) for s, c in zip(mixture.shares, mixture.centres, strict=True)
    )
    assert np.exp(mixture.log_ratio(points[:9])) == pytest.approx(density / stats.norm.pdf(points[:9]).prod(axis=1))
