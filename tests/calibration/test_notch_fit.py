import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import probfat
from probfat import InputError
from tests.support import BASQUIN, ROOT, as_csv, covers

CURVE = probfat.SNCurve(**BASQUIN)


@pytest.fixture(scope="module")
def published():
    table = pd.read_csv(ROOT / "data/published/steel-notch-sensitivity.csv", comment="#")
    return table[table["radius [mm]"] < 8][["radius [mm]", "q"]]


def specimens(rng, count, each, alpha=0.5, sigma=0.5, stop=np.inf):
    """Synthetic notches, and each specimen's largest Kf; those below `stop` did not crack."""
    kt = 1 + rng.lognormal(rng.normal(-1, 0.3, (count, 1)), 0.35, (count, each))
    radius = rng.lognormal(rng.normal(-2, 0.4, (count, 1)), 0.5, (count, each))
    kf = 1 + ((kt - 1) / (1 + alpha / radius) * rng.lognormal(0, sigma, kt.shape)).max(axis=1)
    stop = np.quantile(kf, stop) if stop < 1 else 0
    notches = {"specimen": np.repeat(np.arange(count), each), "kt": kt.ravel(), "radius [mm]": radius.ravel()}
    return notches, {"specimen": np.arange(count), "kf": np.maximum(kf, stop), "runout": (kf < stop) * 1}


def test_the_published_table(published, run, write):
    beta = run("fit", "notch", write(published.to_csv(index=False)), "--model", "beta-peterson", "--mle", "--json").json
    found = [beta["parameters"][name]["estimate"] for name in ("alpha", "sigma_half", "lambda")]
    assert [*found, beta["log_likelihood"]] == pytest.approx([0.1767, 0.2073, 2.037, 3.606], rel=6e-4)
    assert "set to 0.99" in " ".join(beta["warnings"])
    assert probfat.LogPeterson().fit_mle(published.replace(1.022, 0.99)).parameters["alpha"] == pytest.approx(
        0.1777, abs=1e-4
    )


def test_the_beta_posterior_converges_where_a_bootstrap_fails(published):
    fit = probfat.BetaPeterson().fit(published)
    assert fit.converged
    assert covers(fit, {"alpha": 0.1767, "sigma_half": 0.2073, "lambda": 2.037})


@pytest.mark.parametrize(("form", "exponent"), [("peterson", 1), ("neuber", 0.5)])
def test_both_models_recover_their_parameters(form, exponent):
    rng = np.random.default_rng(0)
    radius = rng.lognormal(-1.8, 1.2, 150)
    mean = 1 / (1 + (0.15 / radius) ** exponent)
    q = mean * rng.lognormal(0, 0.25, 150)
    stopped = 0.9 * mean  # a run-out shows only that q is lower
    tests = {"radius [mm]": radius, "q": np.maximum(q, stopped), "runout": (q < stopped) * 1}
    fit = probfat.LogPeterson(form=form).fit(tests)
    assert fit.converged
    assert covers(fit, {"alpha": 0.15, "sigma": 0.25})
    size = mean * (1 - mean) / (0.12**2 * (4 * mean * (1 - mean)) ** 0.8) - 1
    fit = probfat.BetaPeterson(form=form).fit({"radius [mm]": radius, "q": rng.beta(mean * size, (1 - mean) * size)})
    assert fit.converged
    assert covers(fit, {"alpha": 0.15, "sigma_half": 0.12, "lambda": 1.8})


def test_the_unit_of_the_radius_changes_nothing(published):
    inches = published.rename(columns={"radius [mm]": "radius [in]"}) / [25.4, 1]
    fits = [probfat.LogPeterson().fit(tests) for tests in (published, inches)]
    assert 25.4 * fits[1].parameters["alpha"] == pytest.approx(fits[0].parameters["alpha"], rel=0.02)
    study = {"method": "corrosion", "sn": BASQUIN, "loading": {"segments": [{"amplitude": "300 MPa"}]}}
    study["notches"] = {"file": {"kt": [2.0], "radius [um]": [150.0]}}
    lives = [probfat.assess(study | {"notch_sensitivity": {"fit": fit}}).curve.median_life for fit in fits]
    kf = 1 + 1 / (1 + fits[0].parameters["alpha"] / 0.15)
    assert lives == pytest.approx([np.exp(66.292) * (300 * kf) ** -8.496] * 2, rel=0.03)


