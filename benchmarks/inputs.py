"""Synthetic inputs, which both sides of a comparison read from the same file."""

from pathlib import Path

import numpy as np

PITS = 2000


def laminate_tests(folder: Path, reference: Path | None) -> Path:
    return reference / "data/sn/laminate_panel.csv" if reference else synthetic_laminate(folder, 125)


def synthetic_laminate(folder: Path, count: int) -> Path:
    """Tests on the laminate's published curve, at its five stresses."""
    rng, stress = np.random.default_rng(0), np.repeat([380, 340, 300, 280, 270], count // 5)
    life = np.exp(37.18 - 5.1 * np.log(stress - rng.lognormal(5.366, 0.031, count)) + rng.normal(0, 0.289, count))
    path, rows = folder / f"laminate-{count}.csv", np.column_stack([stress, np.minimum(life, 2e7), life >= 2e7])
    np.savetxt(path, rows, "%d", ",", header="stress,cycles,runout", comments="")
    return path


def coupon_scan(folder: Path) -> Path:
    """Of the size of the published scans: fine roughness and pits that do not touch, in micrometres."""
    from scipy import ndimage

    rng, size = np.random.default_rng(0), 5365
    heights = ndimage.gaussian_filter(rng.standard_normal((size, size), dtype=np.float32), 3)
    y, x = np.mgrid[-40:40, -40:40]
    places = rng.permutation(np.mgrid[: size - 120 : 116, : size - 120 : 116].reshape(2, -1).T)[:PITS]
    for row, column in places + rng.integers(0, 36, (PITS, 2)):
        radius = rng.uniform(4, 14)
        pit = rng.uniform(0.9, 1.5) * radius * np.exp(-(x**2 + y**2) / radius**2)
        heights[row : row + 80, column : column + 80] -= pit
    np.save(folder / "coupon.npy", heights)
    return folder / "coupon.npy"


def saved(folder: Path, name: str, values: np.ndarray) -> Path:
    np.save(folder / f"{name}.npy", values)
    return folder / f"{name}.npy"
