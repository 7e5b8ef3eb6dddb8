"""Timed jobs of corrosion, roughness and total life. All inputs are synthetic."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from jobs import IMPORT_LIBRARIES, IMPORT_SAMPLERS, Job
from measure import PROBFAT, ROOT

_LIBRARY_STUDY = """method = "corrosion"
strain_life.library = "AF1410"
loading.segments = [{ max = "150 ksi", ratio = 0.1 }]
target.probability = 1e-6
"""


def calibrations(folder: Path, reference: Path | None) -> Iterator[Job]:
    rng, shape = np.random.default_rng(0), (60, 2000)
    kt = 1 + rng.lognormal(rng.normal(-1, 0.3, (60, 1)), 0.35, shape)
    radius = rng.lognormal(rng.normal(-2, 0.4, (60, 1)), 0.5, shape)
    kf = 1 + ((kt - 1) / (1 + 0.5 / radius) * rng.lognormal(0, 0.5, shape)).max(axis=1)
    names = np.arange(60)
    _write(folder / "all.csv", {"specimen": names.repeat(2000), "kt": kt.ravel(), "radius [mm]": radius.ravel()})
    _write(folder / "specimens.csv", {"specimen": names, "kf": kf})
    command = [*PROBFAT, "fit", "extreme-value", "all.csv", "specimens.csv"]
    yield Job("Extreme value, 60 specimens of 2,000 notches", command, 45, None, IMPORT_SAMPLERS)
    for count in (3000, 6000):
        optical, reading = _readings(rng, count)
        cells = {"specimen": np.arange(count) % 10, "optical_rq [um]": optical, "ultrasonic_rq [um]": reading}
        command = [*PROBFAT, "fit", "ultrasonic", _write(folder / "paired.csv", cells)]
        yield Job(f"Ultrasonic fit, {count:,} cells", command, 45 * count / 3000, None, IMPORT_SAMPLERS)


def corrosion(folder: Path, reference: Path | None) -> Iterator[Job]:
    rng = np.random.default_rng(0)
    _notches(folder / "notches.csv", rng, 10_000)
    tables = 'notches.file = "notches.csv"\nnotch_sensitivity.library = "AF1410-polished"'
    yield _assessed("10,000 notches, with the library's uncertainty", folder, _LIBRARY_STUDY + tables, 10)
    _write(folder / "cells.csv", {"rq [um]": _readings(rng, 1000)[1]})
    tables = """cells = { file = "cells.csv", instrument = "ultrasonic" }
roughness.library = "AF1410-polished"
ultrasonic = { library = "AF1410-polished", noise = 1 }"""
    yield _assessed("1,000 ultrasonic cells, with the library's uncertainty", folder, _LIBRARY_STUDY + tables, 10)


def total_life(folder: Path, reference: Path | None) -> Iterator[Job]:
    if reference:
        yield Job("total-life", [*PROBFAT, "assess", reference / "studies/total-life.toml"], 10, None, IMPORT_LIBRARIES)
    for name in ("total-life-ultrasonic", "total-life-scan"):
        command = [*PROBFAT, "assess", ROOT / f"models/{name}.toml", "--out", name]
        yield Job(f"{name}, with all its fits", command, 180, None, IMPORT_SAMPLERS)
    _notches(folder / "notches.csv", np.random.default_rng(0), 1000)
    text = (ROOT / "models/total-life-scan.toml").read_text()
    text = re.sub(r"(?ms)^\[(notches|notch_sensitivity|sn|growth|overlay)\].*?(\n\n|\Z)", "", text)
    text = re.sub(r'data = "[^"]*"', 'fit = "total-life-scan/pod-1-fit.nc"', text) + '[notches]\nfile = "notches.csv"\n'
    for key in ("sn", "notch_sensitivity", "growth"):
        text += f'[{key}]\nfit = "total-life-scan/{key.replace("_", "-")}-fit.nc"\n'
    fixed = text.replace('"auto"', '"400 flights"')
    yield _assessed("Total life of 1,000 notches from four saved fits", folder, fixed, 30, 1.5)
    yield _assessed('The same with every = "auto"', folder, text, 30, 1.5)


def _assessed(name: str, folder: Path, study: str, seconds: float, gigabytes: float | None = None) -> Job:
    (folder / "study.toml").write_text(study)
    return Job(name, [*PROBFAT, "assess", "study.toml"], seconds, gigabytes, IMPORT_LIBRARIES)


def _notches(path: Path, rng: np.random.Generator, count: int) -> None:
    height = rng.lognormal(np.log(130), 0.3, count)
    width, depth = height * rng.lognormal(0, 0.15, count), height * rng.lognormal(np.log(0.08), 0.25, count)
    _write(path, {"width [um]": width, "height [um]": height, "depth [um]": depth})


def _readings(rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Optical and ultrasonic Rq. The floor is the larger part of about half of the readings."""
    optical = rng.lognormal(0.62, 0.7, count)
    return optical, np.sqrt(rng.lognormal(0, 0.1, count) ** 2 + optical**2.529 * rng.lognormal(-1.563, 0.693, count))


def _write(path: Path, columns: dict) -> Path:
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.6g")
    return path


GROUPS = {"calibrations": calibrations, "corrosion": corrosion, "total-life": total_life}
