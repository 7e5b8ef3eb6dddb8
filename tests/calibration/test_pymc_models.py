"""`model.build(tests)` as a PyMC user takes it, and the simulators behind its observed variables."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import probfat
from probfat.inference.stack import load, working_on_graphs
from tests.fixtures.make_fixtures import campaign_of, truth_of
from tests.honesty.campaigns import CAMPAIGNS, frozen

NAMES = list(CAMPAIGNS)
UNITS = {"growth": 6, "pod-repeated": 20, "ultrasonic": 3}


@cache
def case(name):
    campaign = CAMPAIGNS[name]
    model = campaign.model(priors=campaign.priors)
    return model, model._read(campaign_of(name)), truth_of(name)


def observed_terms(built, values, **observed):
    """Each observed variable's log densities, with the parameters fixed. Nothing is compiled."""
    pm = load("pymc")
    fixed = pm.observe(pm.do(built, values), observed) if observed else pm.do(built, values)
    return [terms.eval(mode="FAST_COMPILE") for terms in fixed.logp(fixed.observed_RVs, sum=False)]


def simulated(built, name, values, count):
    pm = load("pymc")
    return pm.draw(pm.do(built, values)[name], count, random_seed=1, mode="FAST_COMPILE")


@pytest.mark.parametrize("name", NAMES)
def test_the_built_model_has_named_priors_and_the_samplers_likelihood(name):
    model, tests, truth = case(name)
    with working_on_graphs():
        built = model.build(tests)
        assert {variable.name for variable in built.free_RVs} == truth.keys()
        assert not built.potentials
        assert built.named_vars_to_dims[model.observed] == ("test",)
        assert truth.keys() & load("pymc.model_graph").ModelGraph(built).get_parent_names(built[model.observed])
        terms, seen = observed_terms(built, truth), [built.rvs_to_values[rv].get_value() for rv in built.observed_RVs]
    assert terms[0].shape == (UNITS.get(name, len(seen[0])),)
    # These likelihoods are of logarithms, and PyMC's are of the values.
    if model.is_logarithmic:
        seen[0] = np.where(model._known(tests).get("runout", False), 1, seen[0])
        terms += [np.log(column) for column in seen]
    flaws = {"sigma_flaw": truth["flaw_ratio"] * truth["sigma"]} if "flaw_ratio" in truth else {}
    assert sum(map(np.sum, terms)) == pytest.approx(model.log_likelihood(tests, **truth, **flaws), abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_default_priors_take_whatever_fit_takes(name):
    model, tests, _ = case(name)
    assert repr(model.default_priors(campaign_of(name))) == repr(model.default_priors(tests))


@pytest.mark.parametrize("name", [name for name in NAMES if name != "extreme-value"])
def test_the_simulator_agrees_with_one_written_without_probfat(name):
    model, tests, truth = case(name)
    rng, count = np.random.default_rng(1), 100 if "strain" in name else 1000
    theirs = [CAMPAIGNS[name].simulate(truth, rng) for _ in range(count)]
    with working_on_graphs():
        built = model.build(tests)
        drawn = {rv.name: simulated(built, rv.name, truth, 1000) for rv in built.observed_RVs}
    for column, ours in drawn.items():
        columns = [getattr(each, "columns", each) for each in theirs]
        key = next(key for key in columns[0] if key.startswith(("hit", "signal") if column == "response" else column))
        expected = np.array([each[key] for each in columns])
        if model.kind == "sn":  # a run-out shows where this campaign stops its tests
            stop = expected.max()
            assert ours.max() == pytest.approx(stop, rel=0.002) or not tests.runout.any()
            ours, expected = np.log(np.minimum(ours, stop)), np.log(expected)
        elif name.startswith(("growth", "strain", "ultrasonic")):
            ours, expected = np.log(np.minimum(ours, 1e7)), np.log(expected)
        centre, sd = expected.mean(axis=0), expected.std(axis=0) + 0.01
        ours, expected = (ours - centre) / sd, (expected - centre) / sd
        # Every test's place and spread; and sums of neighbours, which spread more where they share a specimen.
        for statistic in (
            lambda z: z.sum(axis=1),
            lambda z: (z**2).sum(axis=1),
            lambda z: (z[:, 1:] * z[:, :-1]).sum(axis=1),
        ):
            assert stats.ks_2samp(statistic(ours), statistic(expected)).pvalue > 0.001


def test_the_largest_kf_is_simulated_as_the_product_of_all_notches_says():
    model, tests, truth = case("extreme-value")
    with working_on_graphs():
        drawn = simulated(model.build(tests), "kf", truth, 300)
    medians = ((tests.notches["kt"] - 1) / (1 + truth["alpha"] / tests.notches["radius"])).reshape(10, -1)
    ranks = special.ndtr(np.log((drawn[..., None] - 1) / medians) / truth["sigma"]).prod(axis=-1)
    assert stats.kstest(ranks.ravel(), "uniform").statistic < 0.03


def test_a_log_signal_has_the_density_of_the_signal_and_follows_other_observations():
    size, signal = np.array([1.0, 2, 3, 4, 5]), np.array([20.0, 90, 260, 300, 900])
    model = probfat.DetectionCurve(signal_scale="log", threshold=100, floor=30, saturation=800)
    values, other = {"mu": 0.7, "sigma": 0.2, "slope": 1.8}, np.array([50.0, 25, 200, 850, 500])
    exact = stats.lognorm(0.36, scale=100 * np.exp(1.8 * (np.log(size) - 0.7)))
    with working_on_graphs():
        built = model.build({"size": size, "signal": signal})
        drawn = simulated(built, "response", values, 2000)
        for seen, observed in ((signal, {}), (other, {"response": other})):
            expected = np.select([seen < 30, seen > 800], [exact.logcdf(30), exact.logsf(800)], exact.logpdf(seen))
            assert observed_terms(built, values, **observed)[0] == pytest.approx(expected)
    assert (drawn[:, 0] == 30).mean() == pytest.approx(exact.cdf(30)[0], abs=0.035)
    assert stats.kstest(exact.cdf(drawn)[:, 2], "uniform").statistic < 0.04


def test_the_cells_of_one_specimen_each_have_a_term():
    _, tests, truth = case("ultrasonic")
    one = {"optical_rq [um]": tests["optical"], "ultrasonic_rq [um]": tests["ultrasonic"]}
    truth = {name: value for name, value in truth.items() if name != "noise_specimen_sd"}
    with working_on_graphs():
        (terms,) = observed_terms(probfat.UltrasonicRoughness().build(one), truth)
    reading, share = tests["ultrasonic"][:, None], np.linspace(0, 1, 40_001)[1:-1]
    floor = stats.lognorm(2 * truth["noise_log_sd"], scale=truth["noise"] ** 2).pdf(reading**2 * share)
    signal = stats.lognorm(
        truth["sigma"], scale=np.exp(truth["intercept"]) * tests["optical"][:, None] ** truth["slope"]
    )
    exact = (2 * reading**3 * floor * signal.pdf(reading**2 * (1 - share))).mean(axis=1)
    assert terms == pytest.approx(np.log(exact), abs=0.01)


@pytest.mark.parametrize(
    ("prior", "exact"),
    [
        ({"distribution": "normal", "mean": 0.3, "sd": 0.05}, stats.norm(0.3, 0.05)),
        ({"distribution": "lognormal", "median": 0.3, "log_sd": 0.5}, stats.lognorm(0.5, scale=0.3)),
        ({"distribution": "weibull", "scale": 0.3, "shape": 3}, stats.weibull_min(3, scale=0.3)),
        ({"distribution": "gumbel", "location": 0.3, "scale": 0.05}, stats.gumbel_r(0.3, 0.05)),
        ({"distribution": "uniform", "lower": 0.1, "upper": 0.5}, stats.uniform(0.1, 0.4)),
        ({"distribution": "loguniform", "lower": 0.1, "upper": 0.5}, stats.loguniform(0.1, 0.5)),
    ],
)
def test_a_named_prior_is_the_distribution_that_was_asked_for(prior, exact):
    with working_on_graphs():
        slope = probfat.RoughnessLine(priors={"slope": prior}).build(case("roughness")[1])["slope"]
        assert load("pymc").logp(slope, 0.27).eval(mode="FAST_COMPILE") == pytest.approx(exact.logpdf(0.27))


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_pymc_samples_the_same_posterior_and_predicts_from_it(name):
    pm, (model, tests, truth) = load("pymc"), case(name)
    built, ours = model.build(tests), model.fit(tests).groups["posterior"]
    with built:
        prior = pm.sample_prior_predictive(200, random_seed=1)
        trace = pm.sample(300, tune=300, chains=2, cores=1, random_seed=1, progressbar=False)
        pm.compute_log_likelihood(trace, progressbar=False)
        repeated = pm.sample_posterior_predictive(trace, random_seed=1, progressbar=False)
    count = len(built.coords["test"])
    assert repeated["posterior_predictive"][model.observed].sizes == {"chain": 2, "draw": 300, "test": count}
    assert trace["log_likelihood"][model.observed].shape == (2, 300, UNITS.get(name, count))
    for key in truth:
        assert stats.kstest(prior["prior"][key].values.ravel(), frozen(model.priors[key].to_dict()).cdf).pvalue > 1e-4
        assert stats.ks_2samp(trace["posterior"][key].values.ravel(), ours[key].ravel()).statistic < 0.15, key


@pytest.mark.slow
def test_a_users_own_term_moves_the_posterior():
    pm, (model, tests, _) = load("pymc"), case("roughness")
    with model.build(tests) as built:
        pm.Normal("other_plates", built["slope"], 1e-4, observed=0.02)
        trace = pm.sample(200, tune=300, chains=2, cores=2, random_seed=1, progressbar=False)
    assert float(trace["posterior"]["slope"].mean()) == pytest.approx(0.02, abs=1e-4)
