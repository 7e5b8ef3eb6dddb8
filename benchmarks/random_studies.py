"""The time that the integrator takes on seeded random studies, and as the number of scattering inputs grows."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import ROOT, once

_SEGMENTS = """
import json, sys, time, probfat
def run(count):
    segments = [{"amplitude": {"distribution": "lognormal", "median": "150 MPa", "log_sd": 0.1}} for _ in range(count)]
    sn = {"model": "rfl", "unit": "MPa", "beta0": 37.18, "beta1": -5.1, "sigma": 0.289}
    sn |= {"mu_gamma": 5.366, "sigma_gamma": 0.031}
    study, start = {"method": "safe-life", "sn": sn, "loading": {"segments": segments}}, time.perf_counter()
    probfat.assess(study | {"target": {"probability": 1e-6}})
    return time.perf_counter() - start
run(2)
print(json.dumps(run(int(sys.argv[1]))))
"""


class StudyRow(NamedTuple):
    work: str
    result: str
    target: str
    verdict: bool
    agrees: bool | None = None


def random_studies(folder: Path, reference: Path | None) -> Iterator[StudyRow]:
    once([sys.executable, "-m", "tests.random_studies.run", "--out", folder / "studies.json"], ROOT, 7200)
    yield from rows_of(json.loads((folder / "studies.json").read_text()))


def rows_of(studies: list[dict]) -> Iterator[StudyRow]:
    seconds = np.array([study["seconds"] for study in studies])
    work, quick = f"{len(seconds)} random studies", np.mean(seconds <= 5)
    yield StudyRow(work, f"{quick:.1%} within 5 s; the median is {np.median(seconds):.1f} s", "95%", quick >= 0.95)
    yield StudyRow("The slowest of them", f"{seconds.max():.1f} s", "20 s", seconds.max() <= 20)


def many_inputs(folder: Path, reference: Path | None) -> Iterator[StudyRow]:
    few, many = (once([sys.executable, "-c", _SEGMENTS, str(count)], folder) for count in (10, 300))
    short, long = json.loads(few.output), json.loads(many.output)
    result = f"{long:.0f} s and {many.gigabytes:.2f} GB: {long / short:.1f} times as long as ten, at {short:.1f} s"
    yield StudyRow("300 scattering segments", result, "1 GB; 30 times", many.gigabytes <= 1 and long <= 30 * short)


GROUPS = {"random-studies": random_studies, "many-inputs": many_inputs}
