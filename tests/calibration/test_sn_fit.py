import numpy as np
import pytest
from scipy import stats

import probfat
from probfat import Basquin, Distribution, InputError, RandomFatigueLimit, Sampler, Stromeyer
from probfat.calibration.sn.checks import predictive_checks, residuals
from probfat.calibration.sn.likelihood import PARAMETERS
from tests.support import LAMINATE_CURVE, SHAFT_TESTS, covers, pointwise_log_likelihood, reference, synthetic_tests

STRAIGHT = {"beta0": 66.3, "beta1": -8.5, "sigma": 0.25}
FILES = ["laminate_panel", "superalloy_nelson", "titanium_smrd", "inconel718_shen", "pylife_demo"]


def straight_tests(seed=5, sigma=0.25):
    return synthetic_tests(seed, 5, (450, 550, 650, 750), STRAIGHT | {"sigma": sigma}, stop=np.inf)


def with_row(tests, stress, cycles, runout):
    return {name: np.append(tests[name], value) for name, value in zip(tests, (stress, cycles, runout), strict=True)}


@pytest.mark.parametrize(
    ("file", "scatter", "limit_scatter", "parameters", "log_likelihood"),
    [
        ("laminate_panel", "lognormal", "lognormal", (37.180, -5.100, 0.289, 5.366, 0.031), -86.221),
        ("laminate_panel", "weibull", "weibull", (42.483, -5.993, 0.239, 5.295, 0.033), -92.706),
        ("laminate_panel", "weibull", "lognormal", (39.933, -5.570, 0.141, 5.323, 0.041), -87.292),
        ("laminate_panel", "lognormal", "weibull", (36.343, -4.950, 0.367, 5.390, 0.020), -87.603),
        ("superalloy_nelson", "lognormal", "lognormal", (16.388, -1.785, 0.544, 4.259, 0.052), -23.600),
        ("titanium_smrd", "lognormal", "lognormal", (13.143, -2.197, 0.195, 1.825, 0.143), -78.073),
        ("inconel718_shen", "lognormal", "lognormal", (0.095, -1.788, 0.230, -5.834, 0.140), -82.615),
        ("laminate_panel", "lognormal", None, (106.266, -16.051, 0.523), -99.444),
    ],
)
def test_published_maximum_likelihood(file, scatter, limit_scatter, parameters, log_likelihood):
    model = RandomFatigueLimit(scatter=scatter, limit_scatter=limit_scatter) if limit_scatter else Basquin()
    fit = model.fit_mle(reference(f"data/sn/{file}.csv"))
    assert fit.record["log_likelihood"] == pytest.approx(log_likelihood, abs=0.001)
    assert list(fit.parameters.values()) == pytest.approx(parameters, abs=0.003)


def test_the_shaft_curve_by_maximum_likelihood():
    assert list(Basquin().fit_mle(SHAFT_TESTS).parameters.values()) == pytest.approx([66.292, -8.496, 0.180], abs=0.001)


def test_wald_intervals_match_least_squares():
    tests = straight_tests()
    line = stats.linregress(np.log(tests["stress"]), np.log(tests["cycles"]))
    slope = Basquin().fit_mle(tests).parameters["beta1"]
    half = stats.norm.ppf(0.95) * line.stderr * np.sqrt(18 / 20)
    assert (slope.lower, slope, slope.upper) == pytest.approx(
        (line.slope - half, line.slope, line.slope + half), abs=1e-4
    )


@pytest.mark.parametrize("vanishing", ["sigma", "sigma_gamma"])
def test_maximum_likelihood_beats_the_truth_when_a_scatter_is_near_zero(vanishing):
    truth = LAMINATE_CURVE | {vanishing: 1e-4}
    fit = RandomFatigueLimit().fit_mle(synthetic_tests(3, curve=truth))
    at_truth = fit.curves(truth).log_likelihood(fit.tests.amplitude, np.log(fit.tests.cycles), fit.tests.runout).sum()
    assert 0 <= fit.record["log_likelihood"] - at_truth < 8