@pytest.mark.parametrize(("each", "tolerance"), [(20, 1e-9), (2000, 0.05)])
def test_the_likelihood_of_the_largest_kf(each, tolerance):
    notches, tests = specimens(np.random.default_rng(1), 12, each, stop=0.3)
    medians = ((notches["kt"] - 1) / (1 + 0.4 / notches["radius [mm]"])).reshape(12, -1)
    excess = stats.lognorm(0.55, 1, medians)
    below, kf = excess.logcdf(tests["kf"][:, None]), tests["kf"][:, None]
    exact = below.sum() + special.logsumexp(excess.logpdf(kf) - below, axis=1)[tests["runout"] == 0].sum()
    found = probfat.ExtremeValue().log_likelihood(probfat.read_specimens(notches, tests), alpha=0.4, sigma=0.55)
    assert found == pytest.approx(exact, abs=tolerance)


@pytest.mark.parametrize(("count", "each"), [(40, 25), pytest.param(60, 2000, marks=pytest.mark.slow)])
def test_the_extreme_value_model_recovers_its_parameters(count, each, run, write):
    notches, tests = specimens(np.random.default_rng(2), count, each, stop=0.25)
    outcome = run("fit", "extreme-value", write(as_csv(notches), "all.csv"), write(as_csv(tests)), "--out", "out")
    assert outcome.code == 0
    fit = probfat.load_fit("out/fit.nc")
    assert covers(fit, {"alpha": 0.5, "sigma": 0.5})
    assert fit.to_dict()["data"]["runouts"] == count // 4


def test_lives_are_worked_back_and_their_scatter_counts_once():
    rng = np.random.default_rng(3)
    radius, kt, stress = rng.lognormal(-2, 0.7, 400), rng.uniform(1.3, 2, 400), rng.uniform(250, 400, 400)
    kf = 1 + (kt - 1) / (1 + 0.1 / radius) * rng.lognormal(0, 0.08, 400)
    exact = np.exp(66.292) * (kf * stress) ** -8.496
    table = {"radius [mm]": radius, "kt": kt, "amplitude [MPa]": stress, "cycles": exact}
    assert probfat.read_notch_tests(table, curve=CURVE)["kf"] == pytest.approx(kf, rel=1e-6)
    tests = probfat.read_notch_tests(table | {"cycles": exact * rng.lognormal(0, 0.18, 400)}, curve=CURVE)
    assert covers(probfat.LogPeterson().fit(tests), {"alpha": 0.1, "sigma": 0.08})
    assert probfat.LogPeterson().fit_mle({"radius [mm]": radius, "kt": kt, "kf": tests["kf"]}).typical["sigma"] > 0.105
    with pytest.raises(InputError, match="`curve`"):
        probfat.LogPeterson().fit(table)


def test_a_fitted_curve_works_back_through_all_its_draws(shaft_fit):
    stress, cycles = np.array([150.0, 200.0, 250.0]), np.array([3e5, 2e4, 1e3])
    table = {"radius [mm]": [0.1] * 3, "kt": [3] * 3, "amplitude [MPa]": stress, "cycles": cycles}
    draws, weights = shaft_fit.draws.values, shaft_fit.draws.weights
    each = np.exp((np.log(cycles)[:, None] - draws["beta0"]) / draws["beta1"]) / stress[:, None]
    medians = np.quantile(each, 0.5, axis=1, weights=weights, method="inverted_cdf")
    found = probfat.read_notch_tests(table, curve=shaft_fit)["kf"]
    assert np.all(np.abs(found - medians) < 0.15 * np.sqrt((each - medians[:, None]) ** 2 @ weights))

    stats_reversed = shaft_fit.groups["sample_stats"] | {"lp": -shaft_fit.groups["sample_stats"]["lp"]}
    other = type(shaft_fit)(shaft_fit.record, shaft_fit.groups | {"sample_stats": stats_reversed})
    assert other.typical != shaft_fit.typical
    assert probfat.read_notch_tests(table, curve=other)["kf"] == pytest.approx(found, rel=1e-6)


def test_the_reports_own_predictions_work_back_to_their_notch_factors():
    table = {"radius [mm]": [0.1] * 4, "kt": [3] * 4, "max [ksi]": [200] * 4, "R": [0.1] * 4}
    tests = probfat.read_notch_tests(table | {"cycles": [1040, 1950, 2240, 2870]}, curve="AF1410")
    assert tests["kf"] == pytest.approx([2.266, 2.028, 1.977, 1.888], rel=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"specimen": [0, 1, 2, 3, 9]}, "has no notches"),
        ({"specimen": [0, 1, 2, 3, 3]}, "stands twice"),
        ({"kf": [1.2, 1.3, 0.9, 1.2, 1.4]}, "above 1"),
        ({"runout": [1, 1, 1, 0, 0]}, "at least 3"),
    ],
)
def test_bad_specimens_are_refused(change, message):
    notches, tests = specimens(np.random.default_rng(4), 5, 3)
    with pytest.raises(InputError, match=message):
        probfat.ExtremeValue().fit_mle((notches, tests | change))
