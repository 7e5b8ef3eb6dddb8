"""The jobs that are timed, each with its target and a peer that is timed in the same run."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from inputs import laminate_tests
from measure import PROBFAT, ROOT, once

IMPORT_SAMPLERS = ("importing PyMC and nutpie", [sys.executable, "-c", "import pymc, nutpie"])
IMPORT_LIBRARIES = (
    "importing numba, SciPy, pint and matplotlib",
    [sys.executable, "-c", "import numba, scipy.special, pint, matplotlib.figure"],
)


class Job(NamedTuple):
    name: str
    command: list
    seconds: float
    gigabytes: float | None
    peer: tuple[str, list]


def safe_life(folder: Path, reference: Path | None) -> Iterator[Job]:
    """`reference` holds the public laminate tests and the shaft's measured mission; else stand-ins serve."""
    yield Job(
        "probfat --help",
        [*PROBFAT, "--help"],
        0.5,
        None,
        ("importing typer and rich", [sys.executable, "-c", "import typer.rich_utils"]),
    )
    laminate = laminate_tests(folder, reference)
    yield Job(
        "Laminate, random fatigue limit", [*PROBFAT, "fit", "sn", laminate, "--model", "rfl"], 15, None, IMPORT_SAMPLERS
    )
    study = reference / "studies/shaft-safe-life.toml" if reference else ROOT / "models/shaft-safe-life.toml"
    yield Job("Shaft study, fit and report", [*PROBFAT, "assess", study, "--out", "shaft"], 25, 1.5, IMPORT_SAMPLERS)
    lines = [
        f'fit = "{folder}/shaft/sn-fit.nc"' if line.startswith("data =") else line
        for line in study.read_text().splitlines()
    ]
    (folder / "saved.toml").write_text("\n".join(lines).replace('"../', f'"{study.parent}/../'))
    yield Job("Shaft study from a saved fit", [*PROBFAT, "assess", "saved.toml"], 5, None, IMPORT_LIBRARIES)


def reading(folder: Path, reference: Path | None) -> Iterator[Job]:
    from pyarrow import csv, table

    for millions in (2, 10):
        count, path = millions * 10**6, folder / f"history-{millions}.csv"
        stress = np.random.default_rng(0).normal(0, 100, count).round(6)
        csv.write_csv(table({"time [s]": np.arange(count) / 1000, "stress [MPa]": stress}), path)
        script = f"import pandas, rainflow; rainflow.count_cycles(pandas.read_csv(r'{path}').iloc[:, 1].tolist())"
        peer = "pandas and rainflow", [sys.executable, "-c", script]
        yield Job(f"Read and count {millions} million samples", [*PROBFAT, "count", path], 10, 1.5, peer)


def damage_tolerance(folder: Path, reference: Path | None) -> Iterator[Job]:
    names = ("through-crack", "inspected-crack", "crack-sensitivity", "faa-holes", "shaft-damage-tolerance")
    names += ("threshold-lost", "hole-corner-inspected")
    studies = [reference / f"studies/{name}.toml" for name in names] if reference else []
    for study in [*studies, ROOT / "models/shaft-anomalies.toml"]:
        yield Job(study.stem, [*PROBFAT, "assess", study], 10, 1, IMPORT_LIBRARIES)
    study = ROOT / "models/panel-inspection.toml"
    once([*PROBFAT, "assess", study, "--out", "panel", "--no-report"], folder)
    text = re.sub(r"(?m)^data = .*\nspecimen = .*", 'fit = "panel/growth-fit.nc"', study.read_text())
    (folder / "panel.toml").write_text(re.sub(r'data = "[^"]*"', 'fit = "panel/pod-1-fit.nc"', text))
    yield Job("panel-inspection from saved fits", [*PROBFAT, "assess", "panel.toml"], 20, None, IMPORT_LIBRARIES)


def maintenance(folder: Path, reference: Path | None) -> Iterator[Job]:
    """A synthetic list, of all four alloys and all three consequences."""
    rng, tops = np.random.default_rng(0), {"6061-T6": 250, "7075-T6": 490, "AZ31B": 165, "Ti-6Al-4V": 900}
    rows = ["name,material,stress [MPa],cycles per year,consequence,thickness [mm],WLL [kN],growth rate [mm]"]
    for i, alloy in enumerate(list(tops) * 250):
        stress, consequence = tops[alloy] * rng.uniform(0.2, 1), ("single", "multiple", "none")[i % 3]
        rows.append(f"Part {i},{alloy},{stress:.1f},{rng.integers(10, 9000)},{consequence},12,5,1e-4")
    (folder / "parts.csv").write_text("\n".join(rows))
    (folder / "plan.toml").write_text('method = "maintenance"\ncomponents = "parts.csv"')
    yield Job("Maintenance plan of 1,000 parts", [*PROBFAT, "assess", "plan.toml"], 5, None, IMPORT_LIBRARIES)


def reviews(folder: Path, reference: Path | None) -> Iterator[Job]:
    study = reference / "studies/crack-sensitivity.toml" if reference else ROOT / "models/shaft-crack.toml"
    yield Job(f"Sobol indices of {study.stem}", [*PROBFAT, "sensitivity", study], 15, None, IMPORT_LIBRARIES)
    yield Job("The built-in validation suite", [*PROBFAT, "validate"], 45, None, IMPORT_SAMPLERS)


GROUPS = {
    group.__name__.replace("_", "-"): group for group in (safe_life, reading, damage_tolerance, maintenance, reviews)
}
