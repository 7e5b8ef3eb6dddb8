import csv
import json
import os
import pickle
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from probfat.studies.batch.batch import Batch
from probfat.studies.batch.job import Job, Setting, perform
from tests.fleets import STUDY, by_brute_force, square_or_die, table_text, wait_for_results
from tests.support import ROOT, copy_of_the_package, edit, python

FLEET = ("assess", "study.toml", "--fleet", "fleet.csv", "--json", "--no-report")
AMPLITUDES = np.linspace(300, 350, 150).round(3)


def started(stack, *arguments):
    """A process that is ended with the block."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", *map(str, arguments)]
    process = stack.enter_context(subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.fixture
def large_fleet(write):
    write(STUDY, "study.toml")
    write(table_text(AMPLITUDES), "fleet.csv")


def assert_complete(ranking, run, write):
    """Every part is there, and has the number that it gets in this process."""
    by_name = {row["part"]: row["probability"] for row in ranking}
    assert [by_name[f"P{i}"] for i in range(len(AMPLITUDES))] == pytest.approx(by_brute_force(AMPLITUDES)[0], rel=0.01)
    write(table_text(AMPLITUDES[:12]), "fleet.csv")
    for row in run(*FLEET, "--workers", 1, "--out", "here").json["ranking"]:
        assert by_name[row["part"]] == pytest.approx(row["probability"], rel=1e-9)


def test_a_bad_part_does_not_stop_the_others(run, write):
    write(STUDY, "study.toml")
    write(table_text([320, -5, 340, "high"]), "fleet.csv")
    outcome = run("assess", "study.toml", "--fleet", "fleet.csv", "--out", "out")
    assert outcome.code == 1
    assert "INCOMPLETE: 2 parts" in outcome.out
    assert "P1, row 3" in outcome.err
    assert [row["part"] for row in rows_of("out/ranking.csv")] == ["P2", "P0"]
    assert [row["part"] for row in rows_of("out/failed.csv")] == ["P1", "P3"]
    assert "Parts without a result" in Path("out/report.html").read_text()


def test_only_what_changed_is_done_again(run, write):
    write(STUDY.replace('amplitude = "300 MPa"', 'file = "parts/a.csv"'), "study.toml")
    for name, amplitude in zip("abc", (320, 330, 340), strict=True):
        write(f"amplitude [MPa],cycles\n{amplitude},1\n", f"parts/{name}.csv")
    write("part,loading.segments[0].file\nA,a.csv\nB,b.csv\nC,c.csv\nD,d.csv\n", "parts/fleet.csv")

    def again(*more):
        return run("assess", "study.toml", "--fleet", "parts/fleet.csv", "--json", "--no-report", *more).json

    first = again()
    assert (first["reused"], [row["part"] for row in first["failed"]]) == (0, ["D"])
    Path("parts/b.csv").touch()
    assert again() == first | {"reused": 3}
    write("amplitude [MPa],cycles\n350,1\n", "parts/a.csv")
    write("amplitude [MPa],cycles\n310,1\n", "parts/d.csv")
    changed = again()
    assert (changed["reused"], changed["failed"]) == (2, [])
    expected = by_brute_force([350, 340, 330, 310])[0]
    assert [row["probability"] for row in changed["ranking"]] == pytest.approx(expected, rel=0.01)
    assert again("--fresh") == changed | {"reused": 0}
    Path("probfat-out/study-fleet/.probfat-progress/results-1.sqlite").write_bytes(b"torn" * 999)
    assert again() == changed | {"reused": 0}
    assert again("--seed", 2)["reused"] == 0


def test_one_part_gets_its_full_report(run, large_fleet):
    result = run(*FLEET, "--part", "P149", "--horizon", "8e6 cycles").json["probability_at_target"]
    assert result["probability"] == pytest.approx(by_brute_force([350], 8e6)[0][0], rel=0.005)


def test_several_studies_are_ranked_and_resume(run, write):
    for name, amplitude in (("a", 345), ("b", 355)):
        write(STUDY.replace("300 MPa", f"{amplitude} MPa"), f"{name}.toml")
    command = "assess", "a.toml", "b.toml", "--json", "--no-report", "--workers", 1
    first = run(*command).json
    assert [row["part"] for row in first["fleet"]["ranking"]] == ["b.toml", "a.toml"]
    assert first["fleet"]["any_failure"]["probability"] == pytest.approx(by_brute_force([345, 355])[1], rel=0.005)
    Path("probfat-out/a/curve.csv").unlink()
    second = run(*command).json
    assert (second["reused"], second["studies"]) == (1, first["studies"])
    assert Path("probfat-out/a/curve.csv").exists()


def test_several_scans_are_ranked(run, tmp_path):
    x = np.arange(200) * 5.0
    for name, amplitude in (("fine", 0.5), ("rough", 1.0)):
        np.save(tmp_path / name, np.tile(amplitude * np.cos(2 * np.pi * (x + 2.5) / 100), (100, 1)))
    options = "--pixel", "5 um", "--height-unit", "um", "--median", 1, "--no-report", "--workers", 1
    assert run("scan", "fine.npy", "missing.npy", "rough.npy", *options).code == 1
    rows = rows_of("probfat-out/ranking.csv")
    assert [row["scan"] for row in rows] == ["rough.npy", "fine.npy"]
    assert [float(row["kt_max"]) for row in rows] == pytest.approx([1.1257, 1.0628], abs=0.003)


def test_a_killed_run_resumes(run, write, large_fleet, tmp_path):
    with ExitStack() as stack:
        process = started(stack, "probfat", *FLEET, "--out", "out", "--workers", 2)
        kept = wait_for_results(tmp_path / "out", 100, process)
    assert not Path("out/ranking.csv").exists()
    resumed = run(*FLEET, "--out", "out", "--workers", 1).json
    assert kept <= resumed["reused"] < len(AMPLITUDES)
    assert_complete(resumed["ranking"], run, write)


@pytest.mark.slow
def test_a_job_that_kills_its_worker_costs_no_other():
    with Batch.started(None, workers=2) as batch:
        results = batch.run(lambda value: Job(square_or_die, {"value": value}), 8, "jobs")
        assert {number: record["square"] for number, record in results.records()} == {
            n: n**2 for n in (0, 1, 3, 5, 6, 7)
        }
    assert "died" in results.errors[2]
    assert "ZeroDivisionError" in results.errors[4]


def test_a_worker_that_could_differ_is_refused(tmp_path):
    job, here = Job(square_or_die, {"value": 3}), Setting.here(tmp_path)
    assert perform(job, here).record == '{"square": 9.0}'
    older = Setting(tmp_path, tmp_path, "", here.versions | {"numpy": "1.0"})
    assert "same versions" in perform(job, older).error
    assert "cannot see" in perform(job, Setting.here(tmp_path / "elsewhere")).error


def test_a_worker_with_other_code_of_the_same_version_is_refused(tmp_path):
    source = copy_of_the_package(tmp_path / "worker")
    Path("setting.pickle").write_bytes(pickle.dumps(Setting.here(tmp_path)))
    script = "import pickle; print(pickle.load(open('setting.pickle', 'rb')).mismatch())"
    assert python(script, source=source).stdout == "None\n"
    edit(source / "probfat/mechanics/miner.py", "import numpy", "import  numpy")
    assert "other code of probfat" in python(script, source=source).stdout


def test_kept_jobs_are_done_again_by_other_code(tmp_path, monkeypatch):
    def reused():
        with Batch.started(tmp_path, workers=1) as batch:
            results = batch.run(lambda _: Job(square_or_die, {"value": 3}), 1, "jobs")
            assert results[0] == {"square": 9.0}
            return results.reused

    assert [reused(), reused()] == [0, 1]
    monkeypatch.setattr("probfat.inference.fitting.package_digest", lambda: "another commit")
    assert [reused(), reused()] == [0, 1]


def test_a_missing_extra_names_its_library(run, large_fleet, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = run(*FLEET, "--scheduler", "tcp://127.0.0.1:8786")
    assert outcome.code == 2
    assert 'pip install "dask[distributed]"' in outcome.err


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs POSIX signals")
def test_a_cluster_that_loses_a_worker_loses_no_part(run, write, large_fleet, tmp_path):
    pytest.importorskip("distributed")
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    card = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        scheduler = started(stack, "dask", "scheduler", *local, "--port", 0, "--scheduler-file", card)
        options = "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path / "dask"
        workers = [started(stack, "dask", "worker", "--scheduler-file", card, *local, *options) for _ in range(2)]
        while not (card.exists() and card.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(card.read_text())["address"]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            names = {pid: name for name, pid in client.run(os.getpid).items()}
            process = started(stack, "probfat", *FLEET, "--out", "out", "--scheduler", address)
            wait_for_results(tmp_path / "out", 20, process)
            # Frozen first, to be sure that it holds parts when it dies.
            workers[0].send_signal(signal.SIGSTOP)
            while not client.processing()[names[workers[0].pid]]:
                assert process.poll() is None
                time.sleep(0.02)
            workers[0].kill()
        assert process.wait(300) == 0
    assert_complete(json.loads(Path("out/result.json").read_text())["ranking"], run, write)