@pytest.mark.parametrize("row", [(50, 2e7, 1), (380, 1000, 1)])
def test_an_uninformative_runout_changes_nothing(row, rfl_fit):
    tests = with_row(synthetic_tests(), *row)
    best = RandomFatigueLimit().fit_mle(tests).parameters
    assert list(best.values()) == pytest.approx(list(rfl_fit.record["maximum_likelihood"].values()), rel=2e-4)
    fit = RandomFatigueLimit().fit(tests)
    assert fit.warnings == rfl_fit.warnings
    assert fit.life_quantile(300, 0.01) == pytest.approx(rfl_fit.life_quantile(300, 0.01), rel=0.01)


def test_the_random_fatigue_limit_is_recovered(rfl_fit):
    assert rfl_fit.converged
    assert covers(rfl_fit, LAMINATE_CURVE)
    assert all(check.passed for check in predictive_checks(rfl_fit))
    assert stats.kstest(residuals(rfl_fit)[rfl_fit.tests.amplitude >= 300], "norm").pvalue > 0.05


@pytest.mark.slow
def test_weibull_scatters_are_recovered():
    fit = RandomFatigueLimit(scatter="weibull", limit_scatter="weibull").fit(
        synthetic_tests(1, 12, weibull=(True, True))
    )
    assert fit.converged
    assert covers(fit, LAMINATE_CURVE)


@pytest.mark.slow
def test_stromeyer_is_recovered_and_loo_prefers_it_to_a_straight_line():
    truth = {name: LAMINATE_CURVE[name] for name in PARAMETERS[:4]}
    tests = synthetic_tests(2, levels=(420, 340, 290, 265, 255), curve=truth, stop=5e7)
    curved, straight = Stromeyer().fit(tests), Basquin().fit(tests)
    assert covers(curved, truth)
    assert any("curvature" in warning for warning in straight.warnings)
    table = probfat.compare({"curved": curved, "straight": straight})
    assert list(table.index) == ["curved", "straight"]
    assert table.behind["straight"] > 3 * table.behind_se["straight"]
    assert curved.tests.runout.any()
    assert pointwise_log_likelihood(curved).shape[-1] == len(tests["cycles"])


def student_t(tests, stress):
    """The exact predictive of ln N under priors flat in beta and ln sigma."""
    design = np.vander(np.log(tests["stress"]), 2)
    beta, (squares,) = np.linalg.lstsq(design, np.log(tests["cycles"]))[:2]
    at, freedom = np.array([np.log(stress), 1]), len(design) - 2
    leverage = at @ np.linalg.inv(design.T @ design) @ at
    return (
        stats.t(freedom, at @ beta, np.sqrt(squares / freedom * (1 + leverage))),
        np.sqrt(squares / freedom),
        leverage,
    )


@pytest.mark.parametrize(("seed", "sigma"), [(0, 0.18), (1, 0.18), (2, 0.5), (3, 0.5), (4, 1.0)])
def test_the_life_at_1e_9_is_the_student_t_whatever_the_seed(seed, sigma):
    tests = straight_tests(sigma=sigma)
    fit = Basquin().fit(tests, seed=seed)
    for stress in (600, 460):
        exact = np.exp(student_t(tests, stress)[0].ppf(1e-9))
        assert fit.life_quantile(stress, 1e-9) == pytest.approx(exact, rel=0.04)
        curve = probfat.safe_life(fit, probfat.Loading(segments=[{"amplitude": f"{stress} MPa"}]), seed=seed)
        assert curve.life_with_band(1e-9) == pytest.approx(exact, rel=0.04)


def test_design_values_are_the_classical_tolerance_bounds():
    tests = straight_tests()
    fit, (predictive, s, leverage) = Basquin().fit(tests), student_t(tests, 500)
    for reliability, confidence in ((0.95, 0.95), (0.9, 0.9)):
        k = stats.nct.ppf(confidence, 18, stats.norm.ppf(reliability) / np.sqrt(leverage)) * np.sqrt(leverage)
        life = np.exp(predictive.median() - k * s)
        assert fit.design_life(500, reliability, confidence) == pytest.approx(life, rel=0.005)
        assert fit.design_strength(life, reliability, confidence) == pytest.approx(500, rel=0.001)


