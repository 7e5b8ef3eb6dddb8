import json
import os
from contextlib import nullcontext, suppress

import numpy as np
import pytest
from scipy import optimize, special, stats

import probfat
from probfat.inference.sampler import density, graph_source
from probfat.inference.sampler.density import Density, compile_density
from probfat.inference.sampler.model_graph import ModelGraph
from probfat.inference.sampler.native import PythonModel
from probfat.inference.sampler.sampling import sample
from probfat.inference.stack import define_gradient, load, working_on_graphs
from tests.support import ROOT, SHAFT_TESTS, first_release, python

POINTS = np.array([[0.3], [-1.2]])


@pytest.fixture(autouse=True)
def _new_process(monkeypatch):
    monkeypatch.setattr(density, "_compiled", {})


def built(potential, values=(1.0, 2.0, 4.0)):
    pm = load("pymc")
    with working_on_graphs(), pm.Model() as model:
        mean = pm.Normal("mean")
        pm.Deterministic("twice", 2 * mean)
        pm.Potential("tests", potential(pm.Data("values", np.array(values)) - mean))
    return model


def normal(sd):
    return built(lambda error: -0.5 * ((error / sd) ** 2).sum())


def test_wrong_machine_code_is_noticed_and_rebuilt(monkeypatch):
    wrong = compile_density(normal(1.5), "other").function
    monkeypatch.setattr(ModelGraph, "stored", lambda graph: wrong)
    values, named = compile_density(normal(1.0), "wanted").evaluate(POINTS)
    assert values == pytest.approx(stats.norm.logpdf(POINTS[:, 0]) - 0.5 * ((POINTS - [1, 2, 4]) ** 2).sum(axis=1))
    assert named["twice"] == pytest.approx(2 * POINTS[:, 0])


def test_nothing_is_sampled_if_even_fresh_code_is_wrong(monkeypatch):
    wrong = compile_density(normal(1.5), "other").function
    for source in ("stored", "compiled", "compiled_by_pytensor"):
        monkeypatch.setattr(ModelGraph, source, lambda graph: wrong)
    with pytest.raises(RuntimeError, match="disagrees"):
        compile_density(normal(1.0), "wanted")


def test_stored_code_serves_other_data_even_where_plain_formulas_underflow(monkeypatch):
    def mixture(values):
        return built(lambda error: load("pytensor.tensor").logsumexp(-0.5 * error**2), values)

    compile_density(mixture([1.0, 2.0]), "first")
    monkeypatch.delattr(ModelGraph, "compiled")
    values = compile_density(mixture([50.0, 60.0, 70.0]), "second").evaluate(POINTS)[0]
    expected = stats.norm.logpdf(POINTS[:, 0]) + special.logsumexp(-0.5 * (POINTS - [50, 60, 70]) ** 2, axis=1)
    assert values == pytest.approx(expected)


def assert_is_the_density(found, expected, point):
    value, slopes = found(np.array(point))
    assert value == pytest.approx(expected(np.array(point)), rel=1e-12)
    assert slopes == pytest.approx(optimize.approx_fprime(point, expected), rel=1e-5)


def test_operations_without_a_translation_use_pytensors_own(caplog):
    def potential(error, tools=None):
        tools = tools or load("pytensor.tensor")
        table = error[:, None] * np.array([1.0, -0.5]) + tools.tanh(error[0])
        return -(table.T[1, ::-1] ** 2 * error).sum() - tools.max(table, axis=1).sum()

    def expected(point):
        return stats.norm.logpdf(point[0]) + potential(np.array([1.0, 2.0, 4.0]) - point[0], np)

    assert_is_the_density(compile_density(built(potential), "unusual"), expected, [0.3])
    assert not caplog.records


def test_a_model_may_branch_and_call_python():
    pytensor = load("pytensor")

    class Cube(pytensor.graph.Op):
        def make_node(self, x):
            return pytensor.graph.Apply(self, [x], [x.type()])

        def perform(self, node, inputs, outputs):
            outputs[0][0] = inputs[0] ** 3

    define_gradient(Cube, lambda op, inputs, outputs, pulls: [3 * inputs[0] ** 2 * pulls[0]])
    model = built(lambda error: load("pytensor.ifelse").ifelse(error[0] > 0, -Cube()(error).sum(), error.sum()))
    found = compile_density(model, "branching")
    assert_is_the_density(found, lambda x: stats.norm.logpdf(x[0]) - ((np.array([1, 2, 4]) - x) ** 3).sum(), [0.3])
    assert_is_the_density(found, lambda x: stats.norm.logpdf(x[0]) + 7 - 3 * x[0], [1.5])


