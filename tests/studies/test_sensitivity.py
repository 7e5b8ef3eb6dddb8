import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import probfat
from probfat import Distribution, InputError
from probfat.cli.variations import parsed_variations
from probfat.life.inputs import Inputs
from probfat.studies.sensitivity.factors import Factor
from probfat.studies.sensitivity.part_life import PartLife
from probfat.studies.sensitivity.running import sensitivity
from probfat.studies.sensitivity.sobol import sobol_indices
from tests.support import BASQUIN, LAMINATE_CURVE, SHAFT_TESTS

CRACK = """
method = "damage-tolerance"
crack = { geometry = "infinite-plate", initial_size = "1 mm", critical_size = "25 mm" }
target.probability = 1e-7
[growth]
law = "paris"
rate_unit = "m"
k_unit = "MPa m^0.5"
C = { distribution = "lognormal", median = 1e-11, log_sd = 0.3 }
m = 3
[loading]
factor = { distribution = "lognormal", median = 1, log_sd = 0.05 }
segments = [{ range = "150 MPa", ratio = 0 }]
"""
RING = {"name": "Ring", "sn": {"library": "Ti-6Al-4V"}, "stress": "597 MPa", "frequency": "20 / year"}
RING |= {"consequence": "single-failure", "thickness": "12.7 mm", "working_load": "1.3 kN", "growth_rate": "6e-5 in"}
PLAN = {"method": "maintenance", "components": [RING]}


def lognormal(median, log_sd, **keys):
    return {"distribution": "lognormal", "median": median, "log_sd": log_sd, **keys}


def safe_life(sn=BASQUIN, amplitude="500 MPa", target=1e-3, **loading):
    segments = [{"amplitude": amplitude}]
    return {
        "method": "safe-life",
        "sn": sn,
        "loading": {"segments": segments, **loading},
        "target": {"probability": target},
    }


def ishigami(seed, sharing=1, samples=None):
    sources = [Distribution("uniform", lower=-math.pi, upper=math.pi) for _ in range(3)]
    factors = [Factor(f"x{i}", "scatter" if i else "knowledge", "", (source,)) for i, source in enumerate(sources)]

    def function(point):
        x, y, z = (point[source] for source in sources)
        return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2

    groups = {factor.key: frozenset([factor.key]) for factor in factors}
    return sobol_indices(
        PartLife(function, Inputs({}, {}), sharing=sharing), factors, groups, seed, samples
    ).indices.values()


@pytest.mark.parametrize("sharing", [1, 8])
def test_ishigamis_function_and_the_stated_error(sharing):
    exact = np.array([[0.3139, 0.5576], [0.4424, 0.4424], [0, 0.2437]])
    assert np.array([[index.first, index.total] for index in ishigami(1, sharing)]) == pytest.approx(exact, abs=0.012)
    runs = [ishigami(seed, sharing, 4096) for seed in range(15)]
    misses = [
        (index.total - value) / index.total_error for run in runs for index, value in zip(run, exact[:, 1], strict=True)
    ]
    assert 0.6 < np.sqrt(np.mean(np.square(misses))) < 1.5


def test_the_command_on_a_growth_life(run, write):
    study = write(CRACK, "crack.toml")
    result = run("sensitivity", study, "--json").json
    for key, share in (("growth.C", 0.8), ("loading.factor", 0.2)):
        assert [result["factors"][key][index] for index in ("first", "total")] == pytest.approx([share] * 2, abs=0.01)
    assert result["log_life_sd"] == pytest.approx(math.hypot(0.3, 0.15), rel=0.005)
    assert result["uncertainty"]["scatter"] == 1
    assert pd.read_csv("probfat-out/crack-sensitivity/factors.csv").factor.tolist() == ["growth.C", "loading.factor"]
    assert Path("probfat-out/crack-sensitivity/sobol.png").exists()
    assert run("sensitivity", study, "--json", "--no-report").json == result


def test_a_posterior_is_one_factor_and_its_scatter_another(shaft_fit):
    result = sensitivity(safe_life({"fit": shaft_fit}, "400 MPa"))
    values, weights = shaft_fit.draws.values, shaft_fit.draws.weights
    medians = values["beta0"] + values["beta1"] * math.log(400)
    unknown = weights @ (medians - weights @ medians) ** 2
    share = unknown / (unknown + weights @ values["sigma"] ** 2)
    assert set(result.factors) == {"sn.posterior", "sn.scatter"}
    assert result.knowledge["sn"].first == pytest.approx(share, abs=0.012)
    assert result.factors["sn.scatter"].total == pytest.approx(1 - share, abs=0.012)
    assert "is lack of knowledge, which more tests would remove, all in [sn]" in result.headline()
    lives = np.exp(medians + values["sigma"] * special.ndtri(1e-3))
    assert result.life_if_known == pytest.approx(
        np.quantile(lives, 0.5, weights=weights, method="inverted_cdf"), rel=0.01
    )


