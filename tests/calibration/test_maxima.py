"""Maximum likelihood reaches the maximum or says that it has not, and the posterior that starts there is right."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import probfat
from probfat import ConvergenceWarning
from tests.calibration.awkward import CAMPAIGNS, campaign, log_hit_and_miss
from tests.support import as_csv, reference

pytestmark = pytest.mark.filterwarnings("ignore::probfat.ProbfatWarning")

DEAR = [name for name in CAMPAIGNS if name.startswith(("rfl", "ultrasonic")) or name.endswith("limit")]
# A few tests can give these models a likelihood that rises for ever.
MAY_HAVE_NONE = [name for name in CAMPAIGNS if name.startswith(("rfl", "strain-life")) and not name.endswith("stress")]
# Tight lives and two run-outs far above their line, which a random limit explains best by scattering without end.
TWO_POPULATIONS = {
    "stress [MPa]": [400, 400, 400, 360, 360, 360, 320, 320, 320, 290, 290, 290, 290],
    "cycles": [6.1e4, 5.8e4, 6.3e4, 1.22e5, 1.3e5, 1.25e5, 2.9e5, 2.8e5, 3e5, 5.6e5, 5.8e5, 1e7, 1e7],
    "runout": [0] * 11 + [1] * 2,
}


def reaches_the_maximum(name, seed, starts):
    """False if the fit says that it has not; an error if it wrongly says that it has."""
    case = campaign(name, seed)
    fit = case.model.fit_mle(case.tests)
    if fit.converged:
        height = fit.record["log_likelihood"]
        assert height == pytest.approx(case.height(fit.typical), abs=case.tolerance), seed
        assert height > case.independent_maximum(starts, fit.typical)[0] - case.tolerance, seed
    return fit.converged


@pytest.mark.parametrize("name", [name for name in CAMPAIGNS if name not in DEAR] + ["rfl-weibull-lognormal"])
def test_an_awkward_campaign(name):
    assert reaches_the_maximum(name, 2, starts=0 if name in DEAR else 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", CAMPAIGNS)
def test_many_awkward_campaigns(name):
    reached = [reaches_the_maximum(name, seed, starts=2) for seed in range(100, 112 if name in DEAR else 140)]
    assert np.mean(reached) >= (0.4 if name in MAY_HAVE_NONE else 0.95)


@pytest.mark.parametrize(
    ("command", "name", "estimate", "height"),
    [
        ("sn sn_weibull_stall.csv --scatter weibull", "beta1", -15.03, -20.70),
        ("pod pod_cloglog_stall.csv --link cloglog --size-scale linear", "a90", 5.951, -37.27),
    ],
)
def test_likelihoods_with_a_cliff(command, name, estimate, height, run):
    kind, file, *flags = command.split()
    outcome = run("fit", kind, reference(f"inputs/stalls/{file}"), *flags, "--mle", "--json", "--no-report")
    found = outcome.json["parameters"][name]["estimate"], outcome.json["log_likelihood"]
    assert (outcome.code, found) == (0, pytest.approx((estimate, height), rel=4e-4))


def test_no_maximum_is_exit_3_with_results(run, write):
    outcome = run("fit", "sn", write(as_csv(TWO_POPULATIONS)), "--model", "rfl", "--mle", "--out", "out")
    assert outcome.code == 3
    assert "DO NOT USE: the optimiser did not reach a maximum" in outcome.out
    assert "sampler" not in outcome.out + outcome.err
    assert not probfat.load_fit("out/fit.nc").converged


@pytest.mark.filterwarnings("error::probfat.ConvergenceWarning")
def test_a_study_on_no_maximum_must_not_be_used():
    curve, loading = {"data": TWO_POPULATIONS, "model": "rfl", "mle": True}, {"segments": [{"amplitude": "350 MPa"}]}
    result = probfat.assess({"method": "safe-life", "sn": curve, "loading": loading})
    assert not result.converged
    assert "DO NOT USE" in repr(result)
    assert "The optimiser did not reach a maximum" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("model", "tests", "cause"),
    [
        (probfat.RandomFatigueLimit(), TWO_POPULATIONS, "scatters too widely"),
        (
            probfat.DetectionCurve(size_scale="linear"),
            {"size": range(1, 31), "hit": [1, 1, 1, 0] + [1] * 25 + [0]},
            "not rise with size",
        ),
        (
            probfat.DetectionCurve(threshold=3, size_scale="linear"),
            {"size": range(1, 7), "signal": [4, 8, 9, 7, 6, 5]},
            "not rise with",
        ),
        (probfat.RoughnessLine(), {"rq [um]": [1, 1, 5, 5], "kf": [1.3, 1.3, 1.5, 1.5]}, "without bound"),
    ],
)
def test_python_warns_and_names_the_cause(model, tests, cause):
    with pytest.warns(ConvergenceWarning, match=cause):
        fit = model.fit_mle(tests)
    assert not fit.converged
    assert all(np.isnan(estimate.upper) for estimate in fit.parameters.values())


def test_many_tests_can_show_that_there_is_no_scatter():
    radius = np.geomspace(0.02, 2, 12)
    fit = probfat.LogPeterson().fit_mle({"radius [mm]": radius, "q": 1 / (1 + 0.3 / radius)})
    assert fit.converged
    assert fit.parameters["alpha"] == pytest.approx(0.3, rel=1e-6)
    assert "do not identify sigma" in fit.warnings[0]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
@pytest.mark.parametrize("name", [name for name in CAMPAIGNS if name.startswith("pod")])
def test_a90_95_is_the_largest_a90_that_the_likelihood_ratio_allows(name, seed):
    case, (_, link, scale) = campaign(name, seed), name.split("-")
    fit = case.model.fit_mle(case.tests)
    lead = optimize.brentq(lambda z: log_hit_and_miss(z, link)[0] - np.log(0.9), 0, 3)

    def fall(x90):
        def cost(log_sigma):
            return -case.height({"mu": x90 - lead * np.exp(log_sigma), "sigma": np.exp(log_sigma)})

        coarse = min(np.linspace(-8, 16, 97), key=cost)
        return fit.record["log_likelihood"] + min(map(cost, coarse + np.linspace(-0.25, 0.25, 201)))

    bound, limit = float(fit.parameters["a90_95"]), stats.chi2.ppf(0.95, 1) / 2
    x = np.log(case.tests["size [mm]"]) if scale == "log" else case.tests["size [mm]"]
    if np.isfinite(bound):
        assert bound > fit.parameters["a90"]
        assert fall(np.log(bound) if scale == "log" else bound) == pytest.approx(limit, abs=2e-3)
    else:
        assert fall(200 * np.ptp(x)) < limit


def tempered_draws(log_likelihood, size, least_moves, count, width=2.0):
    """Sequential Monte Carlo under standard normal priors. It starts from no peak, so none can mislead it.

    Its first points are `width` times as wide as the priors, since the heaviest mode may lie far out in them.
    """

    def height(point):
        with np.errstate(all="ignore"):
            return np.fmax(log_likelihood(point), -1e200) - point @ point * (1 - width**-2) / 2

    rng, power = np.random.default_rng(0), 0.0
    points = width * rng.standard_normal((count, size))
    heights = np.array([height(point) for point in points])
    while power < 1:
        rise = 1 - power
        while (special.softmax(rise * heights) ** 2).sum() > 2 / np.sum(heights > -1e100):
            rise /= 1.5
        kept = rng.choice(count, count, p=special.softmax(rise * heights))
        points, heights, power = points[kept], heights[kept], power + rise
        moves = 0.0
        while moves < least_moves:  # Metropolis steps along the differences between points
            gaps = points[rng.permutation(count)] - points[rng.permutation(count)]
            trials = points + rng.choice([0.05, 0.2, 0.5, 1], (count, 1)) * gaps
            new = np.array([height(point) for point in trials])
            by_start = (points**2 - trials**2).sum(axis=1) / (2 * width**2)
            taken = power * (new - heights) + by_start > np.log(rng.random(count))
            points[taken], heights[taken] = trials[taken], new[taken]
            moves += taken.mean()
    return points


def curve_parameters(values, fit):
    """The parameters of the likelihood, from those that have priors."""
    if "log_rate" in values:
        return values | {"C": np.exp(values["log_rate"] - values["m"] * fit.record["centre"])}
    if "log_life" not in values:
        return values
    anchors = np.array(fit.record["anchors"])
    limit = values.get("limit_share", 0) * anchors[0]
    low, high = np.log(anchors - limit)
    beta1 = -values["slope"] * np.log(anchors[1] / anchors[0]) / (high - low)
    return values | {
        "beta0": values["log_life"] - beta1 * (low + high) / 2,
        "beta1": beta1,
        "mu_gamma": np.log(limit + 1e-300),
    }


POSTERIORS = "basquin-weibull", "stromeyer-weibull", "rfl-weibull-lognormal", "pod-cloglog-linear", "signal-log-log"
POSTERIORS += "strain-life", "log-peterson-peterson", "beta-peterson-peterson", "extreme-value", "roughness", "growth"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", [*POSTERIORS, "ultrasonic"])
def test_the_posterior_is_not_misled(name, seed):
    case = campaign(name, seed)
    fit = case.model.fit(case.tests)
    priors = {key: probfat.Distribution(**prior) for key, prior in fit.record["priors"].items()}

    def values(scores):
        return curve_parameters({key: priors[key].at_score(z) for key, z in zip(priors, scores, strict=True)}, fit)

    least_moves = 20 if name.startswith("signal") else 4  # precise signals leave a thin, curved ridge
    count = 1600 if name == "ultrasonic" else 400  # fewer points weigh its two modes only roughly
    points = tempered_draws(lambda scores: case.height(values(scores)), len(priors), least_moves, count)
    draws = [values(point) for point in points]
    assert fit.converged
    for key in case.ranges:
        assert stats.ks_2samp(fit.groups["posterior"][key].ravel(), [draw[key] for draw in draws]).statistic < 0.2, key


def test_a_posterior_records_the_true_maximum():
    case = campaign("basquin-weibull", 0)
    best = case.model.fit(case.tests).record["maximum_likelihood"]
    assert case.height(best) == pytest.approx(case.independent_maximum()[0], abs=1e-3)


def test_without_a_maximum_a_posterior_records_its_most_probable_draw():
    fit = probfat.RandomFatigueLimit().fit(TWO_POPULATIONS)
    assert fit.record["maximum_likelihood"] == fit.typical