def test_loo_matches_refitting_without_each_test():
    tests = straight_tests()
    exact = sum(
        student_t({k: np.delete(v, i) for k, v in tests.items()}, tests["stress"][i])[0].logpdf(
            np.log(tests["cycles"][i])
        )
        for i in range(20)
    )
    table = probfat.compare([Basquin().fit(tests), Stromeyer().fit(tests)])
    assert table.elpd["Basquin (lognormal life)"] == pytest.approx(exact, abs=0.25)


def test_life_and_strength_are_inverses_and_match_simulation(rfl_fit):
    life = rfl_fit.life_quantile("43.51 ksi", 0.05)
    assert life.lower < life < life.upper
    assert rfl_fit.strength_quantile(life, 0.05) == pytest.approx(43.51 * 6.894757, rel=1e-5)
    assert (rfl_fit.simulate(["43.51 ksi"], draws=100_000) < life).mean() == pytest.approx(0.05, abs=0.003)
    assert rfl_fit.simulate().max() == pytest.approx(2e7, rel=0.002)


def test_engineering_terms_of_a_straight_line():
    fit = Basquin().fit_mle(SHAFT_TESTS)
    terms, (_, beta1, sigma) = fit.engineering_terms(), fit.parameters.values()
    assert terms["slope_k"] == pytest.approx(-beta1)
    assert terms["scatter_TN"] == pytest.approx(np.exp(2 * 1.2815516 * sigma))
    assert terms["scatter_TS"] == pytest.approx(terms["scatter_TN"] ** (-1 / beta1))
    assert terms["log10_life_sd"] == pytest.approx(0.07828, abs=1e-5)


def test_the_unit_of_stress_does_not_change_the_answer(rfl_fit):
    tests = synthetic_tests()
    fit = RandomFatigueLimit().fit(probfat.read_sn(tests | {"stress": tests["stress"] * 1e6}, unit="Pa"))
    assert fit.life_quantile("290 MPa", 1e-4) == pytest.approx(rfl_fit.life_quantile("290 MPa", 1e-4), rel=0.01)
    loading = probfat.Loading(segments=[{"amplitude": "290 MPa"}])
    assert probfat.safe_life(fit, loading).life_at(1e-4) == pytest.approx(fit.life_quantile("290 MPa", 1e-4), rel=0.005)


def test_the_same_seed_gives_the_same_numbers(shaft_fit):
    assert Basquin().fit(SHAFT_TESTS).record == shaft_fit.record
    assert Basquin().fit(SHAFT_TESTS, seed=2).parameters != shaft_fit.parameters


@pytest.mark.slow
def test_priors_on_the_classical_parameters_match_a_grid():
    priors = {
        "beta0": Distribution("normal", mean=64, sd=0.7),
        "beta1": {"distribution": "normal", "mean": -8.2, "sd": 0.2},
        "sigma": Distribution("weibull", scale=0.3, shape=6),
    }
    tests = straight_tests()
    fit = Basquin(priors=priors).fit(tests)
    x, y = np.log(tests["stress"]), np.log(tests["cycles"])
    level, beta1, sigma = np.meshgrid(
        y.mean() + np.linspace(-0.4, 0.4, 41), np.linspace(-9, -7.4, 61), np.linspace(0.1, 0.5, 61)
    )
    beta0 = level - beta1 * x.mean()
    density = (
        stats.norm.pdf(beta0, 64, 0.7) * stats.norm.pdf(beta1, -8.2, 0.2) * stats.weibull_min.pdf(sigma, 6, scale=0.3)
    )
    density *= stats.norm.pdf(y, beta0[..., None] + beta1[..., None] * x, sigma[..., None]).prod(axis=-1)
    for name, grid in (("beta1", beta1), ("sigma", sigma)):
        assert fit.draws.weights @ fit.draws.values[name] == pytest.approx(np.average(grid, weights=density), abs=0.002)
    assert any("prior leads" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"sigmaa": {}}, '"sigma"'),
        ({"sigma": Distribution("normal", mean=0.2, sd=0.2)}, "below 0"),
        ({"sigma": 0.2}, "give a distribution"),
        ({"beta1": Distribution("normal", mean=8, sd=1)}, "negative"),
    ],
)
def test_bad_priors(priors, message):
    with pytest.raises(InputError, match=message):
        Basquin(priors=priors)


