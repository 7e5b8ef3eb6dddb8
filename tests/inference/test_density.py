import json
import os

import numpy as np
import pytest
from scipy import special, stats

import probfat
from probfat.inference.sampler import density
from probfat.inference.sampler.density import compile_density
from probfat.inference.sampler.model_graph import ModelGraph
from probfat.inference.stack import load, working_on_graphs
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
    compile_density(normal(1.5), "other")
    monkeypatch.setattr(ModelGraph, "stored", lambda graph: density._compiled["other"][1])
    values, named = compile_density(normal(1.0), "wanted").evaluate(POINTS)
    assert values == pytest.approx(stats.norm.logpdf(POINTS[:, 0]) - 0.5 * ((POINTS - [1, 2, 4]) ** 2).sum(axis=1))
    assert named["twice"] == pytest.approx(2 * POINTS[:, 0])


def test_nothing_is_sampled_if_even_fresh_code_is_wrong(monkeypatch):
    compile_density(normal(1.5), "other")
    for source in ("stored", "compiled"):
        monkeypatch.setattr(ModelGraph, source, lambda graph: density._compiled["other"][1])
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


def test_operations_without_a_translation_use_pytensors_own():
    def potential(error, tools=None):
        tools = tools or load("pytensor.tensor")
        table = error[:, None] * np.array([1.0, -0.5]) + tools.tanh(error[0])
        return -(table.T[1, ::-1] ** 2 * error).sum() - tools.max(table, axis=1).sum()

    def expected(mean):
        return stats.norm.logpdf(mean) + potential(np.array([1.0, 2.0, 4.0]) - mean, np)

    value, (slope,) = compile_density(built(potential), "unusual")(np.array([0.3]))
    assert value == pytest.approx(expected(0.3))
    assert slope == pytest.approx((expected(0.3 + 1e-6) - expected(0.3 - 1e-6)) / 2e-6)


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
    python(FITS, SHAFT_TESTS, "forked", source=source, **folders)
    lognormal, weibull = json.loads(python(FITS, SHAFT_TESTS, "alone", **folders).stdout)
    # A Weibull life's location is its 63% point, about half a sigma above a lognormal's.
    peaks = [probfat.Basquin(scatter=name).fit_mle(SHAFT_TESTS).parameters for name in ("lognormal", "weibull")]
    expected = [peak["beta0"] + 6.4 * peak["beta1"] for peak in peaks]
    assert expected[1] - expected[0] > 0.06
    assert [lognormal, weibull] == pytest.approx(expected, abs=0.02)
