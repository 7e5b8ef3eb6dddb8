"""A diagram of a total-life study: its stages, the models behind each, and where they come from."""

import textwrap
from pathlib import Path
from typing import Any

from probfat import formatting
from probfat.life.inputs import Inputs
from probfat.report.axes import BLUE, GREEN, GREY, ORANGE, Axes
from probfat.studies.methods.total_life import TotalLifeStudy
from probfat.studies.results.assessment import Assessment

_COLOURS = {"fitted to": BLUE, "saved fit": BLUE, "library": ORANGE, "given": GREY, "measured": GREEN}
_WIDTH, _HEIGHT = 0.86, 0.8
# A model's name, how it was had, and from what.
Box = tuple[str, str, str]


def plot_chain(assessment: Assessment, ax: Axes) -> None:
    from matplotlib.patches import FancyBboxPatch

    def box(column: int, row: float, title: str, text: str, colour: str, filled: bool) -> None:
        corner, ink = (column - _WIDTH / 2, row - _HEIGHT / 2), "white" if filled else "#202124"
        ax.add_patch(
            FancyBboxPatch(
                corner,
                _WIDTH,
                _HEIGHT,
                "round,pad=0,rounding_size=0.04",
                fc=colour if filled else "white",
                ec=colour,
                lw=1.4,
                zorder=2,
            )
        )
        style: dict[str, Any] = {"ha": "center", "color": ink, "parse_math": False, "zorder": 3}
        ax.text(column, row + 0.22, title, va="center", fontsize=9, weight="bold", **style)
        ax.text(
            column, row + 0.08, textwrap.fill(text, 27, max_lines=3, placeholder="..."), va="top", fontsize=7.5, **style
        )

    stages = _stages(assessment)
    for column, (stage, (outcome, models)) in enumerate(stages.items()):
        box(column, 0, stage, outcome, "#33415c", True)
        arrow = {"arrowstyle": "-|>", "color": GREY, "lw": 1.2, "shrinkA": 0, "shrinkB": 0}
        if column:
            ax.annotate("", (column - _WIDTH / 2, 0), (column - 1 + _WIDTH / 2, 0), arrowprops=arrow)
        if models:
            ax.annotate("", (column, _HEIGHT / 2), (column, len(models)), arrowprops=arrow, zorder=1)
        for row, (name, how, source) in enumerate(models, start=1):
            box(column, row + 0.05, name, f"{how} {source}".strip(), _COLOURS[how], False)
    ax.set(xlim=(-0.5, len(stages) - 0.5), ylim=(-0.5, max(2, *(len(models) for _, models in stages.values())) + 0.55))
    ax.set_position((0.01, 0.01, 0.98, 0.98))
    ax.set_axis_off()


def _stages(assessment: Assessment) -> dict[str, tuple[str, list[Box]]]:
    study, curve = assessment.study, assessment.curve
    assert isinstance(study, TotalLifeStudy)
    details, stages = curve.details, {}

    def median(life: float) -> str:
        return f"median {formatting.life(life, curve.life_unit)}"

    if surface := study.notches or study.cells:
        named = {
            "Notch sensitivity": study.notch_sensitivity,
            "Kf by roughness": study.roughness,
            "Ultrasonic": study.ultrasonic,
        }
        noun = "notches" if study.notches else "cells"
        outcome = (
            f"{details[noun]:,} {noun}, typical Kf up to {formatting.number(details['kf_max'], 3)}"
            if noun in details
            else "no notches"
        )
        stages["Damage"] = (
            outcome,
            [*_boxes(named), (noun.capitalize(), "measured", f"in {Path(surface.reading.source).name}")],
        )
    loads = ("Loading", "given", f"as {formatting.counted(len(study.loading.segments), 'segment')}, for both stages")
    stages["First crack"] = (
        median(details["median_initiation_life"]),
        [*_boxes({"S-N curve": study.sn, "Strain-life curve": study.strain_life}), loads],
    )
    stages["Growth"] = (
        median(details["median_growth_life"]),
        [*_boxes({"Growth law": study.growth}), ("Geometry", "given", f"as {study.crack.solution.name}")],
    )
    chance = assessment.probability_at_target
    outcome = (
        median(curve.median_life)
        if chance is None
        else f"Pf {formatting.probability(chance)} by {formatting.life(assessment.target_life or 0, curve.life_unit)}"
    )
    methods = {
        inspection.name or f"Detection {i}": inspection.pod
        for i, inspection in enumerate(study.inspections[:3], start=1)
    }
    stages["Fracture, unseen" if methods else "Fracture"] = outcome, _boxes(methods)
    return stages


def _boxes(tables: dict[str, Any]) -> list[Box]:
    return [(name[:20], *_source(table)) for name, table in tables.items() if table is not None]


def _source(table: Any) -> tuple[str, str]:
    if table.library:
        return "library", f"entry {table.library}"
    if table.tests is None:
        return "given", "as draws" if Inputs.of_tables(table=table).variables else "as parameters"
    name = Path(table.tests.reading.source).name
    return ("fitted to", name) if table.data is not None else ("saved fit", f"of {name}")
