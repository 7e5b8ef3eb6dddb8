import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from probfat.studies.validation import suite
from probfat.studies.validation.censored_normal import intervals
from probfat.studies.validation.coverage_gate import CoverageGate
from probfat.studies.validation.running import validate
from tests.support import ROOT, as_csv

STUDY = """
method = "safe-life"
sn = { model = "basquin", unit = "MPa", beta0 = 42, beta1 = -5.5, sigma = 0.3 }
loading = { duration = "2 h", segments = [{ amplitude = "200 MPa", cycles = 100 }] }
"""
EVEN_SCORES = special.ndtri((np.arange(40) + 0.5) / 40)
GOOD = "specimen,test life [cycles],predicted life [cycles]\nA,1900,1000\nB,4200,2000\nC,6000,3000\nD,8800,4000\n"


def median_hours(amplitude):
    return np.exp(42 - 5.5 * np.log(amplitude)) / 50


def test_the_references_tables_get_their_computed_verdicts(run):
    path = ROOT / "data/published/af1410-predicted-lives.csv"
    outcome, table = run("validate", path, "--by", "set", "--json"), pd.read_csv(path, comment="#")
    assert (outcome.code, outcome.json["passed"], len(outcome.json["cases"])) == (1, False, 57)
    for verdict in outcome.json["sets"]:
        rows = table[table["set"] == verdict["name"]]
        logs = np.log(rows["test life [cycles]"] / rows["predicted life [cycles]"])
        ends = stats.t.interval(0.95, len(logs) - 1, logs.mean(), logs.std() * math.sqrt(1 + 1 / len(logs)))
        assert list(verdict["prediction_interval"].values()) == pytest.approx(np.exp(ends))
        median = verdict["median_ratio"]
        assert np.log([median["lower"], median["upper"]]) == pytest.approx(
            stats.ttest_1samp(logs, 0).confidence_interval()
        )
    assert [verdict["name"] for verdict in outcome.json["sets"] if verdict["passed"]] == ["Batch B 3 h"]
    assert run("validate", path, "--by", "set", "--lower", "0.5", "--upper", "40", "--no-report").code == 0


def test_one_early_failure_fails_the_criterion_though_the_interval_is_inside():
    ratios = np.r_[2 * np.exp(0.1 * EVEN_SCORES), 0.98]
    (verdict,) = validate({"test": 1e4 * ratios, "predicted": [1e4] * 41}).to_dict()["sets"]
    assert verdict["checks"] == {"no_ratio_below": False, "interval_above_lower": True, "interval_below_upper": True}


@pytest.mark.parametrize("count", [2, 5, 200])
def test_a_runout_that_says_nothing_leaves_students_intervals(count):
    logs = np.random.default_rng(count).normal(0.7, 0.3, count)
    plain, censored = intervals(logs, np.zeros(0), 0.95), intervals(logs, np.array([-1e5]), 0.95)
    assert [*censored.prediction, *censored.of_mean] == pytest.approx([*plain.prediction, *plain.of_mean], rel=3e-3)


def test_runouts_against_brute_force():
    exact, exceeded = np.array([0.3, 0.5, 0.6, 0.9, 0.4, 0.7]), np.array([0.8, 1.0, 1.0])
    mean, sd = np.meshgrid(np.linspace(-3, 6, 900), np.geomspace(0.03, 10, 300))
    weights = np.prod([stats.norm.pdf(x, mean, sd) for x in exact] + [stats.norm.sf(x, mean, sd) for x in exceeded], 0)
    found = intervals(exact, exceeded, 0.9)
    below = [np.average(stats.norm.cdf(end, mean, sd), weights=weights) for end in found.prediction]
    assert below == pytest.approx([0.05, 0.95], abs=2e-4)
    assert [np.average(mean < end, weights=weights) for end in found.of_mean] == pytest.approx([0.05, 0.95], abs=4e-3)


