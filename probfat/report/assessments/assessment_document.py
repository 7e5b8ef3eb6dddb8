"""The result of a study."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from probfat import formatting
from probfat.formatting import number, percent
from probfat.inference.fit import Fit
from probfat.life.curve import LifeCurve
from probfat.report.assessments.chain_diagram import plot_chain
from probfat.report.assessments.corrosion_sections import corrosion_facts, corrosion_sections, site_tables
from probfat.report.assessments.damage_tolerance_sections import damage_tolerance_facts, damage_tolerance_sections
from probfat.report.assessments.life_plots import plot_hazard, plot_life_curve
from probfat.report.assessments.safe_life_sections import safe_life_facts, safe_life_sections
from probfat.report.assessments.total_life_sections import total_life_facts, total_life_sections
from probfat.report.axes import Axes
from probfat.report.document import Document, Grid, Plot, Section, facts
from probfat.studies.results.assessment import Assessment
from probfat.uncertainty.distributions import Distribution

# For each method: its own lines among the results, and its own sections.
_BY_METHOD = {
    "function": (lambda _: {}, lambda _: []),
    "corrosion": (corrosion_facts, corrosion_sections),
    "total-life": (total_life_facts, total_life_sections),
    "safe-life": (safe_life_facts, safe_life_sections),
    "damage-tolerance": (damage_tolerance_facts, damage_tolerance_sections),
}
_ANSWER = "Failure probability against life"
_PROBABILITIES = (0.5, 1e-2, 1e-3, 1e-5, 1e-7, 1e-9)


def curve_document(curve: LifeCurve) -> Document:
    """Of a method called from Python. It also gives the lives at several probabilities."""
    assessment = Assessment(curve)
    document = assessment_document(assessment)
    rows, warnings = [], []
    for probability in _PROBABILITIES:
        life, name = curve.life_with_band(probability), formatting.probability(probability)
        warned = curve.accuracy_at(life, probability).warnings(f"The life at {name}", of_life=True)
        text = "never reached" if life == np.inf else life.text(curve.life_unit)
        rows.append([name, text + " (not resolved)" * bool(warned)])
        warnings += warned
    answer = next(section for section in document.sections if section.title == _ANSWER)
    answer.parts.insert(1, Grid("Lives", ["Failure probability", "Life"], rows, brief=True))
    warnings = [*document.warnings, *warnings[:1]]
    return replace(document, warnings=warnings, result=document.result | {"warnings": warnings})


def assessment_document(assessment: Assessment) -> Document:
    curve = assessment.curve
    own_facts, own_sections = _BY_METHOD[assessment.method]
    caption = "Decide by the line." + (
        " It averages over what is not known, and the band shows how much that is. Far in the tail the line lies "
        "above the band, because the risk there comes from unlikely curves."
        if len(curve.weights) > 1
        else " All inputs are taken as known, so there is no band."
    )
    answer: list[Grid | Plot] = [
        Plot("failure-probability", caption, partial(_plot_answer, assessment)),
        facts("Results", _common_facts(assessment) | own_facts(assessment) | _accuracy_facts(assessment), brief=True),
    ]
    if assessment.variants:
        answer.append(_variant_grid(assessment))
    if np.count_nonzero(assessment.table["hazard"] > 0) > 5:
        answer.append(Plot("hazard", "The rate of failure among parts still in service.", partial(plot_hazard, curve)))
    inputs = {key: _input_text(value) for key, value in assessment.inputs.items()}
    record = Section("Inputs", [facts(f"Keys of {assessment.source}", inputs)])
    chain = Plot("chain", "Each model of the chain, and where it comes from.", partial(plot_chain, assessment))
    opening = [Section("The chain", [chain])] * (assessment.method == "total-life")
    sections = [*opening, Section(_ANSWER, answer), *own_sections(assessment), record]
    tables = {"curve": assessment.table} | site_tables(curve)
    fits = {f"{key.replace('_', '-')}-fit": fit for key, fit in assessment.fits.items()}
    return Document.of(assessment, assessment.title, sections, tables=tables, fits=fits)


def _plot_answer(assessment: Assessment, ax: Axes) -> None:
    if overlay := assessment.study and assessment.study.overlay:
        ax.plot(overlay.points.x, overlay.points.y, color="#202124", lw=1.3, ls="-.", label=overlay.label, zorder=3)
    plot_life_curve(assessment.curve, ax, probability=assessment.target_probability, life=assessment.target_life)


def _common_facts(assessment: Assessment) -> dict[str, str | None]:
    curve, clock = assessment.curve, assessment.curve.model.clock
    found: dict[str, str | None] = {
        "Median life": formatting.life(curve.median_life, clock.unit)
        + ", without inspections" * ("uninspected" in curve.variants),
        "Counts": f"the first failure among {curve.count:,}" if curve.count > 1 else None,
        "Given": f"no failure in the first {formatting.life(curve.survived, clock.unit)}" if curve.survived else None,
    }
    lives = {"life_at_target": assessment.life_at_target, "probability_at_target": assessment.target_life}
    for name, rate in assessment.hazards.items():
        if not np.isfinite(rate):
            continue
        text = f"{formatting.probability(rate)} per {clock.one}"
        if clock.per_mission != 1:
            text += f", {formatting.probability(rate * clock.per_mission)} per mission"
        found[f"Hazard at {formatting.life(lives[name] or 0, clock.unit)}"] = text
    return found


def _accuracy_facts(assessment: Assessment) -> dict[str, str | None]:
    errors = [
        f"{percent(min(accuracy.of_life, 9.99))} in the life"
        if name == "life_at_target"
        else f"{percent(accuracy.of_probability)} in the probability"
        for name, accuracy in assessment.accuracy.items()
        if accuracy.reached and accuracy.probability > 1e-12
    ]
    answers = [answer for answer in (assessment.life_at_target, assessment.probability_at_target) if answer]
    is_outside = any(answer < 0.99 * answer.lower or answer > 1.01 * answer.upper for answer in answers)
    why = "a few pessimistic fits, which the tests cannot rule out, carry this risk; more tests would settle it"
    return {"Outside its interval": why if is_outside else None, "Error of computation": ", ".join(errors)}


def _variant_grid(assessment: Assessment) -> Grid:
    unit = assessment.curve.life_unit
    columns = {
        "median_life": (f"Median [{unit}]", number),
        "life_at_target": (f"Life at target [{unit}]", number),
        "probability_at_target": ("Probability at target life", formatting.probability),
    }
    first = next(iter(assessment.variants.values()))
    shown = {key: column for key, column in columns.items() if first[key] is not None}
    rows = [
        [name, *(style(answers[key] or 0) for key, (_, style) in shown.items())]
        for name, answers in assessment.variants.items()
    ]  # type: ignore[operator]
    title = "Other stages and assumptions" if "initiation" in assessment.variants else "Under other assumptions"
    return Grid(title, ["Variant", *(name for name, _ in shown.values())], rows, brief=True)


def _input_text(value: Any) -> str:
    if isinstance(value, Fit):
        return value.description
    if isinstance(value, dict) and "distribution" in value:
        parameters = {key: _input_text(item) if isinstance(item, dict) else item for key, item in value.items()}
        return repr(Distribution(**parameters))
    if isinstance(value, dict):
        return f"{value['variable']} from {value['posterior']}" + f", in {value.get('unit')}" * ("unit" in value)
    if hasattr(value, "iloc"):
        return f"a table of {formatting.counted(len(value), 'row')}"
    if callable(value):
        return f"the function {getattr(value, '__name__', type(value).__name__)}"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
