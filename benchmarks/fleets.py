"""Fleets from saved fits, in which every part has a file of its own. All parts are synthetic."""

import json
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import PROBFAT, ROOT, once, where_the_time_goes

PARTS, FEW_PARTS, TARGET_SECONDS = 1000, 250, 60
_MOST_GROWTH = 1.1

_SHAFTS = """method = "safe-life"
sn.fit = "fit/fit.nc"
material.ultimate = "1103 MPa"
target = { probability = 2e-5, life = "3000 h" }
[loading]
duration = "4 h"
mean_stress = "goodman"
factor = { distribution = "normal", mean = 1, sd = 0.05 }
segments = [{ frequency = "15 Hz" }]
"""
_PLATES = """method = "corrosion"
sn.fit = "fit/fit.nc"
notch_sensitivity = { model = "log-peterson", alpha = "0.0669 mm" }
loading.segments = [{ amplitude = "260 MPa" }]
target = { probability = 2e-5, life = "LIFE cycles" }
"""


class FleetRow(NamedTuple):
    work: str
    seconds: float
    verdict: bool
    gigabytes: float
    few_gigabytes: float
    is_flat: bool
    resumed_seconds: float
    answers: str
    agrees: bool
    time_goes: str


def safe_life(folder: Path, reference: Path | None) -> Iterator[FleetRow]:
    mission = np.loadtxt(ROOT / "data/synthetic/synthetic-shaft-mission.csv", delimiter=",", skiprows=2)

    def usage(rng: np.random.Generator) -> tuple[np.ndarray, str]:
        severity = rng.lognormal(-0.1, 0.06) * rng.lognormal(0, 0.03, (len(mission), 1))
        return np.hstack([mission[:, :1], mission[:, 1:] * severity]), "time [s],amplitude [MPa],mean [MPa]"

    yield _measured(
        "Safe life; each part's own usage file of 2,880 rows", _SHAFTS, "loading.segments[0].file", usage, folder
    )


def corrosion(folder: Path, reference: Path | None) -> Iterator[FleetRow]:
    def notches(rng: np.random.Generator) -> tuple[np.ndarray, str]:
        depth = rng.lognormal(np.log(15), 0.25) * rng.lognormal(0, 0.35, (200, 1))
        return np.hstack([depth * rng.uniform(6, 12, (200, 2)), depth]), "width [um],height [um],depth [um]"

    for cycles in (300_000, 2_500_000):
        work = f"Corrosion at {cycles:,} cycles; each part's own list of 200 notches"
        yield _measured(work, _PLATES.replace("LIFE", str(cycles)), "notches.file", notches, folder)


def _measured(work: str, study: str, key: str, make: Callable, scratch: Path) -> FleetRow:
    folder = scratch / key.partition(".")[0]
    folder.mkdir()
    once(
        [
            *PROBFAT,
            "fit",
            "sn",
            ROOT / "data/published/shaft-tests.csv",
            "--model",
            "basquin",
            "--out",
            "fit",
            "--no-report",
        ],
        folder,
    )
    (folder / "study.toml").write_text(study)
    rng, rows = np.random.default_rng(0), [f"part,{key}"]
    for i in range(PARTS):
        values, header = make(rng)
        np.savetxt(folder / f"part-{i}.csv", values, "%.1f", ",", header=header, comments="")
        rows.append(f"P{i},part-{i}.csv")

    def command(count: int, *more: str) -> list:
        (folder / f"{count}.csv").write_text("\n".join(rows[: count + 1]))
        return [*PROBFAT, "assess", "study.toml", "--fleet", f"{count}.csv", "--json", *more]

    once(command(2), folder)  # fills the caches of compiled code
    few, whole, resumed = (once(command(count), folder) for count in (FEW_PARTS, PARTS, PARTS))
    ranking = json.loads(whole.output)["ranking"]
    gaps, errors = [], []
    for row in (ranking[0], ranking[PARTS // 20]):
        alone = json.loads(once(command(PARTS, "--part", row["part"], "--no-report"), folder).output)
        gaps.append(abs(row["probability"] / alone["probability_at_target"]["probability"] - 1))
        accuracy = alone["details"]["accuracy"]["probability_at_target"]
        errors.append(np.hypot(row["error"], accuracy["numerical_error"]))
    is_met = whole.seconds <= TARGET_SECONDS
    time_goes = "" if is_met else where_the_time_goes(command(100, "--workers", "1", "--no-report")[1:], folder)
    shutil.rmtree(folder)
    return FleetRow(
        work,
        whole.seconds,
        is_met,
        whole.gigabytes,
        few.gigabytes,
        whole.gigabytes <= _MOST_GROWTH * few.gigabytes,
        resumed.seconds,
        f"The parts ranked 1 and {PARTS // 20 + 1} lie within {max(gaps):.1%} of their own studies, and "
        f"{max(np.divide(gaps, errors)):.1f} stated errors (3% and 3 allowed).",
        max(gaps) < 0.03 and max(np.divide(gaps, errors)) < 3 and json.loads(resumed.output)["ranking"] == ranking,
        time_goes,
    )


GROUPS = {"fleet-safe-life": safe_life, "fleet-corrosion": corrosion}
