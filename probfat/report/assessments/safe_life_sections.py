"""What a safe-life result adds to the report."""

from functools import partial

from probfat import formatting
from probfat.calibration.sn.fit import SNFit
from probfat.formatting import number, percent
from probfat.life.loads.local_stress import RULE_NAMES
from probfat.report.assessments.damage_plots import plot_damage
from probfat.report.document import Plot, Section, facts, files_grid
from probfat.report.fits.sn_document import sn_sections
from probfat.studies.results.assessment import Assessment


def safe_life_facts(assessment: Assessment) -> dict[str, str | None]:
    top = formatting.life(assessment.curve.details["top_of_scatter"]["life"], assessment.curve.life_unit)
    return {"Top-of-scatter life": f"{top} (curve at -3 sigma, loads at +3 sd)"}


def safe_life_sections(assessment: Assessment) -> list[Section]:
    details, fit = assessment.curve.details, assessment.fits.get("sn")
    outside = details["damage_outside_tests"]
    mission = {
        "Cycles": number(details["cycles_per_mission"], 7),
        "Damage, typical part": number(details["damage_per_mission"], 3),
        "Damage, top of scatter": number(details["top_of_scatter"]["damage_per_mission"], 3),
        "Damage outside the tests": outside
        and ", ".join(f"{percent(share) if share else 'none'} {side}" for side, share in outside.items()),
        "Mean-stress rule": RULE_NAMES.get(details["mean_stress"], "none"),
        "Miner's rule": details["miner"],
    }
    readings = assessment.curve.model.stress.loading.readings  # type: ignore[attr-defined]
    damage = Section(
        "Where the damage comes from",
        [
            Plot("damage", "For a typical part under the nominal load.", partial(plot_damage, assessment.curve)),
            facts("One mission", mission),
            *files_grid("Load files read", readings),
        ],
    )
    if not isinstance(fit, SNFit):
        return [damage]
    curve, checks = sn_sections(fit, brief=False)
    return [curve, damage, checks]
