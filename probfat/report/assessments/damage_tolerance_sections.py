"""What a damage-tolerance result adds to the report."""

from functools import partial

from probfat import formatting
from probfat.formatting import listed, number
from probfat.life.cracks.crack_model import CrackModel
from probfat.report.assessments.crack_plots import plot_crack_growth, plot_failure_diagram, plot_interval_risk
from probfat.report.document import Grid, Plot, Section, files_grid
from probfat.report.fits.growth_document import growth_section
from probfat.report.fits.pod_document import plot_given_pod, pod_section
from probfat.studies.results.assessment import Assessment


def damage_tolerance_facts(assessment: Assessment) -> dict[str, str | None]:
    details, unit = assessment.curve.details, assessment.curve.life_unit
    size, stepped, ceiling = (
        details[key] for key in ("critical_size_mm", "cycle_by_cycle_life", "anomaly_probability")
    )
    typical = formatting.life(details["typical_life"], unit)
    return {
        "Critical size": size and f"{number(size)} mm, by {details['critical_by']}",
        "Typical crack's life": typical + (f"; cycle by cycle {formatting.life(stepped, unit)}" if stepped else ""),
        "Latest first inspection": _latest_start(assessment),
        "Chance of any anomaly": ceiling and f"{formatting.probability(ceiling)}, the most that the risk can reach",
    }


def _latest_start(assessment: Assessment) -> str | None:
    first = assessment.curve.details.get("latest_first_inspection")
    if first is None:
        return None
    return "none is needed" if first == assessment.target_life else formatting.life(first, assessment.curve.life_unit)


def damage_tolerance_sections(assessment: Assessment) -> list[Section]:
    curve, model = assessment.curve, assessment.curve.model
    assert isinstance(model, CrackModel)
    caption = "Cracks that no inspection finds. The band holds scatter and what is not known alike."
    growth: list[Grid | Plot] = [
        Plot("crack-growth", caption, partial(plot_crack_growth, curve, life=assessment.target_life))
    ]
    readings = [*model.part.loading.readings, *model.part.readings]
    growth += files_grid("Files read", readings)
    if model.part.diagram is not None:
        caption = "Under the limit load, a crack is critical where its path leaves the diagram."
        growth.append(Plot("failure-diagram", caption, partial(plot_failure_diagram, curve)))
    sections = [Section("Crack growth", growth)]
    if model.schedules:
        sections.append(_inspection_section(assessment, model))
    if model.part.fit is not None:
        sections.append(growth_section(model.part.fit, brief=False))
    for i, schedule in enumerate(model.schedules, start=1):
        if schedule.fit is not None and f"pod-{i}" in assessment.fits:
            sections.append(pod_section(schedule.fit, f"pod-{i}", f"Detection: {schedule.name(i)}", brief=False))
    return sections


def _inspection_section(assessment: Assessment, model: CrackModel) -> Section:
    curve, unit = assessment.curve, assessment.curve.life_unit
    fixed = curve.details["deterministic_intervals"] or [None] * len(model.schedules)
    rows = []
    for i, (schedule, interval) in enumerate(zip(model.schedules, fixed, strict=True), start=1):
        when = [f"at {listed([number(time) for time in schedule.listed])}"] * bool(schedule.listed)
        when += [
            f"every {number(schedule.every)}" + f" from {number(schedule.start)}" * (schedule.start != schedule.every)
        ] * bool(schedule.every)
        rows.append([schedule.name(i), ", then ".join(when) or "none", number(interval)])
    note = (
        "The deterministic interval divides the typical crack's life so that the product of its misses "
        "meets the target."
    )
    parts: list[Grid | Plot] = [
        Grid("Inspection plan", ["Method", f"When [{unit}]", f"Deterministic interval [{unit}]"], rows, note, True)
    ]
    if "risk_by_interval" in curve.details:
        caption = (
            "Risk peaks where the last inspection falls just at the target life, so every shorter interval "
            "is checked too."
        )
        parts.append(
            Plot(
                "interval-risk", caption, partial(plot_interval_risk, curve, probability=assessment.target_probability)
            )
        )
    for i, schedule in enumerate(model.schedules, start=1):
        if schedule.fit is None:
            parts.append(
                Plot(
                    f"pod-{i}",
                    f"{schedule.name(i)}: the detection curve.",
                    partial(plot_given_pod, schedule.inspection.pod),
                )
            )
    return Section("Inspections", parts)