def test_a_runout_is_a_lower_bound(run, write):
    early = run("validate", write(GOOD + "E,>500,1000\n"), "--json", "--no-report")
    assert (early.code, early.json["data"]["runouts"]) == (0, 1)
    assert "cannot show that it is safe" in early.json["warnings"][0]
    assert run("validate", write(GOOD + "E,500,1000\n"), "--no-report").code == 1
    assert run("validate", write(GOOD + "E,>9000,1000\n"), "--no-report").code == 1


@pytest.mark.parametrize(
    "text",
    [
        "Specimen\tMax. ROI Kfc\tESR Pred. Median Life (cycles)\tTest CI Life (cycles)\tTest/Pred. Life Ratio\n"
        "A\t1.5\t1,000\t1,900\t1.9\nB\t1.4\t2,000\t4,200\t2.1\nC\t1.3\t3,000\t6,000\t2\nD\t1.2\t4,000\t8,800\t2.2\n",
        "Probe;Versuch;Rechnung\nA;1,9E3;1000\nB;4,2E3;2000\nC;6E3;3000\nD;8,8E3;4000\n",
        "test,cycles,prediction\n1,1900,1000\n2,4200,2000\n3,6000,3000\n4,8800,4000\n",
        "predicted_life,test_life\n1000,1900\n2000,4200\n3000,6000\n4000,8800\n",
        "part.count,crack initiation life,pred.life\n2,1900,1000\n2,4200,2000\n2,6000,3000\n2,8800,4000\n",
        "N_test,N_pred\n1900,1000\n4200,2000\n6000,3000\n8800,4000\n",
        "observed,predicted [thousand cycles]\n1900,1\n4200,2\n6000,3\n8800,4\n",
        "life [reversals],calculated life [cycles]\n3800,1000\n8400,2000\n12000,3000\n17600,4000\n",
        "life [h],predicted [min]\n1.9,60\n4.2,120\n6,180\n8.8,240\n",
        "name,ratio\nA,1.9\nB,2.1\nC,2\nD,2.2\n",
    ],
)
def test_tables_as_people_write_them(text, write):
    result = validate(write(text))
    assert [case["ratio"] for case in result.cases] == pytest.approx([1.9, 2.1, 2, 2.2])
    assert result.passed


def test_only_a_tie_at_a_long_round_life_is_taken_as_runouts():
    short = validate({"test": [1500, 2000, 3000, 3000], "predicted": [1000] * 4})
    long = validate({"test": [1.5e6, 2e6, 1e7, 1e7], "predicted": [1e6] * 4})
    assert (short.tests.runout.sum(), long.tests.runout.sum()) == (0, 2)


def test_studies_predict_each_test_at_its_own_stress(run, write):
    write(STUDY, "lab/study.toml")
    amplitude = np.tile([180.0, 240.0], 20)
    columns = {"study": ["study.toml"] * 40, "loading.segments[0].amplitude [MPa]": amplitude}
    path = write(as_csv(columns | {"life [h]": median_hours(amplitude) * np.exp(0.3 * EVEN_SCORES)}), "lab/tests.csv")
    outcome = run("validate", path, "--gate", "coverage", "--json")
    assert (outcome.code, outcome.json["sets"][0]["inside"]) == (0, 36)
    assert [case["computed"] for case in outcome.json["cases"]] == pytest.approx(median_hours(amplitude), rel=1e-4)
    assert [case["probability"] for case in outcome.json["cases"]] == pytest.approx(special.ndtr(EVEN_SCORES), abs=1e-6)
    assert Path("probfat-out/tests-validation/probability-integral.png").exists()
    assert run("validate", path, "--no-report").code == 1  # an unbiased model is not conservative


def test_lives_in_cycles_meet_a_study_in_hours(write):
    result = validate({"cycles": 50 * median_hours(200) * np.array([1.9, 2, 2.1])}, study=write(STUDY, "study.toml"))
    assert result.ratios == pytest.approx([1.9, 2, 2.1], rel=1e-4)


