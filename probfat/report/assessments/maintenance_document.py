"""A maintenance plan, sorted by what is due first."""

import math
from functools import partial
from typing import Any

from probfat.formatting import counted, number
from probfat.life.maintenance.prescription import ON_CURVE, Prescription
from probfat.life.stress_life.quantile_curves import share
from probfat.report.assessments.maintenance_plots import MOST_NUMBERED, plot_parts
from probfat.report.document import Document, Grid, Plot, Section, columns_text, facts
from probfat.studies.results.maintenance_plan import MaintenancePlan, duration

_ROWS_PRINTED = 50
_HEADER = ["Part", "Category", "Allowed cycles", "Period", "Service", "Proof load", "Replace"]
_RULES = {
    "Category 4": "Proof load to twice the working load and inspect for cracks, in the time that a crack takes to "
    "grow from 1% to 2% of the thickness. Replace at half the allowed cycles, or if cracked.",
    "Category 3": "Inspect for cracks after each tenth of the allowed cycles. Replace at half of them, or if cracked.",
    "Category 2": "Inspect for cracks after each tenth of the allowed cycles. Replace if cracked.",
    "Category 1": "No service. Replace if it no longer works.",
    "Source": "E. Penniman, AOP Mechanical Assembly Fatigue Plan, NEON.DOC.002479, 2015",
}


def maintenance_document(plan: MaintenancePlan) -> Document:
    ranked = dict(enumerate(plan.by_due, 1))
    rows = [_row(rank, part) for rank, part in ranked.items()]
    rest = rows[_ROWS_PRINTED:]
    note = f"{counted(len(rest), 'more part')} follow on the page and in plan.csv." if rest else ""
    grids: list[Grid | Plot] = [Grid("Due first at the top", _HEADER, rows[:_ROWS_PRINTED], note, brief=True)]
    if rest:
        grids.append(Grid("Continued", _HEADER, rest))
    reasons = [
        [_name(rank, part), " ".join([part.reason, *(f"Warning: {text}" for text in part.cautions.values())])]
        for rank, part in ranked.items()
    ]
    sections = [
        Section("The plan", [*grids, facts("The categories", _RULES)]),
        Section("Why", [Grid("The reason for each category", ["Part", "Reason"], reasons)]),
        Section("The parts on their curves", _plots(plan, ranked)),
        Section("Inputs", [_inputs(ranked), _sources(plan)]),
    ]
    fits = {f"{key}-fit": fit for key, fit in plan.fits.items()}
    return Document.of(plan, plan.title, sections, tables={"plan": _columns(plan.by_due)}, fits=fits)


def _name(rank: int, part: Prescription) -> str:
    return f"{rank}. {part.duty.name}"


def _row(rank: int, part: Prescription) -> list[str]:
    unstated = "2 x working" if part.category == 4 else "-"
    replace = part.to_dict()["replace"] if part.replace_years is None else f"{duration(part.replace_years)}, or cracked"
    return [
        _name(rank, part),
        str(part.category),
        number(math.floor(part.cycles * (1 + 1e-9)), 12),
        "-" if part.period_years is None else duration(part.period_years),
        {4: "proof, inspect", 1: "-"}.get(part.category, part.service),
        unstated if part.proof_load is None else f"{number(part.proof_load)} kN",
        replace,
    ]


def _plots(plan: MaintenancePlan, ranked: dict[int, Prescription]) -> list[Grid | Plot]:
    plots: list[Grid | Plot] = []
    for i, (label, curve) in enumerate(plan.curves.items(), 1):
        parts = {rank: part for rank, part in ranked.items() if part.duty.curve == label}
        numbered = "as in the plan" if len(parts) <= MOST_NUMBERED else f"for the {MOST_NUMBERED} that are due first"
        caption = f"{label}: {counted(len(parts), 'part')} on the {share(curve.survival)} curve, numbered {numbered}."
        if any(part.level != ON_CURVE for part in parts.values()):
            caption += " A triangle is a part whose stress is too low for the curve, so that its cycles are capped."
        plots.append(Plot(f"curve-{i}", caption, partial(plot_parts, label, curve, parts)))
    return plots


def _inputs(ranked: dict[int, Prescription]) -> Grid:
    header = ["Part", "Curve", "Stress [MPa]", "Cycles a year", "Consequence", "Thickness [mm]", "Growth [mm/cycle]"]
    rows = []
    for rank, part in ranked.items():
        duty = part.duty
        stress = number(duty.stress) + ("" if duty.ratio is None else f", R = {number(duty.ratio, 2)}")
        growth = "-" if part.category < 4 else number(duty.growth_rate) if duty.growth_rate else "law"
        cells = [stress, number(duty.frequency or None), duty.consequence, number(duty.thickness or None), growth]
        rows.append([_name(rank, part), duty.curve, *cells])
    return Grid("The parts, as they were read", header, rows)


def _sources(plan: MaintenancePlan) -> Grid:
    reading, found = plan.study.reading, {"Study": plan.source}
    if reading:
        found["Parts"] = f"{reading.source}: {columns_text(reading.columns)}"
    found |= {entry.name: f"{entry.source}. Range: {entry.valid_range}" for entry in plan.study.entries}
    found |= {f"{key}-fit.nc": f"{fit.description}, from {fit.reading.source}" for key, fit in plan.fits.items()}
    return facts("Sources", found)


def _columns(prescriptions: list[Prescription]) -> dict[str, list[Any]]:
    records = [
        prescription.to_dict() | {"warnings": " ".join(prescription.cautions.values())}
        for prescription in prescriptions
    ]
    return {key: [math.nan if record[key] is None else record[key] for record in records] for key in records[0]}
