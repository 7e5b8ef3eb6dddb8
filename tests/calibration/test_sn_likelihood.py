import numpy as np
import pytest
from scipy import special, stats

import probfat
from probfat.calibration.sn.likelihood import CUMULATIVE, DENSITY, SURVIVAL, evaluate
from probfat.inference.stack import load
from tests.support import LAMINATE_CURVE, reference

ERRORS = [stats.norm, stats.gumbel_l]
curves_of = probfat.RandomFatigueLimit().curves


def brute_force(row, life, limit):
    side, y, x, beta0, beta1, sigma, mu, spread = row
    other = {DENSITY: lambda e: life.logpdf(e) - np.log(sigma), SURVIVAL: life.logsf, CUMULATIVE: life.logcdf}[side]

    def integrand(t):
        log_p, log_q = -np.logaddexp(0, -t), -np.logaddexp(0, t)
        return limit.logpdf((x + log_p - mu) / spread) + other((y - beta0 - beta1 * (x + log_q)) / sigma) + log_q

    t = np.linspace(-60, 60, 60_001)
    with np.errstate(all="ignore"):
        alive = np.flatnonzero(integrand(t) > integrand(t).max() - 40)
        t = np.linspace(t[max(alive[0] - 1, 0)], t[min(alive[-1] + 1, len(t) - 1)], 200_001)
        total = special.logsumexp(integrand(t)) + np.log((t[1] - t[0]) / spread)
        return np.logaddexp(total, limit.logsf((x - mu) / spread)) if side == SURVIVAL else total


def random_row(rng):
    """Scatters from nearly 0 to huge, stresses around and far above the limit, lives far into both tails."""
    sigma, spread = np.exp(rng.uniform(np.log([0.001, 0.002]), np.log([2, 1])))
    beta1, x = -np.exp(rng.uniform(0, 2.8)), rng.choice([2 * spread * rng.normal(), rng.uniform(0, 3)])
    excess = max(np.exp(x) - np.exp(3 * spread * rng.normal()), 0.01 * rng.uniform())
    return np.array(
        [rng.integers(3), 10 + beta1 * np.log(excess) + 3 * sigma * rng.normal(), x, 10, beta1, sigma, 0, spread]
    )


@pytest.mark.parametrize("families", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_values_and_slopes_match_brute_force(families):
    rng, checked = np.random.default_rng(families), 0
    for row in (random_row(rng) for _ in range(40)):
        (value,), (slopes,) = evaluate(row[None], *families)
        expected = brute_force(row, *(ERRORS[family] for family in families))
        if expected > -60:
            checked += 1
            assert value == pytest.approx(expected, abs=5e-6)
            size = min(row[5], row[7])
            steps = 1e-4 * size * np.eye(8)[1:]
            differences = (evaluate(row + steps, *families)[0] - evaluate(row - steps, *families)[0]) / (2e-4 * size)
            assert slopes[1:] == pytest.approx(differences, rel=2e-3, abs=2e-3 / size)
    assert checked > 25


@pytest.mark.parametrize("runout", [False, True])
def test_exact_when_either_scatter_vanishes(runout):
    stress, y = 280.0, 16.2
    fixed_limit = stats.norm(37.18 - 5.1 * np.log(stress - np.exp(5.366)), 0.289)
    ours = curves_of(LAMINATE_CURVE | {"sigma_gamma": 1e-9}).log_likelihood(stress, y, runout)
    assert ours == pytest.approx(fixed_limit.logsf(y) if runout else fixed_limit.logpdf(y), abs=1e-6)
    excess = np.exp((y - 37.18) / -5.1)
    limit = stats.lognorm(0.031, scale=np.exp(5.366))
    expected = limit.logsf(stress - excess) if runout else limit.logpdf(stress - excess) + np.log(excess / 5.1)
    assert curves_of(LAMINATE_CURVE | {"sigma": 1e-8}).log_likelihood(stress, y, runout) == pytest.approx(
        expected, abs=1e-6
    )


def test_published_five_percent_lives_of_the_laminate():
    fit = probfat.RandomFatigueLimit().fit_mle(reference("data/sn/laminate_panel.csv"))
    lives = [fit.life_quantile(stress, 0.05) / 1000 for stress in (270, 280, 300, 340, 380)]
    assert lives == pytest.approx([6136, 2963, 884, 144, 38], rel=0.002, abs=0.5)


def test_a_quantile_that_is_never_reached_is_infinite():
    assert curves_of(LAMINATE_CURVE).log_life_quantile(210.0, 0.5) == np.inf


@pytest.mark.filterwarnings("ignore:Numba will use object mode")
@pytest.mark.parametrize("scatter", ["lognormal", "weibull"])
def test_the_pymc_distribution_agrees_with_itself(scatter):
    pm = load("pymc")
    life = probfat.RandomFatigueLimitLife.dist(220, **LAMINATE_CURVE, scatter=scatter, limit_scatter=scatter)
    many = probfat.RandomFatigueLimitLife.dist(
        220, **LAMINATE_CURVE, scatter=scatter, limit_scatter=scatter, size=100_000
    )
    draws, at = pm.draw(many, random_seed=1, mode="FAST_COMPILE"), np.array([1e10, 1e12, 1e15])
    cdf = np.exp(pm.logcdf(life, np.r_[at, at * 1.0001, np.inf]).eval(mode="FAST_COMPILE"))
    assert cdf[:3] == pytest.approx([(draws <= n).mean() for n in at], abs=0.005)
    assert cdf[-1] == pytest.approx(np.isfinite(draws).mean(), abs=0.005)
    assert np.exp(pm.logp(life, at).eval(mode="FAST_COMPILE")) == pytest.approx(
        (cdf[3:6] - cdf[:3]) / (1e-4 * at), rel=5e-3
    )


def test_the_distribution_works_in_a_model_of_the_users_own():
    pm = load("pymc")
    stress, cycles, runout = np.array([380.0, 300, 270]), np.array([5e4, 2e6, 2e7]), np.array([False, False, True])
    with pm.Model() as model:
        batch = pm.Flat("batch", shape=2)
        curve = LAMINATE_CURVE | {"beta0": 37.18 + batch[[0, 0, 1]]}
        probfat.RandomFatigueLimitLife("life", stress, **curve, runout=runout, observed=cycles)

    def expected(shift):
        curves = curves_of(LAMINATE_CURVE | {"beta0": 37.18 + shift[[0, 0, 1]]})
        return curves.log_likelihood(stress, np.log(cycles), runout).sum() - np.log(cycles[:2]).sum()

    at = np.array([0.1, -0.2])
    assert model.compile_logp(mode="FAST_COMPILE")({"batch": at}) == pytest.approx(expected(at))
    slopes = [(expected(at + step) - expected(at - step)) / 2e-4 for step in 1e-4 * np.eye(2)]
    assert model.compile_dlogp(mode="FAST_COMPILE")({"batch": at}) == pytest.approx(slopes, rel=1e-3)
    assert [variable.name for variable in model.observed_RVs] == ["life"]


def test_an_unobserved_life_starts_inside_its_support():
    pm = load("pymc")
    with pm.Model() as model:
        probfat.RandomFatigueLimitLife("life", [300, 380], **LAMINATE_CURVE)
    start = model.initial_point()
    assert start["life_log__"] == pytest.approx(37.18 - 5.1 * np.log([300, 380]))
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(start))
