"""Timing whole processes."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
ROOT = Path(__file__).parents[1]
PROBFAT = [sys.executable, "-m", "probfat"]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def once(command: list, folder: Path, most_seconds: float = 900) -> Cost:
    """Wall time, and the peak memory of the largest process, with an empty cache of fits."""
    with (
        tempfile.TemporaryDirectory() as cache,
        tempfile.TemporaryFile("w+") as output,
        tempfile.TemporaryFile("w+") as errors,
    ):
        start = time.perf_counter()
        environment = os.environ | {"PROBFAT_CACHE": cache}
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=errors, process_group=0)
        limit = threading.Timer(most_seconds, os.killpg, (process.pid, signal.SIGKILL))
        limit.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        except KeyboardInterrupt:
            os.killpg(process.pid, signal.SIGKILL)
            raise
        finally:
            limit.cancel()
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if seconds >= most_seconds:
            raise subprocess.TimeoutExpired(command, most_seconds)
        if process.returncode:
            errors.seek(0)
            sys.stderr.write(errors.read()[-2000:])
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        return Cost(seconds, usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20), output.read())


def second_run(command: list, folder: Path) -> Cost:
    """The first run fills the caches of compiled code."""
    once(command, folder)
    return once(command, folder)


def where_the_time_goes(arguments: list, folder: Path) -> str:
    """For one more run of a script, or of `-m probfat`, given as Python's own arguments."""
    once([sys.executable, HERE / "sampler.py", folder / "shares.txt", *arguments], folder)
    return (folder / "shares.txt").read_text()
