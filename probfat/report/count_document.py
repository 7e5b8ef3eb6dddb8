"""The result of a rainflow count."""

from functools import partial
from pathlib import Path

import numpy as np

from probfat.formatting import counted, number
from probfat.io.load_files import Signal
from probfat.io.writers import Records
from probfat.mechanics.rainflow import Cycles
from probfat.report.axes import BLUE, Axes, finished, prepared
from probfat.report.document import Document, Grid, Plot, Section, columns_text, facts

_ROWS_SHOWN = 12


def count_document(signal: Signal, cycles: Cycles, repeating: bool) -> Document:
    """`cycles` are merged, by rising range."""
    reading, unit = signal.reading, f" {signal.unit}" if signal.unit else ""
    total = float(cycles.counts.sum())
    headline = f"{counted(len(signal.values), 'sample')} hold {number(total, 10)} cycles"
    headline += f"; the largest range is {number(cycles.ranges[-1], 6)}{unit}." if total else "."
    residue = (
        "closed into full cycles, as for a history that repeats"
        if repeating
        else "counted as half cycles (`repeating=True` closes it)"
    )
    assumptions = [*reading.assumptions, f"The residue was {residue}."]
    parts: list[Grid | Plot] = [
        facts("What was read", {"File": reading.source, "Columns": columns_text(reading.columns)}, brief=True)
    ]
    if total:
        largest = [
            [number(column[-i], 6) for column in cycles] for i in range(1, min(len(cycles.counts), _ROWS_SHOWN) + 1)
        ]
        parts.insert(
            0, Plot("exceedance", "Cycles with at least this range.", partial(_plot_exceedance, cycles, signal.unit))
        )
        parts.append(Grid("Largest cycles", [f"Range{unit}", f"Mean{unit}", "Count"], largest, brief=True))
    columns = dict(zip(("range", "mean", "count"), cycles, strict=True))
    result = {
        "data": {"file": reading.source, "rows": len(signal.values), "columns": reading.columns},
        "units": {"load": signal.unit},
        "total": total,
        "assumptions": assumptions,
        "warnings": reading.warnings,
        "cycles": Records(columns),
    }
    named = {
        name if name == "count" or not unit else f"{name} [{signal.unit}]": values for name, values in columns.items()
    }
    title = f"Rainflow count of {Path(reading.source).name}"
    return Document(
        title, headline, reading.warnings, assumptions, [Section("Cycles", parts)], result, {"cycles": named}
    )


def _plot_exceedance(cycles: Cycles, unit: str | None, ax: Axes) -> None:
    prepared(ax, "Cumulative cycles", f"Range [{unit}]" if unit else "Range", "x")
    shown = np.unique(np.geomspace(1, len(cycles.counts), 500).round().astype(int)) - 1
    exceeded, ranges = np.cumsum(cycles.counts[::-1])[shown], cycles.ranges[::-1][shown]
    ax.step(np.r_[exceeded[0] / 2, exceeded], np.r_[ranges[0], ranges], where="pre", color=BLUE, lw=2)
    ax.set_ylim(bottom=0)
    finished(ax)
