"""LOO, and the groups that ArviZ's checks read."""

import numpy as np
import pytest
from scipy import special, stats

import probfat
from probfat.inference import comparison, predictive
from probfat.inference.stack import load
from tests.fixtures.make_fixtures import campaign_of, truth_of
from tests.honesty.campaigns import CAMPAIGNS
from tests.support import FIXTURES, pointwise_log_likelihood

# Four campaigns of six specimens each.
_PARTS = [CAMPAIGNS["growth"].simulate(truth_of("growth"), np.random.default_rng(seed)) for seed in range(4)]
RATES = {name: np.concatenate([part[name] for part in _PARTS]) for name in _PARTS[0]}
RATES["specimen"] = np.repeat(np.arange(24), 8)


@pytest.fixture(scope="module")
def notch_fit():
    return probfat.LogPeterson().fit(campaign_of("log-peterson"))


@pytest.fixture(scope="module")
def growth_fit():
    return probfat.ParisGrowth().fit(RATES)


def elpd(fit):
    return probfat.compare({"one": fit, "same": fit})["elpd"].iloc[0]


def without(fit, *groups):
    return type(fit)(fit.record, {name: arrays for name, arrays in fit.groups.items() if name not in groups})


def with_draws(fit, **draws):
    """A maximum-likelihood fit, as if these were one chain of its posterior."""
    chains = {name: np.array([values], float) for name, values in draws.items()}
    return type(fit)(fit.record, fit.groups | {"posterior": chains, "sample_stats": {"lp": chains["mu"]}})


def loo_pit(data, name):
    az = load("arviz")
    return (
        az.loo_pit(data, y=name) if az.__version__.startswith("0.") else az.loo_pit(data, var_names=name)[name].values
    )


def test_loo_and_its_pit_against_a_grid_over_the_posterior(notch_fit, monkeypatch):
    z, tests = np.linspace(-4, 4, 241), notch_fit.tests
    alpha, sigma = (notch_fit.priors[name].at_score(z) for name in ("alpha", "sigma"))
    q = stats.lognorm(sigma[:, None], scale=1 / (1 + alpha[:, None, None] / tests["radius"]))
    terms = q.logpdf(tests["q"])
    left_out = special.softmax((terms.sum(axis=-1) - (z[:, None] ** 2 + z**2) / 2)[..., None] - terms, axis=(0, 1))
    exact = np.log((left_out * np.exp(terms)).sum(axis=(0, 1))).sum()
    notch_fit.save("fit.nc")
    saved = load("arviz").from_netcdf("fit.nc")
    assert elpd(notch_fit) == pytest.approx(exact, abs=0.15)
    assert load("arviz_stats").loo(notch_fit.to_datatree()).elpd == pytest.approx(exact, abs=0.15)
    assert loo_pit(saved, "q") == pytest.approx((left_out * q.cdf(tests["q"])).sum(axis=(0, 1)), abs=0.04)
    monkeypatch.setattr(comparison, "_MOST_SMOOTHED_VALUES", 10_000)  # as with very many tests
    assert elpd(without(notch_fit, "log_likelihood")) == pytest.approx(exact, abs=0.15)


