"""Maps of cells, and what a scan's cells add to its report."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from probfat.formatting import number, percent
from probfat.numerics.arrays import Floats
from probfat.report.axes import BLUE, GREEN, ORANGE, Axes, finished, prepared
from probfat.report.document import Grid, Plot, Section
from probfat.studies.scan import Scan

_MEASURES = {"sq": "Sq of the scan", "rq": "Mean Rq", "ra": "Mean Ra"}


def plot_cells(places: Mapping[str, Floats], values: Floats, label: str, ax: Axes, **colours: Any) -> Axes:
    """Tiles where the cells lie on a grid, and squares where they do not."""
    prepared(ax, "x [mm]", "y [mm]").grid(False)
    x, y = (places.get(axis, np.zeros(len(values))) for axis in "xy")
    (xs, columns), (ys, rows) = (np.unique(places.round(6), return_inverse=True) for places in (x, y))
    colours = {"cmap": "YlOrRd"} | colours
    if len(xs) * len(ys) <= 4 * len(values) and min(len(xs), len(ys)) > 1:
        grid = np.full((len(ys), len(xs)), np.nan)
        np.fmax.at(grid, (rows, columns), values)
        shown: Any = ax.pcolormesh(xs, ys, grid, **colours)
        ax.set_aspect("equal")
    else:
        order = np.argsort(values)
        shown = ax.scatter(x[order], y[order], 50, values[order], marker="s", edgecolors="#9aa0a6", lw=0.3, **colours)
    ax.invert_yaxis()
    ax.figure.colorbar(shown, ax=ax, label=label)
    return ax


def cell_table(scan: Scan) -> dict[str, dict[str, Floats]]:
    if not (cells := scan.cells):
        return {}
    columns = {f"{axis} [mm]": cells[axis] for axis in "xy"} | {
        f"{name} [um]": 1000 * cells[name] for name in ("ra", "rq")
    }
    return {"cells": columns | {"cell size [mm]": np.full(len(cells["rq"]), scan.options.cell_size)}}  # type: ignore[attr-defined]


def cell_section(scan: Scan) -> Section:
    blur = scan.blur
    rows = [
        [number(1000 * blur["width"][i]) if i else "none"]
        + [number(1000 * blur[name][i]) for name in ("sq", "ra", "rq", "rq_max")]
        + [percent(blur["rq"][i] / max(blur["rq"][0], 1e-300))]
        for i in range(len(blur["width"]))
    ]
    header = ["Blur", "Sq", "Mean Ra", "Mean Rq", "Largest Rq", "Rq left"]
    note = "A blur is a Gaussian's full width at half maximum. A calibration holds only at its own resolution."
    return Section(
        "Roughness in cells",
        [
            Plot(
                "cells",
                "Rq about each cell's own plane.",
                partial(plot_cells, scan.cells, 1000 * scan.cells["rq"], "Rq [µm]"),
            ),
            Plot("blur", "What a coarser instrument would see.", partial(_plot_blur, blur)),
            Grid(f"Roughness of {len(scan.cells['rq']):,} cells, in µm", header, rows, note, brief=True),
        ],
    )


def _plot_blur(blur: Mapping[str, Floats], ax: Axes) -> None:
    prepared(ax, "Full width of the blur at half maximum [µm]", "Share of the unblurred roughness")
    for (name, label), colour in zip(_MEASURES.items(), (BLUE, ORANGE, GREEN), strict=True):
        ax.plot(1000 * blur["width"], blur[name] / max(blur[name][0], 1e-300), "o-", color=colour, ms=4, label=label)
    ax.set(xlim=(0, None), ylim=(0, 1.05))
    finished(ax, "lower left")