def test_knowledge_is_shared_out_by_table():
    beta0 = {"distribution": "normal", "mean": 66.292, "sd": 0.2, "kind": "knowledge"}
    study = safe_life(BASQUIN | {"beta0": beta0}, damage_sum=lognormal(1, 0.1, kind="knowledge"))
    split, variance = sensitivity(study).to_dict()["uncertainty"], 0.18**2 + 0.2**2 + 0.1**2
    assert split["knowledge_by_table"] == pytest.approx({"sn": 0.04 / variance, "loading": 0.01 / variance}, abs=0.012)
    assert split["scatter"] == pytest.approx(0.18**2 / variance, abs=0.012)


def test_infinite_lives_are_capped_and_said_to_be():
    study = safe_life({"model": "rfl", "unit": "MPa", **LAMINATE_CURVE}, "230 MPa", factor=lognormal(1, 0.06))
    result = sensitivity(study, cap=1e11)
    load, _, error = np.random.default_rng(0).standard_normal((3, 1500))
    excess = 230 * np.exp(0.06 * np.sort(load))[:, None] - np.exp(
        5.366 + 0.031 * special.ndtri((np.arange(1500) + 0.5) / 1500)
    )
    logs = np.minimum(37.18 - 5.1 * np.log(np.maximum(excess, 1e-9)) + 0.289 * error, math.log(1e11))
    assert result.factors["loading.factor"].first == pytest.approx(logs.mean(axis=1).var() / logs.var(), abs=0.02)
    never = special.ndtr((5.366 - math.log(230)) / math.hypot(0.06, 0.031))
    assert result.sobol.bounds.infinite == pytest.approx(never, abs=0.005)
    unasked = sensitivity(study)
    assert math.isfinite(unasked.sobol.bounds.cap)
    assert "never fail" in unasked.warnings[0]
    assert "capped" in unasked.warnings[0]


def test_parts_that_fail_at_once_get_a_floor(write):
    start = '{ distribution = "lognormal", median = "10 mm", log_sd = 0.6 }'
    result = sensitivity(write(CRACK.replace('"1 mm"', start), "crack.toml"))
    assert result.sobol.bounds.floored == pytest.approx(stats.norm.sf(math.log(2.5) / 0.6), abs=0.01)
    assert "fail at once" in result.warnings[0]


def test_notches_in_series_with_an_unknown_curve():
    beta0 = {"distribution": "normal", "mean": 66.292, "sd": 0.1, "kind": "knowledge"}
    study = safe_life(BASQUIN | {"beta0": beta0}, "300 MPa", factor=lognormal(1, 0.02)) | {"method": "corrosion"}
    study |= {"notches": {"file": {"kt": [2.0], "radius [mm]": [0.1], "count": [50]}}}
    result = sensitivity(study | {"notch_sensitivity": {"alpha": "0.1 mm"}})
    least_of_fifty = special.ndtri(1 - ((np.arange(10**5) + 0.5) / 10**5) ** (1 / 50))
    parts = {
        "initiation.scatter": 0.18**2 * least_of_fifty.var(),
        "loading.factor": (8.496 * 0.02) ** 2,
        "sn.beta0": 0.01,
    }
    expected = {key: part / sum(parts.values()) for key, part in parts.items()}
    assert {key: index.total for key, index in result.factors.items()} == pytest.approx(expected, abs=0.015)


@pytest.mark.slow
def test_power_scaling_agrees_with_fitting_again():
    def study(power):
        priors = {"sigma": lognormal(0.1, 0.15 / math.sqrt(power))}
        priors |= {"slope": lognormal(8, 1 / math.sqrt(power))}
        return safe_life({"fit": probfat.Basquin(priors=priors).fit(SHAFT_TESTS)}, target=1e-6)

    result = sensitivity(study(1))
    found = result.priors["sn"]
    assert found.parameters["sigma"]["diagnosis"] == "prior pulls"
    assert "both the priors and the tests move" in " ".join(result.warnings)
    assert found.answers["life_at_target"]["stated"] == result.assessment.life_at_target
    for name, power in (("weaker", 0.5), ("stronger", 2)):
        again = probfat.assess(study(power))
        assert abs(again.life_at_target / result.assessment.life_at_target - 1) > 0.06
        assert found.answers["life_at_target"][name] == pytest.approx(again.life_at_target, rel=0.02)
        assert found.parameters["sigma"][name] == pytest.approx(again.fits["sn"].parameters["sigma"], rel=0.02)


