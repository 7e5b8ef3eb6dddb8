"""What a total-life result adds to the report."""

from probfat import formatting
from probfat.formatting import number
from probfat.report.assessments.corrosion_sections import corrosion_facts, corrosion_sections
from probfat.report.assessments.damage_tolerance_sections import damage_tolerance_facts, damage_tolerance_sections
from probfat.report.document import Grid, Section
from probfat.studies.results.assessment import Assessment


def total_life_facts(assessment: Assessment) -> dict[str, str | None]:
    curve, details = assessment.curve, assessment.curve.details
    low, high = map(number, details["growth_life_range"])
    by = formatting.life(assessment.target_life or curve.median_life, curve.life_unit)
    found, cracks = details["detection_probability"], damage_tolerance_facts(assessment)
    return {
        "Median life to a crack": formatting.life(details["median_initiation_life"], curve.life_unit),
        "Median life in growth": formatting.life(details["median_growth_life"], curve.life_unit)
        + f" (90% of cracks: {low} to {high})" * (low != high),
        "Chance of finding a crack": None
        if found is None
        else f"{formatting.probability(found)} for each part, by {by}",
        **{name: cracks[name] for name in ("Latest first inspection", "Critical size")},
        **corrosion_facts(assessment),
    }


def total_life_sections(assessment: Assessment) -> list[Section]:
    sections = [*corrosion_sections(assessment), *damage_tolerance_sections(assessment)]
    if finds := assessment.curve.details.get("detection_by_inspection"):
        rows = [[number(life), formatting.probability(chance)] for life, chance in zip(*finds.values(), strict=True)]
        header, note = (
            [f"Life [{assessment.curve.life_unit}]", "Chance"],
            "Of all parts, the share that leaves service there.",
        )
        inspections = next(section for section in sections if section.title == "Inspections")
        inspections.parts.append(Grid("Cracks found at each inspection", header, rows, note))
    return sections
