"""The few numbers that stand for a study's result, whatever its method."""

import math
from typing import NamedTuple

from probfat.estimate import Estimate
from probfat.studies.results.assessment import Assessment
from probfat.studies.results.maintenance_plan import MaintenancePlan
from probfat.studies.running import Result

_PLANNED = {"inspection_interval": "Inspection interval", "latest_first_inspection": "Latest first inspection"}


class Answer(NamedTuple):
    """`unit` is None for a probability. A life that is never reached is infinite, and an unknown one NaN."""

    label: str
    unit: str | None
    value: Estimate


def answers_of(result: Result) -> dict[str, Answer]:
    """By their JSON keys, the one that decides first."""
    if isinstance(result, MaintenancePlan):
        return _of_plan(result)
    unit, found = result.life_unit, {}
    details = result.curve.details if isinstance(result, Assessment) else {}
    if details.get("inspection_needed") is not None:
        without = 0.0 if details["inspection_needed"] else math.inf  # none serves, or none is needed
        details = details | {"inspection_interval": details.get("inspection_interval") or without}
    for key, label in _PLANNED.items():
        if details.get(key) is not None:
            found[key] = Answer(label, unit, Estimate(details[key]))
    # A found interval puts the risk at the target, where the curve is too flat to read a life off.
    if result.life_at_target is not None and "inspection_interval" not in found:
        found["life_at_target"] = Answer("Life at the target", unit, result.life_at_target)
    if result.probability_at_target is not None:
        found["probability_at_target"] = Answer("Probability at the target", None, result.probability_at_target)
    return found | {"median_life": Answer("Median life", unit, Estimate(result.median_life))}


def _of_plan(plan: MaintenancePlan) -> dict[str, Answer]:
    def soonest(times: list[float | None]) -> Estimate:
        return Estimate(min((time for time in times if time is not None), default=math.inf))

    parts = plan.prescriptions
    return {
        "due_years": Answer("First due", "years", soonest([part.due_years for part in parts])),
        "period_years": Answer("Shortest period", "years", soonest([part.period_years for part in parts])),
        "replace_years": Answer("First replacement", "years", soonest([part.replace_years for part in parts])),
    }
