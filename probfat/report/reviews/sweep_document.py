"""The report of a study run for several values of its keys."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError
from probfat.estimate import ENDS
from probfat.formatting import number
from probfat.report.axes import BLUE, GREY, Axes, finished, prepared
from probfat.report.document import Document, Grid, Plot, Section
from probfat.studies.sensitivity.answers import Answer
from probfat.studies.sensitivity.sweep import Run, Sweeps, text_of
from probfat.studies.sensitivity.variations import shown

_MOST_PARTS = 40


def sweep_document(sweeps: Sweeps) -> Document:
    sections = []
    for i, key in enumerate(sweeps.runs, start=1):
        name = sweeps.deciding(key)
        parts: list[Grid | Plot] = [_grid(sweeps, key)]
        if np.any((sweeps.values(key, name) > 0) & (sweeps.values(key, name) < math.inf)):
            caption = (
                f"{sweeps.answers(key)[name].label} against {key}, with the 90% interval where there is one. "
                "An answer of 0, or one that is never reached, is not drawn."
            )
            parts.insert(0, Plot(f"sweep-{i}", caption, partial(_plot, sweeps, key, name)))
        if 1 < len(sweeps.base.components) <= _MOST_PARTS:
            parts.append(_parts_grid(sweeps, key))
        sections.append(Section(key, parts))
    sections.append(Section("Record", []))
    fits = {key: fit for run in sweeps.all_runs for key, fit in run.unconverged.items()}
    return Document.of(sweeps, f"Sweep: {sweeps.title}", sections, tables={"sweep": _columns(sweeps)}, fits=fits)


def _heading(answer: Answer) -> str:
    return answer.label + (f" [{answer.unit}]" if answer.unit else "")


def _labelled(sweeps: Sweeps, key: str) -> list[tuple[str, Run]]:
    return [("as written", sweeps.base), *((shown(run.value), run) for run in sweeps.runs[key])]


def _grid(sweeps: Sweeps, key: str) -> Grid:
    answers, runs = sweeps.answers(key), _labelled(sweeps, key)
    judged = any(run.verdict for _, run in runs)
    rows = [
        [label, *(text_of(run.answers[name]) if name in run.answers else "-" for name in answers)]
        + [run.verdict or "-"] * judged
        for label, run in runs
    ]
    intervals = sweeps.values(key, "inspection_interval")
    note = "An interval of 0 means that none serves, and an infinite one that none is needed."
    header = ["Value", *map(_heading, answers.values()), *["Target"] * judged]
    return Grid(key, header, rows, note * bool(np.isin(intervals, [0, math.inf]).any()), brief=True)


def _parts_grid(sweeps: Sweeps, key: str) -> Grid:
    runs, cells = _labelled(sweeps, key), {}
    for label, run in runs:
        for component in run.components:
            cells[component["name"], label] = f"{number(component['due_years'] or math.inf)} ({component['category']})"
    names = dict.fromkeys(name for name, _ in cells)
    rows = [[name, *(cells.get((name, label), "-") for label, _ in runs)] for name in names]
    return Grid("Years until each part is due, and its category", ["Part", *(label for label, _ in runs)], rows)


def _columns(sweeps: Sweeps) -> dict[str, Any]:
    rows = [("", "as written", sweeps.base)]
    rows += [(key, shown(run.value), run) for key, runs in sweeps.runs.items() for run in runs]
    columns: dict[str, Any] = {"key": [row[0] for row in rows], "value": [row[1] for row in rows]}
    for name in dict.fromkeys(name for run in sweeps.all_runs for name in run.answers):
        for end in ENDS:
            values = [getattr(run.answer(name), end) for *_, run in rows]
            if end == "estimate" or not np.isnan(values).all():
                columns[name if end == "estimate" else f"{name}_{end}"] = values
    return columns


def _as_numbers(values: list[Any]) -> tuple[np.ndarray, str] | None:
    """The values and their unit, if all are numbers in one."""
    with suppress(InputError):
        amounts, names = zip(*(units.split(shown(value)) for value in values), strict=True)
        if len(set(names)) == 1 and len(set(amounts)) == len(amounts) > 1 and " " not in names[0].replace(" m^", ""):
            return np.array(amounts), names[0]
    return None


def _plot(sweeps: Sweeps, key: str, name: str, ax: Axes) -> Axes:
    runs, answer = sweeps.runs[key], sweeps.answers(key)[name]
    numbers = _as_numbers([run.value for run in runs])
    x, unit = numbers or (np.arange(len(runs)), "")
    table = np.array([[getattr(run.answer(name), end) for run in runs] for end in ENDS])
    order, drawn = np.argsort(x), np.where((table > 0) & (table < np.inf), table, np.nan)
    wide_x, wide_y = numbers and x.max() > 15 * x.min() > 0, np.nanmax(drawn) > 8 * np.nanmin(drawn)
    ax = prepared(ax, key + f" [{unit}]" * bool(unit), _heading(answer), "x" * bool(wide_x) + "y" * bool(wide_y))
    ax.plot(x[order], drawn[0, order], "o-" if numbers else "o", color=BLUE, label=answer.label)
    if (drawn[1] < drawn[2]).any():
        ax.vlines(x, drawn[1], drawn[2], color=BLUE, alpha=0.25, linewidth=7, label="90% interval")
    if 0 < sweeps.base.answer(name) < math.inf:
        ax.axhline(sweeps.base.answer(name), color=GREY, linestyle="--", linewidth=1, label="As written")
    if not wide_y:  # from 0, so that a change of no account looks like one
        ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
        ax.yaxis.set_major_formatter(lambda value, _: number(value))
    if not numbers:
        ax.set_xticks(x, [shown(run.value)[-24:] for run in runs], parse_math=False, fontsize=9 - 3 * (len(runs) > 5))
        ax.set_xlim(-0.5, len(runs) - 0.5)
    ax.figure.subplots_adjust(left=0.15)
    return finished(ax)
