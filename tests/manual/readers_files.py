"""Synthetic stand-ins for the files that the manual takes its reader to have."""

import shutil
from pathlib import Path

import numpy as np

from tests.fixtures.make_fixtures import pitted_surface
from tests.support import FIXTURES, ROOT, as_csv, synthetic_tests

_SYNTHETIC = ROOT / "data/synthetic"
_STUDY = """method = "safe-life"
sn = { model = "basquin", unit = "MPa", beta0 = 44, beta1 = -5.5, sigma = 0.5 }
target = { probability = 1e-3, life = "100 h" }

[loading]
duration = "0.01 h"
factor = { distribution = "normal", mean = 1, sd = 0.05 }
segments = [{ amplitude = "300 MPa" }]
"""


def furnish(folder: Path):
    """A clone's `data` and `models`, and the reader's own files."""
    for name in ("data", "models"):
        shutil.copytree(ROOT / name, folder / name)
    rng, size = np.random.default_rng(0), np.geomspace(0.3, 4, 40)
    predicted = np.geomspace(1e4, 1e6, 15)
    texts = dict.fromkeys(("study.toml", "wing.toml", "tail.toml", "gear.toml"), _STUDY) | {
        "tests.csv": as_csv(synthetic_tests(each=5)),
        "signals.csv": as_csv(
            {"size [mm]": size, "signal": np.clip(300 + 400 * np.log(size) + rng.normal(0, 60, 40), 50, 1375)}
        ),
        "predictions.csv": as_csv({"test life": predicted * rng.lognormal(0.7, 0.1, 15), "predicted life": predicted}),
        "parts.csv": "part,material,stress [MPa],consequence\nPin,4340,280,multiple-failures\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    copies = {
        "panels.csv": _SYNTHETIC / "synthetic-panel-growth.csv",
        "trials.csv": _SYNTHETIC / "synthetic-inspection-trials.csv",
        "growth/fit.nc": FIXTURES / "growth-format-1.nc",
        "4340.nc": FIXTURES / "sn-format-1-pymc5.nc",
    }
    for name, source in copies.items():
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(source, folder / name)
    (folder / "plates").mkdir()
    for name in ("coupon.npy", "plates/a.npy", "plates/b.npy"):
        np.save(folder / name, pitted_surface())
