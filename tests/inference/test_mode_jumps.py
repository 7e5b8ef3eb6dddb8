"""Chains that sit in separate modes are brought to the modes' true weights, or left alone."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from probfat.inference.sampler.mode_jumps import jumped

MODES = [stats.multivariate_normal([0, 0, 0], [1, 0.2, 3]), stats.multivariate_normal([9, -4, 1], [0.1, 1, 0.5])]


def density_of(log_density):
    return SimpleNamespace(evaluate=lambda points: (log_density(points), {}))


@pytest.mark.parametrize(("share", "drawn"), [(0.1, 1500), (0.6, 500), (0.02, 1000)])
def test_each_mode_gets_its_weight(share, drawn):
    def log_density(points):
        return np.logaddexp(np.log1p(-share) + MODES[0].logpdf(points), np.log(share) + MODES[1].logpdf(points))

    rng = np.random.default_rng(1)
    points = jumped(density_of(log_density), np.r_[MODES[0].rvs(2000 - drawn, rng), MODES[1].rvs(drawn, rng)], rng)
    second = points[:, 0] > 6
    assert second.mean() == pytest.approx(share, abs=3 * np.sqrt(share * (1 - share) / 2000))
    assert stats.kstest(points[~second, 2], stats.norm(0, np.sqrt(3)).cdf).pvalue > 0.01


def test_a_posterior_that_no_proposal_fits_is_left_alone():
    def thin_shell(points):
        return -(((np.linalg.norm(points, axis=1) - 1) / 1e-3) ** 2)

    rng = np.random.default_rng(1)
    points = rng.standard_normal((2000, 3))
    assert jumped(density_of(thin_shell), points / np.linalg.norm(points, axis=1, keepdims=True), rng) is None