def test_warns_when_no_test_shows_a_limit():
    fit = RandomFatigueLimit().fit(synthetic_tests(each=12, levels=(380, 340, 300)))
    assert fit.converged
    assert any("limit is weakly known" in warning for warning in fit.warnings)


@pytest.mark.parametrize("mle", [False, True])
def test_a_dropped_zero_is_named(mle):
    tests = straight_tests()
    tests["cycles"][7] /= 10
    fit = Basquin().fit_mle(tests) if mle else Basquin().fit(tests)
    assert [warning[:19] for warning in fit.warnings if "outlier" in warning] == ["Row 8 is an outlier"]


def test_a_question_outside_the_tests_warns(shaft_fit):
    with pytest.warns(probfat.ProbfatWarning, match="outside the tested range"):
        shaft_fit.life_quantile("300 MPa")


def test_a_short_run_is_retried_or_flagged():
    assert Basquin().fit(SHAFT_TESTS, sampler=Sampler(draws=100)).record["diagnostics"]["attempts"] > 1
    with pytest.warns(probfat.ConvergenceWarning, match="independent ones"):
        assert not Basquin().fit(SHAFT_TESTS, sampler=Sampler(draws=100, retries=0)).converged


def test_the_built_model_holds_runouts_as_observations():
    model = RandomFatigueLimit().build(synthetic_tests())
    assert [variable.name for variable in model.observed_RVs] == ["cycles"]
    assert not model.potentials


def test_the_laminate_above_300_mpa_has_the_published_slope():
    rows = np.loadtxt(reference("data/sn/laminate_panel.csv"), delimiter=",", skiprows=1)
    tests = dict(zip(("stress", "cycles", "runout"), rows[rows[:, 0] >= 300].T, strict=True))
    assert Basquin().fit_mle(tests).parameters["beta1"] == pytest.approx(-14.005, abs=0.001)


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))])
@pytest.mark.parametrize("file", [*FILES[:3], *(pytest.param(file, marks=pytest.mark.slow) for file in FILES[3:])])
def test_real_data_converge_unattended(file, seed):
    record = RandomFatigueLimit().fit(reference(f"data/sn/{file}.csv"), seed=seed).record
    assert record["diagnostics"]["divergences"] == 0
    assert all(row["ess"] >= 1000 and row["r_hat"] <= 1.01 for row in record["parameters"].values())


@pytest.mark.slow
def test_small_campaigns_converge_and_their_intervals_cover():
    fits = [RandomFatigueLimit().fit(synthetic_tests(seed, 4), seed=seed) for seed in range(60)]
    true_life = np.exp(37.18 - 5.1 * np.log(300 - np.exp(5.366)))
    lives = [fit.life_quantile(300, 0.5) for fit in fits]
    assert sum(fit.converged for fit in fits) >= 59
    assert 47 <= sum(life.lower < true_life < life.upper for life in lives) <= 59


def test_too_few_tests_say_what_they_cannot_give():
    tests = {"stress": [400, 400, 300, 300], "cycles": [5e4, 7e4, 3.1e5, 5e5]}
    with pytest.raises(InputError, match="no maximum"):
        RandomFatigueLimit().fit_mle(tests)
    with pytest.warns(probfat.ProbfatWarning, match="not resolved"):
        Basquin().fit(tests).life_quantile(320, 1e-3)
