"""Chains that sit in separate modes are brought to the modes' true weights, or left alone."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from probfat.inference.sampler.mode_jumps import jumped, missed_modes
from probfat.inference.sampler.student_mixture import StudentMixture
from tests.calibration.awkward import campaign

MODES = [stats.multivariate_normal([0, 0, 0], [1, 0.2, 3]), stats.multivariate_normal([9, -4, 1], [0.1, 1, 0.5])]
BOTH = StudentMixture(
    np.array([0.9, 0.1]), np.array([m.mean for m in MODES]), np.linalg.cholesky([m.cov for m in MODES])
)
NONE = BOTH.only(np.zeros(0, int))


def density_of(log_density):
    return SimpleNamespace(evaluate=lambda points: (log_density(points), {}))


@pytest.mark.parametrize(("share", "drawn"), [(0.1, 1500), (0.6, 500), (0.02, 1000), (0.1, 0), (0.7, 0)])
def test_each_mode_gets_its_weight(share, drawn):
    def log_density(points):
        return np.logaddexp(np.log1p(-share) + MODES[0].logpdf(points), np.log(share) + MODES[1].logpdf(points))

    rng = np.random.default_rng(1)
    points = np.r_[MODES[0].rvs(2000 - drawn, rng), MODES[1].rvs(drawn, rng)]
    missed = missed_modes(BOTH, points)
    assert list(missed) == [1] * (not drawn)
    points = jumped(density_of(log_density), points, BOTH.only(missed), rng)
    second = points[:, 0] > 6
    assert second.mean() == pytest.approx(share, abs=3 * np.sqrt(share * (1 - share) / 2000))
    assert stats.kstest(points[~second, 2], stats.norm(0, np.sqrt(3)).cdf).pvalue > 0.01


def test_a_posterior_that_no_proposal_fits_is_left_alone():
    def thin_shell(points):
        return -(((np.linalg.norm(points, axis=1) - 1) / 1e-3) ** 2)

    rng = np.random.default_rng(1)
    points = rng.standard_normal((2000, 3))
    assert jumped(density_of(thin_shell), points / np.linalg.norm(points, axis=1, keepdims=True), NONE, rng) is None


@pytest.mark.parametrize("seed", [1, 3])
def test_a_mode_that_no_chain_finds_gets_its_weight(seed):
    """One low reading is either a wide floor or a stray. `tempered_draws` gives the narrow floor about 0.11."""
    case = campaign("ultrasonic", 0)
    fit = case.model.fit(case.tests, seed=seed)
    assert (fit.groups["posterior"]["noise_log_sd"] < 0.25).mean() == pytest.approx(0.11, abs=0.04)


def test_a_mode_that_cannot_be_reached_is_named(monkeypatch):
    monkeypatch.setattr("probfat.inference.sampler.sampling.jumped", lambda *_: None)
    monkeypatch.setattr("probfat.inference.sampler.sampling.missed_modes", lambda modes, _: modes.shares.argmin()[None])
    case = campaign("ultrasonic", 0)
    assert "allow a second explanation" in " ".join(case.model.fit(case.tests).warnings)