def test_default_priors_leave_it_to_the_tests(shaft_fit):
    found = sensitivity(safe_life({"fit": shaft_fit})).priors["sn"]
    assert {parameter["diagnosis"] for parameter in found.parameters.values()} == {"tests lead"}
    assert found.warnings == []


def test_a_priors_bound_that_holds_the_scatter_back_is_found():
    fit = probfat.Basquin(priors={"sigma": {"distribution": "loguniform", "lower": 0.05, "upper": 0.15}}).fit(
        SHAFT_TESTS
    )
    found = sensitivity(safe_life({"fit": fit}, target=1e-6)).priors["sn"]
    lives = found.answers["life_at_target"]
    assert found.parameters["sigma"]["diagnosis"] == "prior pulls"
    assert lives["weaker"] < lives["stated"] < lives["stronger"]


def test_a_sweep_follows_the_closed_form(run, write):
    varied = ["loading.segments[0].range=100 MPa,150 MPa,200 MPa", "growth.C.log_sd=0.1,0.3", "loading.factor=1"]
    outcome = run("sensitivity", write(CRACK, "crack.toml"), "--json", *(f"--vary={variation}" for variation in varied))
    stress, scatter, _ = outcome.json["sweeps"]
    assert [row["median_life"]["estimate"] for row in stress["runs"]] == pytest.approx(
        269_229 * (150 / np.array([100, 150, 200])) ** 3, rel=1e-3
    )
    assert [row["life_at_target"]["estimate"] for row in scatter["runs"]] == pytest.approx(
        269_229 * np.exp(special.ndtri(1e-7) * np.hypot([0.1, 0.3], 0.15)), rel=3e-3
    )
    assert "vary loading.factor.median" in outcome.json["warnings"][0]
    assert len(pd.read_csv("probfat-out/crack-sweep/sweep.csv")) == 7
    assert Path("probfat-out/crack-sweep/sweep-1.png").exists()


def test_plans_and_quantile_curves_are_swept_and_have_no_indices():
    plan = sensitivity(PLAN, vary={"components[0].frequency": ["10 / year", "40 / year"]})
    assert plan.values("components[0].frequency", "period_years") == pytest.approx([25 / 3, 25 / 12])
    curves = safe_life({"library": "Ti-6Al-4V"}, target=0.02)
    swept = sensitivity(curves, vary={"loading.factor": np.array([1.1, 1.2])})
    exact = ((np.array([550, 600]) - 354.386) / 19020) ** (-1 / 0.367)
    assert swept.values("loading.factor", "life_at_target") == pytest.approx(exact, rel=1e-4)
    for study in (PLAN, curves):
        with pytest.raises(InputError, match=r"no Sobol indices.*`vary="):
            sensitivity(study)


def test_the_worked_sweep_of_a_scan(run):
    (command,) = run("example", "corroded-scan", "--out", ".", "--json").json["commands"]
    result = run(*command.split()[1:], "--json", "--no-report").json
    lives = {sweep["key"]: [each["median_life"]["estimate"] for each in sweep["runs"]] for sweep in result["sweeps"]}
    written = result["as_written"]["median_life"]["estimate"]
    assert lives["notches.resolution"][0] == pytest.approx(written) != lives["notches.resolution"][1]
    assert lives["notches.median"] == sorted(lives["notches.median"])  # a wider filter makes notches shallower
    assert lives["notches.bins"][-1] == pytest.approx(written, rel=0.01) != lives["notches.bins"][0]


def test_values_are_split_outside_brackets_and_quotes():
    found = parsed_variations(['a.b=[1, 2],{ x = 1, y = "p,q" }, 3 mm', "a.b=true", 'c="1,5"'])
    assert found == {"a.b": [[1, 2], {"x": 1, "y": "p,q"}, "3 mm", True], "c": ["1,5"]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "growth.mm=2,3"], 'Did you mean "m"'),
        (["--vary", "growth.m"], "give a key and its values"),
        (["--vary", "growth.m=3,,4"], "a value is empty"),
        (["--vary", "part.count=1,000"], "thousands separators"),
        (["--vary", "crack.initial_size=1 mm,2"], "with crack.initial_size = 2"),
        (["--vary", "loading.segments[3].range=1 MPa"], "no entry [3]"),
        (["--vary", "loading.duration=4 h"], "different units"),
        (["--vary", "growth.m=3", "--cap", "1e9"], "Leave them out"),
        (["--samples", "10"], "--samples is 10"),
        (["--cap", "10"], "outlast --cap"),
        (["--cap", "3 h"], "--cap"),
    ],
)
def test_refusals(options, message, run, write):
    outcome = run("sensitivity", write(CRACK, "crack.toml"), *options, "--out", "out")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not list(Path().glob("out/*"))