def test_growth_leaves_out_a_whole_specimen(growth_fit):
    rates, x = RATES, np.linspace(-0.6, 0.6, 8)
    draws = probfat.ParisGrowth(priors=growth_fit.priors).fit({k: v[8:] for k, v in rates.items()}).draws
    c, m, level, tilt, sigma = (values[:, None, None] for values in draws.values.values())
    covariance = level**2 + tilt**2 * np.outer(x, x) + sigma**2 * np.eye(8)
    errors = np.log(rates["rate [m/cycle]"][:8, None] / (c * (15 * np.exp(x[:, None])) ** m))
    squares = (errors * np.linalg.solve(covariance, errors)).sum(axis=(1, 2))
    refitted = special.logsumexp(-(squares + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2, b=draws.weights)
    assert comparison._loo(growth_fit)[0][0] == pytest.approx(refitted, abs=0.05)
    tree = growth_fit.to_datatree()
    assert tree["log_likelihood/rate_mean"].dims == ("chain", "draw", "specimen")
    for group in ("observed_data", "posterior_predictive"):
        third = tree[group]["rate"].values[..., growth_fit.tests.specimen == 2].mean(axis=-1)
        np.testing.assert_allclose(tree[group]["rate_mean"][..., 2], third, rtol=1e-5)


def test_repeated_inspections_have_a_term_for_each_flaw():
    trials, w = campaign_of("pod-repeated"), np.linspace(-8, 8, 401)[:, None]
    fit = with_draws(probfat.DetectionCurve().fit_mle(trials), mu=[0, 0.1], sigma=[1, 0.3], sigma_flaw=[1, 0.4])
    found = special.expit((np.log(trials["size [mm]"]) - 0.1 - 0.4 * w) / 0.3)
    by_flaw = np.where(trials["hit"], found, 1 - found).reshape(-1, 20, 3).prod(axis=-1)
    assert pointwise_log_likelihood(fit)[0, 1, fit.tests.flaw[::3]] == pytest.approx(
        np.log(special.softmax(-(w[:, 0] ** 2) / 2) @ by_flaw), abs=1e-4
    )


def test_signals_compare_across_scales_but_not_across_floors():
    trials = campaign_of("pod-signal")
    draws = {"mu": [0.0, 0.0], "sigma": [0.3, 0.3], "slope": [0.8, 0.8]}
    log, floored = (
        with_draws(probfat.DetectionCurve(signal_scale="log", threshold=200, floor=floor).fit_mle(trials), **draws)
        for floor in (None, 60)
    )
    assert elpd(log) == pytest.approx(
        stats.lognorm(0.24, scale=200 * trials["size [mm]"] ** 0.8).logpdf(trials["signal"]).sum()
    )
    with pytest.raises(probfat.InputError, match="censored and grouped alike"):
        probfat.compare({"log": log, "floored": floored})


@pytest.mark.parametrize(
    "path", [p for p in FIXTURES.glob("*-format-1*.nc") if "maps" not in p.name], ids=lambda p: p.stem
)
def test_a_fit_of_format_1_has_loo(path):
    fit = probfat.load_fit(path)
    afresh = pointwise_log_likelihood(without(fit, "log_likelihood"))
    if "log_likelihood" in fit.groups:
        assert afresh == pytest.approx(next(iter(fit.groups["log_likelihood"].values())), abs=1e-4)
    else:  # the sampler's density is the likelihood's and the standard normal scores'
        rest = fit.groups["sample_stats"]["lp"] - afresh.sum(axis=-1)
        assert rest == pytest.approx(sum(map(stats.norm.logpdf, fit.scores("posterior").values())), abs=1e-3)
    assert elpd(fit) < special.logsumexp(afresh, axis=(0, 1), b=1 / afresh[..., 0].size).sum()


@pytest.mark.parametrize(("most", "draws", "has_loo"), [(40_000, 500, True), (4000, 50, False)])
def test_many_tests_keep_fewer_draws(notch_fit, most, draws, has_loo, monkeypatch):
    monkeypatch.setattr(predictive, "_MOST_VALUES", most)
    fit = without(notch_fit, "log_likelihood", "posterior_predictive")
    predictive.add_predictive_groups(fit)
    assert fit.groups["posterior_predictive"]["q"].shape == (4, draws, 20)
    assert ("log_likelihood" in fit.groups) == has_loo
    assert elpd(fit) == pytest.approx(elpd(notch_fit), abs=1e-3)
    if has_loo:
        assert load("arviz_stats").loo(fit.to_datatree()).elpd == pytest.approx(elpd(fit), abs=0.3)


def test_repeated_tests_are_stopped_as_the_real_ones_were(rfl_fit):
    lives, tests = rfl_fit.groups["posterior_predictive"]["cycles"], rfl_fit.tests
    assert lives.max() == 2e7
    lowest = tests.amplitude == 270
    lasting = np.exp(pointwise_log_likelihood(rfl_fit)[..., np.argmax(lowest & tests.runout)]).mean()
    assert (lives[..., lowest] == 2e7).mean() == pytest.approx(lasting, abs=0.006)
    plates = campaign_of("roughness") | {"runout": np.arange(15) == 7}
    repeated = probfat.RoughnessLine().fit(plates).groups["posterior_predictive"]["kf"]
    assert repeated[..., 7].min() == pytest.approx(plates["kf"][7])


@pytest.mark.slow
def test_arviz_checks_a_fit_by_specimen(growth_fit):
    az = load("arviz")
    growth_fit.save("fit.nc")
    is_old, tree = hasattr(az, "plot_ppc"), growth_fit.to_datatree()
    for data in (az.from_netcdf("fit.nc"), az.from_datatree(tree) if is_old else tree):
        az.plot_ppc(data, num_pp_samples=5) if is_old else az.plot_ppc_dist(data, num_samples=5)
        assert az.loo(data).n_data_points == 24
        assert stats.kstest(loo_pit(data, "rate_mean"), "uniform").pvalue > 0.05
