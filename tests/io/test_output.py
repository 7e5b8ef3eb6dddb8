import csv
import io
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from probfat import InputError
from probfat.io.output import require_writable, staged
from probfat.io.writers import Records, write_csv, write_json


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def publish(folder, text, then=lambda: None):
    with staged(folder) as staging:
        for name in "abc":
            (staging / name).write_text(text)
        then()


@pytest.fixture
def _ctrl_c_interrupts():
    """A shell's background job starts with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_ctrl_c_interrupts")
def test_ctrl_c_while_writing_keeps_the_earlier_results(tmp_path):
    publish(tmp_path, "old")
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, "new", lambda: signal.raise_signal(signal.SIGINT))
    assert contents(tmp_path) == dict.fromkeys("abc", b"old")


@pytest.mark.usefixtures("_ctrl_c_interrupts")
def test_ctrl_c_while_swapping_waits_for_the_whole_set(tmp_path, monkeypatch):
    publish(tmp_path, "old")
    replace = Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda self, target: (replace(self, target), signal.raise_signal(signal.SIGINT))
    )
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys("abc", b"new")


def test_two_runs_at_once_leave_one_whole_set(tmp_path):
    for _ in range(10):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda text: publish(tmp_path, text * 10_000), "wxyz"))
        assert sorted(contents(tmp_path)) == list("abc")
        assert len(set(contents(tmp_path).values())) == 1


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on file size")
def test_a_full_disk_keeps_the_earlier_results(run, write, tmp_path):
    assert run("count", write("0\n5\n0\n"), "--out", "out").code == 0
    before = contents(tmp_path / "out")
    script = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)); import probfat.__main__"
    ended = subprocess.run(
        [sys.executable, "-c", script, "count", write("0\n9\n0\n"), "--out", "out"], capture_output=True, text=True
    )
    assert (ended.returncode, "Traceback" in ended.stderr) == (2, False)
    assert "cannot write here" in ended.stderr
    assert contents(tmp_path / "out") == before


def test_an_unwritable_folder_is_found_first(write, tmp_path):
    with pytest.raises(InputError, match="`folder`"):
        require_writable(write("a file", "taken") / "out")
    (tmp_path / "locked").mkdir(mode=0o500)
    if not os.access(tmp_path / "locked", os.W_OK):  # an administrator may write anywhere
        with pytest.raises(InputError, match="`folder`"):
            require_writable(tmp_path / "locked")


def test_text_cannot_become_a_formula(tmp_path):
    texts = ["=1+1", "+x", "-x", "@SUM(A1)", "\t=1", " =1", 'a,"=1']
    write_csv(tmp_path / "t.csv", {"=name": texts, "value": [-1.5, np.inf, np.nan, 1, 2, 3, 4]})
    header, *rows = csv.reader((tmp_path / "t.csv").read_text().splitlines())
    assert [header[0], *(row[0] for row in rows)] == ["'=name", *(f"'{text}" for text in texts[:-1]), texts[-1]]
    assert [row[1] for row in rows[:3]] == ["-1.5", "", ""]


@pytest.mark.parametrize("count", [0, 3, 200_003])
def test_json_is_strict_and_exact(count):
    values, file = np.random.default_rng(0).normal(size=count) * 1e-7, io.BytesIO()
    write_json(file, {"cycles": Records({"a": values, "b": -values}), "life": np.array([np.inf, np.nan, 1])})
    assert json.loads(file.getvalue()) == {"life": [None, None, 1], "cycles": [{"a": v, "b": -v} for v in values]}