@pytest.mark.parametrize(
    ("shift", "spread", "stop"), [(0, 1, 9), (0, 1, -0.3), (-1, 1, 9), (1, 1, 0), (0, 2, 9), (0, 0.3, 9)]
)
def test_the_coverage_gate_passes_right_predictions_and_fails_wrong_ones(shift, spread, stop):
    scores = shift + spread * np.random.default_rng(0).standard_normal((100, 60))
    passed = np.mean([CoverageGate().judge(special.ndtr(np.minimum(z, stop)), z > stop).passed for z in scores])
    assert passed >= 0.94 if (shift, spread) == (0, 1) else passed <= 0.1


def test_early_runouts_do_not_hide_early_failures():
    lives = np.r_[[100.0] * 4, [50.0] * 100]
    table = {"test": lives, "predicted": [1000] * 104, "log_sd": [0.3] * 104, "runout": (lives == 50) * 1}
    assert not validate(table, gate="coverage", column={"runout": "runout"}).passed


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (GOOD.replace("6000", "0"), [], 'row 4, column "test life [cycles]"'),
        (GOOD.replace("3000", ""), [], "row 4"),
        (GOOD.replace("predicted life [cycles]", "predicted life [h]"), [], "in one unit"),
        (GOOD.replace("predicted life [cycles]", "remark"), [], "nothing predicts these tests"),
        ("test,predicted\n1900,1000\n>3000,1000\n", [], "at least two"),
        ("name,predicted/test ratio\nA,0.5\nB,0.6\n", [], "prediction over the test"),
        (GOOD, ["--gate", "coverage"], "no predicted distribution"),
        (GOOD, ["--gate", "coverage", "--lower", "2"], "belongs to the ratio gate"),
        (GOOD, ["--lower", "5"], "lower < upper"),
        (GOOD, ["--confidence", "95"], "between 0 and 1"),
        (GOOD, ["--by", "specimen"], 'set "A"'),
        ("life\n1900\n2000\n", ["--study", "study.toml"], "the tests have no unit"),
        ("stress,life [h]\n200,1900\n250,900\n", ["--study", "study.toml"], 'column "stress" differs'),
        ("loading.factr,life [h]\n1,1900\n2,900\n", ["--study", "study.toml"], 'Did you mean "factor"'),
        ("study,life [h]\nstudy.toml,1900\nother.toml,900\n", [], "row 3: "),
    ],
)
def test_refusals(text, options, message, run, write):
    write(STUDY, "study.toml")
    outcome = run("validate", write(text), *options, "--out", "out")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not list(Path().glob("out/*"))


def test_the_worked_case(run):
    commands = run("example", "machined-plate", "--out", ".", "--json").json["commands"]
    assert run(*commands[-1].split()[1:], "--no-report").code == 1
    assert all(Path(word).exists() for command in commands for word in command.split() if "." in word)


def test_the_suite_passes_and_the_manual_shows_it(run):
    outcome = run("validate", "--json")
    assert [case["name"] for case in outcome.json["cases"] if not case["passed"]] == []
    assert (outcome.code, outcome.json["passed"]) == (0, True)
    assert len(outcome.json["cases"]) >= 25

    def without_computed(path):  # whose last digits may differ between machines
        rows = [line.split(" | ") for line in path.read_text(encoding="utf-8").splitlines()]
        return [[row[0], *row[3:]] for row in rows]

    assert without_computed(Path("probfat-out/validation/validation.md")) == without_computed(
        ROOT / "docs/validation.md"
    )


def test_a_case_that_misses_or_breaks_fails_the_suite(run, monkeypatch):
    case = suite.all_cases()[0]
    broken = [replace(case, values=lambda _: (1, 1.01)), replace(case, values=lambda _: 1 / 0)]
    monkeypatch.setattr(suite, "all_cases", lambda: [case, *broken])
    outcome = run("validate", "--json")
    assert (outcome.code, [case["passed"] for case in outcome.json["cases"]]) == (1, [True, False, False])
    assert "ZeroDivisionError" in outcome.json["warnings"][0]
    assert run("validate", "--upper", "3").code == 2
