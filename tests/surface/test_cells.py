import numpy as np
import pandas as pd
import pytest

import probfat
from data.synthetic import corroded_plates as steel
from tests.support import BASQUIN

OPTIONS = {"pixel": "10 um", "height_unit": "um", "cell_size": "0.5 mm"}


def test_each_cell_has_its_own_plane():
    rng = np.random.default_rng(0)
    heights = steel.Plate.random(rng).heights(rng) + 0.3 * np.arange(400)[:, None]
    cells = probfat.scan(heights.copy(), **OPTIONS).cells
    assert 1000 * cells["rq"] == pytest.approx(steel.cell_rq(heights).ravel(), rel=1e-3)


def test_a_wave_and_its_blur():
    heights = np.tile(2 * np.cos(2 * np.pi * (np.arange(200) + 0.5) / 25), (100, 1))
    scan = probfat.scan(heights, blur=["100 um"], **OPTIONS)
    assert 1000 * scan.cells["rq"] == pytest.approx([np.sqrt(2)] * 8, rel=1e-4)
    assert 1000 * scan.cells["ra"] == pytest.approx([4 / np.pi] * 8, rel=2e-3)
    left = np.exp(-((np.pi * 100 / 250) ** 2) / (4 * np.log(2)))
    assert scan.blur["rq"][1] / scan.blur["rq"][0] == pytest.approx(left, rel=1e-4)


def test_the_commands_cells_serve_a_study_as_the_scan_does(run):
    rng = np.random.default_rng(1)
    np.save("plate.npy", steel.Plate.random(rng).heights(rng))
    flags = [word for key, value in OPTIONS.items() for word in (f"--{key.replace('_', '-')}", value)]
    assert run("scan", "plate.npy", *flags, "--out", "out").code == 0
    assert len(pd.read_csv("out/cells.csv")) == 64
    study = {"method": "corrosion", "sn": BASQUIN, "loading": {"segments": [{"amplitude": "300 MPa"}]}}
    study["roughness"] = {"unit": "um", "intercept": 1.3, "slope": 0.03, "sigma": 0.05}
    sources = {"file": "out/cells.csv"}, {"scan": "plate.npy", "pixel": "10 um", "height_unit": "um", "size": "0.5 mm"}
    first, second = (probfat.assess(study | {"cells": source}).curve.median_life for source in sources)
    assert first == pytest.approx(second, rel=1e-4)
