import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import probfat
from probfat.studies.examples import examples
from tests.support import ROOT, SHAFT_TESTS, as_csv, synthetic_tests

FIXED = ROOT / "tests/fixtures/study-format-1.toml"


def test_help_imports_nothing_heavy():
    script = "import sys, probfat.cli.app; assert not {'numpy', 'pydantic', 'pint', 'numba'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_every_public_name_exists():
    assert all(getattr(probfat, name) for name in probfat.__all__)


def test_fit_sn_json_and_files(run):
    outcome = run(
        "fit",
        "sn",
        SHAFT_TESTS,
        "--json",
        "--at",
        "500 MPa",
        "--at",
        "1e8",
        "--ratio",
        "0.1",
        "--out",
        "o",
        "--compare",
    )
    result = outcome.json
    assert outcome.code == 0
    assert result == json.loads(Path("o/result.json").read_text())
    assert (result["model"], result["units"]["load"], result["log_likelihood"]) == ("basquin", "MPa", None)
    assert result["data"].items() >= {"rows": 20, "runouts": 1, "ratio": 0.1}.items()
    assert result["parameters"]["beta1"].keys() == {"estimate", "lower", "upper", "ess", "r_hat"}
    assert result["at"][0]["quantiles"][0]["estimate"] == pytest.approx(np.exp(66.292 - 8.496 * np.log(500)), rel=0.02)
    assert "outside the tested range" in result["warnings"][0]
    assert {row["model"] for row in result["comparison"]} == {"basquin", "stromeyer", "rfl"}
    design = pd.read_csv("o/design-curve.csv")
    assert (design["95/95 [MPa]"] < design["R90C90 [MPa]"]).all()
    assert probfat.load_fit("o/fit.nc").tests.ratio == 0.1


def test_overrides_and_assumptions_reach_every_output(run, write):
    tests = synthetic_tests()
    path = write(as_csv({"Stress range": 2 * tests["stress"], "B": tests["cycles"]}))
    arguments = "fit", "sn", path, "--mle", "--column", "cycles=B", "--unit", "ksi", "--runout-at", "1e7", "--out", "o"
    summary, result = " ".join(run(*arguments).out.split()), run(*arguments, "--json").json
    assert (result["units"]["load"], result["data"]["runouts"]) == ("ksi", (tests["cycles"] >= 1e7).sum())
    for output in (summary, json.dumps(result), Path("o/report.html").read_text()):
        assert "was halved" in output
        assert "fully reversed" in output


def test_count(run, write):
    path = write("-2\n1\n-3\n5\n-1\n3\n-4\n4\n-2\n")
    cycles = run("count", path, "--json").json["cycles"]
    assert {"range": 4, "mean": 1, "count": 1} in cycles
    assert sum(cycle["count"] for cycle in cycles) == 4
    assert [c["range"] for c in run("count", path, "--json", "--repeating", "--no-report").json["cycles"]] == [
        3,
        4,
        7,
        9,
    ]
    assert run("count", write("1\n1\n1\n1\n"), "--json").json["cycles"] == []
    assert "0 cycles" in run("count", write("1\n")).out


LONG = ("total-life-scan", "total-life-ultrasonic", "ultrasonic-survey", "panel-inspection", "ground-equipment")
LONG += ("corroded-notch-list", "machined-plate", "shaft-anomalies")


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] * (n in LONG)) for n in examples()])
def test_every_worked_case_runs_from_its_copy(name, run):
    assert name in run("example").out
    assert run("example", name, "--out", "case").code == 0
    outcome = run("assess", "case", "--json")
    assert outcome.code == 0
    if outcome.json["method"] != "maintenance":
        curve = outcome.json["curve"]
        assert (np.diff(curve["probability"]) >= 0).all()
        assert (np.array(curve["lower"]) <= curve["upper"]).all()
        assert pd.read_csv(f"probfat-out/{name}/curve.csv").life.tolist() == pytest.approx(curve["life"])
    Path(f"case/{name}.toml").write_text("edited")
    assert run("example", name, "--out", "case").code == 2


def test_the_synthetic_data_come_from_their_generator(tmp_path):
    subprocess.run([sys.executable, ROOT / "data/synthetic/generate.py", tmp_path], check=True)
    for path in (ROOT / "data/synthetic").glob("*.csv"):
        assert path.read_text() == (tmp_path / path.name).read_text()
        assert "SYNTHETIC" in path.read_text()
    scans = [tifffile.imread(folder / "synthetic-part-scan.tif") for folder in (ROOT / "data/synthetic", tmp_path)]
    assert np.array_equal(*scans)


def test_no_convergence_is_exit_3_with_results(run, write):
    text = f"""method = "safe-life"
sn = {{ data = '{SHAFT_TESTS}', sampler = {{ draws = 20, retries = 0 }} }}
loading.segments = [{{ amplitude = "500 MPa" }}]"""
    outcome = run("assess", write(text, "short.toml"))
    assert outcome.code == 3
    assert "DO NOT USE" in outcome.out
    assert Path("probfat-out/short/report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("assess", "absent.toml"), "absent.toml: the file was not found"),
        (("fit", "sn", "absent.csv", "--json"), "absent.csv"),
        (("fit", "sn", SHAFT_TESTS, "--model", "rlf"), '"rfl"'),
        (("fit", "sn", SHAFT_TESTS, "--at", "3 mm"), "unit of length"),
        (("fit", "sn", SHAFT_TESTS, "--seed", "-1"), "seed"),
        (("fit", "sn", SHAFT_TESTS, "--column", "Sa"), "role"),
        (("example", "shaft-safe"), '"shaft-safe-life"'),
    ],
)
def test_bad_input_is_exit_2_with_one_message_and_no_files(arguments, message, run):
    outcome = run(*arguments)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err
    assert not Path("probfat-out").exists()


def test_one_bad_study_does_not_stop_a_batch(run):
    outcome = run("assess", "absent.toml", FIXED, "--json", "--no-report")
    assert outcome.code == 1
    assert [entry["result"] is None for entry in outcome.json["studies"]] == [True, False]


def test_ctrl_c_while_sampling_writes_nothing(write):
    text = f"""method = "safe-life"
sn = {{ data = '{SHAFT_TESTS}', sampler = {{ draws = 1000000 }} }}
loading.segments = [{{ amplitude = "500 MPa" }}]"""
    command = [sys.executable, "-m", "probfat", "assess", write(text, "long.toml")]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert any("Sampling" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not Path("probfat-out").exists()
