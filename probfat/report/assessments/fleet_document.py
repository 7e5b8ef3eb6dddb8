"""The result of a fleet."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from probfat import formatting
from probfat.formatting import number, percent
from probfat.io.writers import Entries
from probfat.report.axes import BLUE, GREY, RED, Axes, finished, prepared
from probfat.report.document import Document, Grid, Plot, Section, facts
from probfat.studies.fleet.result import Fleet, Ranked

_BRIEF, _PLOTTED, _ON_THE_PAGE = 10, 25, 2000
_FLOOR = 1e-15


def fleet_document(fleet: Fleet) -> Document:
    parts, opening = fleet.parts, []
    if fleet.counted:
        caption = "Decide by the dots. The bars are 90% credible intervals; far in the tail a dot lies beyond its bar."
        opening.append(Plot("riskiest-parts", caption, partial(_plot_riskiest, fleet)))
    if fleet.counted > 2 and fleet.expected_failures:
        caption = "How much of the fleet's risk goes if the riskiest parts are taken out."
        opening.append(Plot("risk-share", caption, partial(_plot_share, fleet)))
    ranking = [_grid("The riskiest parts", parts[:_BRIEF], 1, brief=True)]
    if len(parts) > _BRIEF:
        note = f"ranking.csv has all {len(parts):,}." * (len(parts) > _ON_THE_PAGE)
        ranking.append(_grid("The others", parts[_BRIEF:_ON_THE_PAGE], _BRIEF + 1, note=note))
    sections = [
        *failure_section("Parts without a result", fleet.failed),
        Section("The fleet", [facts("Results", _facts(fleet), brief=True), *opening]),
        Section("Ranking", [*ranking]),
        Section("Inputs", [facts("Files", fleet.inputs)]),
    ]
    result = fleet.summary() | {"ranking": Entries(fleet.entries)}
    tables = {"ranking": fleet.ranking, "failed": {"part": list(fleet.failed), "error": list(fleet.failed.values())}}
    return Document.of(fleet, fleet.title, sections, result=result, tables=tables)


def failure_section(title: str, failed: Mapping[str, str]) -> list[Section]:
    shown = dict(list(failed.items())[:_ON_THE_PAGE])
    return [Section(title, [facts(f"{len(failed):,} in all; failed.csv lists them", shown)])] * bool(failed)


def _facts(fleet: Fleet) -> dict[str, str | None]:
    total, worst = len(fleet.parts) + len(fleet.failed), max(fleet.errors.values())
    notes = [f"{len(fleet.failed):,} without a result"] * bool(fleet.failed)
    notes += [f"{fleet.reused:,} kept from an earlier run"] * bool(fleet.reused)
    found: dict[str, str | None] = {"Parts": "; ".join([f"{total:,}", *notes])}
    if fleet.expected_failures and fleet.counted > 2:
        shares = np.cumsum([part.probability for part in fleet.parts[: fleet.counted]]) / fleet.expected_failures
        found["Half of the risk"] = f"lies in {formatting.counted(int(np.searchsorted(shares, 0.5)) + 1, 'part')}"
    found["Shared unknowns"] = ", ".join(f"{key} ({count:,} parts)" for key, count in fleet.shared.items())
    return found | {"Error of computation": f"{percent(worst)} in the totals" if fleet.expected_failures else None}


def _grid(title: str, parts: list[Ranked], first: int, brief: bool = False, note: str = "") -> Grid:
    def chance(value: float) -> str:
        return "-" if math.isnan(value) else formatting.probability(value)

    def life(value: float, part: Ranked) -> str:
        return "-" if math.isnan(value) else formatting.life(value, part.life_unit)

    columns: dict[str, Callable[[Ranked], str]] = {
        "Probability": lambda part: chance(part.probability),
        "90% interval": lambda part: (
            f"{chance(part.lower)} to {chance(part.upper)}" if part.lower < part.upper else "-"
        ),
        "Survived": lambda part: life(part.survived or math.nan, part),
        "By": lambda part: life(part.life, part),
        "Target": lambda part: part.verdict.upper() if part.verdict and not part.meets_target else part.verdict or "-",
        "Life at target": lambda part: life(part.life_at_target, part),
    }
    cells = {name: texts for name, text in columns.items() if set(texts := list(map(text, parts))) != {"-"}}
    names = [f"{rank:,}. {part.part}" for rank, part in enumerate(parts, start=first)]
    return Grid(title, ["Part", *cells], list(map(list, zip(names, *cells.values(), strict=True))), note, brief)


def _plot_riskiest(fleet: Fleet, ax: Axes) -> None:
    parts = fleet.parts[: min(fleet.counted, _PLOTTED)]
    prepared(ax, "Probability of failure", "", "x")
    values, places = np.array([(part.probability, part.lower, part.upper) for part in parts]), np.arange(len(parts))
    targets = {part.target_probability for part in parts if part.target_probability > 0}
    dots = np.maximum(values[:, 0], _FLOOR)
    left = min(max(values[:, 1].min(), dots.min() / 100), dots.min(), *targets) / 2
    ax.hlines(places, np.maximum(values[:, 1], left), np.maximum(values[:, 2], left), color=BLUE, alpha=0.3, lw=4)
    ax.scatter(dots, places, c=[RED if part.meets_target is False else BLUE for part in parts], s=22, zorder=3)
    if len(targets) == 1:
        ax.axvline(min(targets), color=RED, lw=1, ls="--", label=f"Target {formatting.probability(min(targets))}")
    labels = [part.part if len(part.part) <= 24 else f"…{part.part[-23:]}" for part in parts]
    ax.set_yticks(places, labels, fontsize=8, parse_math=False)
    ax.set(xlim=(left, min(2 * max(values.max(), _FLOOR, *targets), 1.2)), ylim=(len(parts) - 0.4, -0.6))
    ax.figure.subplots_adjust(left=0.04 + 0.009 * max(map(len, labels)))
    finished(ax)


def _plot_share(fleet: Fleet, ax: Axes) -> None:
    prepared(ax, "Riskiest parts taken out", "Share of the expected failures that goes [%]")
    shares = np.cumsum([0, *(part.probability for part in fleet.parts[: fleet.counted])])
    ax.plot(100 * shares / shares[-1], color=BLUE, lw=2, label="By the ranking")
    ax.plot([0, fleet.counted], [0, 100], color=GREY, lw=1, ls=":", label="At random")
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.xaxis.set_major_formatter(lambda value, _: number(value, 7))
    ax.set(xlim=(0, fleet.counted), ylim=(0, 102))
    finished(ax, "lower right")