def test_a_model_may_have_dims_vectors_and_data_of_any_type_and_rank(caplog):
    pm, scale = load("pymc"), load("pytensor").shared(1.0)

    def logp(value, mean):
        return -0.5 * (scale * (value - mean)) ** 2

    for groups, design in (([0, 1, 1], np.arange(6.0).reshape(3, 2)), ([1, 0, 0, 1], np.eye(4, 2))):
        groups, seen = np.array(groups), np.linspace(0, 1, len(groups))
        scale.set_value(len(groups) / 2)
        with working_on_graphs(), pm.Model(coords={"test": range(len(groups)), "batch": ["a", "b"]}) as model:
            levels = pm.Deterministic("levels", 2 * pm.Normal("scores", dims="batch"), dims="batch")
            mean = levels[pm.Data("groups", groups)] + (pm.Data("design", design) * pm.Normal("slope")).sum(axis=1)
            mean = pm.Deterministic("mean", mean / model.dim_lengths["test"], dims="test")
            pm.CustomDist("seen", mean, logp=logp, observed=pm.Data("observed", seen), dims="test")

        def expected(point, groups=groups, design=design, seen=seen):
            mean = (2 * point[groups] + point[2] * design.sum(axis=1)) / len(groups)
            return stats.norm.logpdf(point).sum() - 0.5 * ((len(groups) / 2 * (seen - mean)) ** 2).sum()

        assert_is_the_density(found := compile_density(model, "grouped"), expected, [0.3, -0.2, 0.5])
        named = {name: values.tolist() for name, values in found.evaluate(np.array([[1.0, 2.0, 3.0]]))[1].items()}
        assert named == {"scores": [[1, 2]], "slope": [3], "levels": [[2, 4]]}
    assert len(density._compiled) == 1
    assert not caplog.records


@pytest.mark.slow
def test_a_graph_that_cannot_be_translated_is_compiled_by_pytensor_and_sampled(monkeypatch, caplog):
    monkeypatch.setattr(ModelGraph, "stored", lambda graph: None)
    monkeypatch.setattr(graph_source, "_FORMULAS", dict.fromkeys(graph_source._FORMULAS, lambda *terms: "unknown"))
    found = compile_density(normal(1.0), "untranslated")
    chains = sample(found, ("mean",), probfat.Sampler(), np.random.default_rng(0))
    assert stats.kstest(chains.values["mean"][:, ::3].ravel(), stats.norm(7 / 4, 1 / 2).cdf).pvalue > 0.001
    assert compile_density(normal(1.0), "untranslated")(POINTS[0])[0] == found(POINTS[0])[0]
    assert ["so PyTensor has" in message for message in caplog.messages] == [True]


def test_an_error_inside_a_model_is_raised_and_not_taken_for_zero_density():
    failing = Density(PythonModel(lambda point: [1 / float(point[0]), 0.0]), np.zeros(1), {"x": ()}, {})
    assert failing(np.array([4.0]))[0] == 0.25
    with pytest.raises(ZeroDivisionError):
        failing.evaluate(np.array([[1.0], [0.0]]))


FITS = """
import json, multiprocessing, sys, probfat
import probfat.calibration.sn.distribution

def level(scatter):
    draws = probfat.Basquin(scatter=scatter).fit(sys.argv[1]).groups["posterior"]
    return float((draws["beta0"] + 6.4 * draws["beta1"]).mean())

families = ["lognormal", "weibull"]
if sys.argv[2] == "forked":
    with multiprocessing.get_context("fork").Pool(2) as pool:
        found = pool.map(level, families, 1)
else:
    found = [level(family) for family in families]
print(json.dumps(found))
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="nothing forks here")
@pytest.mark.parametrize("spoiler", ["this code", "release 0.1.0"])
def test_forked_workers_do_not_spoil_later_fits(spoiler, tmp_path):
    folders = {"NUMBA_CACHE_DIR": str(tmp_path / "numba"), "PYTENSOR_FLAGS": f"base_compiledir={tmp_path / 'graphs'}"}
    source = ROOT if spoiler == "this code" else first_release(tmp_path / "release")
    # That release's workers may spoil each other's code at once, and crash.
    with nullcontext() if spoiler == "this code" else suppress(AssertionError):
        python(FITS, SHAFT_TESTS, "forked", source=source, **folders)
    assert spoiler == "this code" or any((tmp_path / "numba").rglob("*.nbi"))
    lognormal, weibull = json.loads(python(FITS, SHAFT_TESTS, "alone", **folders).stdout)
    # A Weibull life's location is its 63% point, about half a sigma above a lognormal's.
    peaks = [probfat.Basquin(scatter=name).fit_mle(SHAFT_TESTS).parameters for name in ("lognormal", "weibull")]
    expected = [peak["beta0"] + 6.4 * peak["beta1"] for peak in peaks]
    assert expected[1] - expected[0] > 0.06
    assert [lognormal, weibull] == pytest.approx(expected, abs=0.02)


def test_a_users_formula_is_read_again_at_every_fit():
    """It may use a global, or a field of its model, that has changed since the last."""

    class Line(probfat.SNShape):
        name = "line"
        meanings = {"level": "the level"}  # noqa: RUF012

        def log_life(self, stress, level):
            return level - slope * np.log(stress)

        def default_priors(self, tests):
            lognormal = probfat.Distribution("lognormal", median=0.3, log_sd=1)
            return {"level": probfat.Distribution("normal", mean=60, sd=20), "sigma": lognormal}

    tests = probfat.read_sn(SHAFT_TESTS)
    for slope in (8.0, 8.5):
        expected = np.mean(np.log(tests.cycles) + slope * np.log(tests.amplitude))
        assert np.median(Line().fit(tests).groups["posterior"]["level"]) == pytest.approx(expected, abs=0.02)
