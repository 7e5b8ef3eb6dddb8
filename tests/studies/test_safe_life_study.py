import numpy as np
import pytest

import probfat
from probfat import InputError
from probfat.inference import cache
from tests.support import BASQUIN, ROOT, SHAFT_TESTS, reference

LOADING = {"segments": [{"amplitude": "500 MPa"}]}


def study(**tables):
    return {"method": "safe-life", "sn": BASQUIN, "loading": LOADING} | tables


def test_the_shaft_under_its_real_mission():
    result = probfat.assess(reference("studies/shaft-safe-life.toml")).to_dict()
    assert result["details"]["top_of_scatter"]["life"] == pytest.approx(1325, rel=0.002)
    assert result["median_life"] == pytest.approx(7720, rel=0.01)
    assert result["life_at_target"]["life"] == pytest.approx(1170, rel=0.01)
    assert result["probability_at_target"]["probability"] == pytest.approx(0.022, rel=0.04)
    assert result["warnings"][0].startswith("14% of the damage comes from below")


def test_the_three_block_study():
    result = probfat.assess(reference("studies/spectrum-rfl.toml")).to_dict()
    answers = result["life_at_target"]["life"], result["probability_at_target"]["probability"], result["median_life"]
    assert answers == pytest.approx((737.44, 3.557e-4, 3942.7), rel=1e-4)


def test_a_study_of_format_1_still_runs():
    result = probfat.assess(ROOT / "tests/fixtures/study-format-1.toml")
    assert result.curve.median_life == pytest.approx(np.exp(66.292 - 8.496 * np.log(550)) * 4 / 100, rel=0.02)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("path", [r'"new\tests.csv"', r'"new\\tests.csv"', r"'new\tests.csv'"])
def test_a_study_saved_on_windows(encoding, path, write):
    write("A;B\n300;2\n", "case/new/tests.csv")
    text = f"""title = "Welle, Rz 6 µm"
method = "safe-life"
sn = {{ model = "basquin", unit = "N/mm²", beta0 = 66.292, beta1 = -8.496, sigma = 0.18 }}
[[loading.segments]]
file = {path}
column = {{ amplitude = "A", cycles = "B" }}
unit = “N/mm²”
"""
    result = probfat.assess(write(text.replace("\n", "\r\n").encode(encoding), "case/study.toml"))
    assert result.title == "Welle, Rz 6 µm"
    assert result.curve.median_life == pytest.approx(np.exp(66.292 - 8.496 * np.log(300)))


def test_all_errors_come_at_once_and_before_sampling(monkeypatch):
    monkeypatch.setattr(probfat.SNShape, "fit", None)
    segments = [{"amplitude": "300 mm"}, {"file": "absent.csv"}, {"amplitud": "1 MPa", "max": "3 MPa"}]
    with pytest.raises(InputError) as raised:
        probfat.assess(
            study(
                sn={"data": SHAFT_TESTS, "modle": "rfl"},
                loading={"segments": segments, "factor": {"distribution": "normal", "mean": 1}},
                material={"ultimate": 1100},
                part={"count": 0},
                target={"probability": 5},
                tittle="x",
            )
        )
    expected = [
        'sn.modle: is not a known key. Did you mean "model"?',
        "segments[0].amplitude",
        "absent.csv: the file was not found",
        "segments[2].amplitud",
        "loading.factor",
        "material.ultimate: 1100 has no unit",
        "part.count",
        "target.probability",
        '"title"',
    ]
    assert [text for text in expected if text not in str(raised.value)] == []


def test_errors_between_tables_come_with_the_rest():
    with pytest.raises(InputError) as raised:
        probfat.assess(
            study(sn={"data": "absent.csv"}, loading=LOADING | {"mean_stress": "goodman"}, target={"life": "3 h"})
        )
    assert [problem.split(":")[0] for problem in raised.value.problems] == ["sn", "target.life", "material.ultimate"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"method": "safelife"}, '"safe-life"'),
        ({"sn": BASQUIN | {"data": SHAFT_TESTS}}, "has data and parameters"),
        ({"sn": {"model": "basquin"}}, "no source"),
        ({"sn": {k: v for k, v in BASQUIN.items() if k != "sigma"}}, "sn.sigma: is missing"),
        ({"sn": {k: v for k, v in BASQUIN.items() if k != "unit"}}, "sn.unit: is missing"),
        ({"sn": BASQUIN | {"beta1": 8.5}}, "sn.beta1: must be below 0"),
        ({"sn": BASQUIN | {"beta0": float("nan")}}, "sn.beta0"),
        ({"sn": BASQUIN | {"model": "rfl"}}, "sn.mu_gamma: is missing"),
        ({"sn": {"data": SHAFT_TESTS, "unit": "kN"}}, "needs a curve in stress"),
        ({"sn": {"data": SHAFT_TESTS, "sampler": {"draw": 5}}}, '"draws"'),
        ({"sn": 3}, "sn: must be a table"),
        ({"loading": {"segments": []}}, "is empty"),
        ({"loading": {"segments": [{"max": "1 MPa", "min": "5 MPa"}]}}, "no cycle"),
        ({"loading": {"segments": [{"max": "100 MPa"}]}}, "two keys"),
        ({"loading": {"segments": [{"range": "100 MPa", "ratio": 1}]}}, "no cycle"),
        ({"loading": LOADING | {"duration": "4 MPa"}}, "loading.duration"),
        ({"loading": LOADING | {"mean_stress": "walker"}}, "walker_exponent"),
        ({"loading": LOADING | {"duration": "4 h"}, "target": {"life": 3000}}, '"3000 h"'),
        ({"part": {"survived": 5e5}, "target": {"life": 1e5}}, "count from new"),
        ({"part": {"kf": 0.5}}, "1 or more"),
    ],
)
def test_refusals(tables, message):
    with pytest.raises(InputError, match=message):
        probfat.assess(study(**tables))


def test_the_cache_is_keyed_by_all_that_matters_and_heals(monkeypatch, write, shaft_fit):
    fits = []
    monkeypatch.setattr(probfat.SNShape, "fit", lambda *_, **__: fits.append(1) or shaft_fit)

    def refits(seed=None, **sn):
        fits.clear()
        probfat.assess(study(sn={"data": SHAFT_TESTS} | sn), seed=seed)
        return bool(fits)

    text = SHAFT_TESTS.read_text()
    assert [refits(), refits(), refits(data=write(text))] == [True, False, False]
    assert refits(data=write(text.replace("20924", "20925")))
    assert refits(model="rfl")
    assert refits(scatter="weibull")
    assert refits(ratio=0.1)
    assert refits(seed=2)
    assert refits(sampler={"draws": 800})
    assert refits(priors={"sigma": {"distribution": "lognormal", "median": 0.2, "log_sd": 1}})
    assert refits(priors={"sigma": {"distribution": "lognormal", "median": 0.3, "log_sd": 1}})
    for entry in cache.cache_folder().glob("*.nc"):
        entry.write_bytes(entry.read_bytes().replace(b'"ratio": -1', b'"ratio": -2'))
    assert [refits(), refits()] == [True, False]
    monkeypatch.setattr("probfat.inference.fitting.library_versions", lambda: {"pymc": "later"})
    assert refits()
    monkeypatch.setattr("probfat.inference.fitting.package_digest", lambda: "another commit")
    assert refits()
    monkeypatch.setenv("PROBFAT_CACHE", str(write("a file", "taken")))
    assert [refits(), refits()] == [True, True]
