"""Timing whole processes."""

import os
import signal
import subprocess
import sys
import tempfile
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
        tempfile.NamedTemporaryFile("w+") as cost,
        tempfile.TemporaryFile("w+") as output,
        tempfile.TemporaryFile("w+") as errors,
    ):
        environment = os.environ | {"PROBFAT_CACHE": cache}
        launched = [sys.executable, "-S", HERE / "launcher.py", cost.name, *command]
        process = subprocess.Popen(launched, cwd=folder, env=environment, stdout=output, stderr=errors, process_group=0)
        try:
            process.wait(most_seconds)
        except (KeyboardInterrupt, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            raise
        if process.returncode:
            errors.seek(0)
            sys.stderr.write(errors.read()[-2000:])
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        seconds, gigabytes = map(float, cost.read().split())
        return Cost(seconds, gigabytes, output.read())


def second_run(command: list, folder: Path) -> Cost:
    """The first run fills the caches of compiled code."""
    once(command, folder)
    return once(command, folder)


def where_the_time_goes(arguments: list, folder: Path) -> str:
    """For one more run of a script, or of `-m probfat`, given as Python's own arguments."""
    once([sys.executable, HERE / "sampler.py", folder / "shares.txt", *arguments], folder)
    return (folder / "shares.txt").read_text()
