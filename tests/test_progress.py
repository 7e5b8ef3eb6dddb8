import sys
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from types import SimpleNamespace

import pytest

from probfat import progress
from probfat.numerics.compiled import kernel
from tests.support import SHAFT_TESTS


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.delenv("PROBFAT_PROGRESS", raising=False)
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0.0)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", -1)


def shown(capsys, work=lambda: None):
    with progress.step("Working"):
        time.sleep(0.1)
        work()
    with progress.counting("parts", 1) as advance:
        advance()
    return capsys.readouterr().err


def test_a_library_call_is_silent_unless_asked(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", SimpleNamespace())  # imported by some library, and not running
    assert shown(capsys) == ""
    monkeypatch.setenv("PROBFAT_PROGRESS", "1")
    assert shown(capsys) == "Working ...\n1 of 1 parts done\n"


@pytest.mark.parametrize("screen", ["terminal", "notebook"])
def test_a_screen_gets_bars_unless_they_are_turned_off(screen, capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    if screen == "terminal":
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    else:
        shell = SimpleNamespace(kernel=object())
        monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    assert "Working (the first run also compiles)" in shown(capsys, kernel(lambda: 1))
    monkeypatch.setenv("PROBFAT_PROGRESS", "0")
    assert shown(capsys) == ""


def test_the_command_line_keeps_its_lines(run, capfd):
    assert "Computing the design values" in run("fit", "sn", SHAFT_TESTS, "--model", "basquin", "--no-report").err
    assert shown(capfd) == ""


def test_compiling_is_mentioned_only_when_it_happens(capsys, monkeypatch):
    monkeypatch.setenv("PROBFAT_PROGRESS", "1")
    work = kernel(lambda: 1)
    with ThreadPoolExecutor(1) as pool:
        assert shown(capsys, lambda: pool.submit(work).result()).count("Working (the first run also compiles) ...") == 1
    assert "compiles" not in shown(capsys, work)


def test_threads_share_one_display_and_leave_the_stream_as_it_was(capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setattr(progress, "_has_screen", lambda: True)
    stream, together = sys.stderr, Barrier(2)

    def work(seconds):
        with progress.step("Working"):
            together.wait(10)
            time.sleep(seconds)
            return progress._display is not None

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(work, 0)
        time.sleep(0.1)
        assert [work(0.1), first.result()] == [True, True]
    assert (sys.stderr, progress._display) == (stream, None)
