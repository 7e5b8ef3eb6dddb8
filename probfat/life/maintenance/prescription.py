"""What to do about one part: its category, and from that its period, service and replacement.

The chart and its rules are those of Penniman, AOP Mechanical Assembly Fatigue Plan, table 1.
"""

import math
from dataclasses import dataclass
from typing import Any

from probfat.formatting import number
from probfat.io.parts.part_values import CONSEQUENCES, DAYS_A_YEAR
from probfat.life.maintenance.crack_period import CrackPeriod, intensity
from probfat.life.stress_life.quantile_curves import share
from probfat.life.stress_life.survival_curve import SurvivalCurve

ON_CURVE, BELOW_CURVE, BELOW_LIMIT = "on-curve", "below-curve", "below-limit"
# For each level of stress, the category of each of CONSEQUENCES.
CHART = {ON_CURVE: (4, 3, 1), BELOW_CURVE: (4, 2, 1), BELOW_LIMIT: (4, 1, 1)}
PROOF_FACTOR = 2
CRACK_SHARES = (0.01, 0.02)  # of the thickness

_SERVICES = {4: "proof load and inspect", 3: "inspect", 2: "inspect", 1: "none"}
_REPLACEMENTS = {
    4: "at its life, or if cracked",
    3: "at its life, or if cracked",
    2: "if cracked",
    1: "if it no longer works",
}
_HARM = {
    "single-failure": "a single failure can injure or cost much",
    "multiple-failures": "only several failures can injure or cost much",
    "none": "its failure can neither injure nor cost much",
}


@dataclass(frozen=True)
class Duty:
    """A checked part. `stress_on_curve` is where its curve is read; the other units are those of Component."""

    name: str
    row: int | None
    curve: str
    stress: float
    stress_on_curve: float
    ratio: float | None
    frequency: float
    consequence: str
    thickness: float
    working_load: float | None
    growth_rate: float | None
    geometry_factor: float
    yield_strength: float | None
    ultimate: float | None
    toughness: float | None

    @property
    def crack_sizes(self) -> tuple[float, float]:
        return CRACK_SHARES[0] * self.thickness, CRACK_SHARES[1] * self.thickness


@dataclass(frozen=True)
class Prescription:
    """`cycles` is N. `period` is in cycles, and None in category 1. `cautions` are warnings by their kind."""

    duty: Duty
    level: str
    category: int
    cycles: float
    period: float | None
    reason: str
    cautions: dict[str, str]

    @property
    def period_years(self) -> float | None:
        return None if self.period is None else self.period / self.duty.frequency

    @property
    def replace_cycles(self) -> float | None:
        return self.cycles / 2 if self.category >= 3 else None

    @property
    def replace_years(self) -> float | None:
        return None if self.replace_cycles is None else self.replace_cycles / self.duty.frequency

    @property
    def due_years(self) -> float:
        """From new to the first inspection or the replacement; infinite if there is neither."""
        return min(self.period_years or math.inf, self.replace_years or math.inf)

    @property
    def proof_load(self) -> float | None:
        return PROOF_FACTOR * self.duty.working_load if self.category == 4 and self.duty.working_load else None

    @property
    def service(self) -> str:
        return _SERVICES[self.category]

    def to_dict(self) -> dict[str, Any]:
        duty = self.duty
        return {
            "name": duty.name,
            "category": self.category,
            "due_years": None if math.isinf(self.due_years) else self.due_years,
            "cycles": self.cycles,
            "period_years": self.period_years,
            "period_cycles": self.period,
            "service": self.service,
            "proof_load_kN": self.proof_load,
            "proof_stress_MPa": PROOF_FACTOR * duty.stress if self.category == 4 else None,
            "replace": _REPLACEMENTS[self.category],
            "replace_years": self.replace_years,
            "replace_cycles": self.replace_cycles,
            "curve": duty.curve,
            "stress_MPa": duty.stress,
            "stress_on_curve_MPa": duty.stress_on_curve,
            "stress_level": self.level,
            "cycles_per_year": duty.frequency or None,
            "consequence": duty.consequence,
            "row": duty.row,
            "reason": self.reason,
            "warnings": list(self.cautions.values()),
        }


def prescribe(duty: Duty, curve: SurvivalCurve, cycles: float, growth: CrackPeriod | None) -> Prescription:
    """`cycles` is the curve's life at the part's stress, capped at the longest tested."""
    level = ON_CURVE if duty.stress_on_curve >= curve.lowest else BELOW_CURVE
    if curve.true_limit and duty.stress_on_curve < curve.level:
        level = BELOW_LIMIT
    category = CHART[level][CONSEQUENCES.index(duty.consequence)]
    cautions = _curve_cautions(duty, curve, level) if duty.consequence != "none" else {}
    period = cycles / 10 if category > 1 else None
    if category == 4:
        cautions |= _proof_cautions(duty)
        doubling = _doubling_cycles(duty, growth, cautions)
        if math.isinf(doubling):
            cautions["threshold"] = (
                "a crack of 1% of the thickness is below the growth law's threshold. Small cracks can grow there all "
                "the same, so the period is a tenth of the allowed cycles."
            )
        else:
            period = doubling
    if period is not None and (period < 1 or min(period, cycles / 2) / duty.frequency < 1 / DAYS_A_YEAR):
        cautions["impractical"] = (
            "work falls due more than once a day, or within one cycle. Check the frequency and the units; "
            "if they are right, lower the stress."
        )
    if duty.yield_strength and duty.stress > duty.yield_strength:
        cautions["yields"] = (
            f"the working stress, {number(duty.stress)} MPa, is above the yield strength, "
            f"{number(duty.yield_strength)} MPa: the part yields in service, and an S-N curve does not apply."
        )
    return Prescription(duty, level, category, cycles, period, _reason(duty, curve, level, category, cycles), cautions)


def _doubling_cycles(duty: Duty, growth: CrackPeriod | None, cautions: dict[str, str]) -> float:
    small, large = duty.crack_sizes
    if growth is None:
        return (large - small) / (duty.growth_rate or math.nan)
    stress, ratio = duty.geometry_factor * duty.stress, duty.ratio or 0.0
    span = stress * (1 - (max(ratio, 0) if growth.growth.compression == "ignored" else ratio))
    low, high = intensity(span, small), intensity(span, large)
    if growth.tested and (low < growth.tested[0] or high > growth.tested[1]):
        cautions["growth range"] = (
            f"the crack sees a delta K of {number(low, 3)} to {number(high, 3)} MPa m^0.5, and the growth data span "
            f"{number(growth.tested[0], 3)} to {number(growth.tested[1], 3)}: the period is an extrapolation."
        )
    if ratio > growth.ratio + 0.05 and not growth.feels_ratio:
        cautions["growth ratio"] = (
            f"the part works at R = {ratio:.2g} and the growth law holds at R = {growth.ratio:.2g}, so the period "
            "is too long. Give the law Walker's gamma."
        )
    return growth.cycles(stress, ratio, (small, large), duty.toughness)


def _proof_cautions(duty: Duty) -> dict[str, str]:
    found, proof = {}, f"the proof load takes the stress to {number(PROOF_FACTOR * duty.stress)} MPa"
    if duty.ultimate and PROOF_FACTOR * duty.stress >= duty.ultimate:
        found["proof breaks"] = (
            f"{proof}, which reaches the ultimate strength of {number(duty.ultimate)} MPa. It may break the part: "
            "do not apply it unchecked."
        )
    elif duty.yield_strength is None:
        found["yield unknown"] = (
            f"{proof}, and the yield strength is unknown. Give yield_strength, to be sure that the proof load does "
            "not damage the part."
        )
    elif PROOF_FACTOR * duty.stress > duty.yield_strength:
        found["proof yields"] = (
            f"{proof}, above the yield strength of {number(duty.yield_strength)} MPa. It may damage the part: "
            "check that before you apply it."
        )
    if duty.working_load is None:
        found["no load"] = "working_load is not given, so the plan cannot state the proof load, which is twice that."
    return found


def _curve_cautions(duty: Duty, curve: SurvivalCurve, level: str) -> dict[str, str]:
    found = {}
    if level == ON_CURVE and duty.stress_on_curve < (curve.lowest_tested or 0) * (1 - 1e-9):
        found["untested"] = (
            f"{number(duty.stress_on_curve)} MPa is below the lowest tested stress, {number(curve.lowest_tested)} MPa: "
            "the allowed cycles are an extrapolation."
        )
    if duty.ratio is None and curve.tests and (curve.tests.mean > 0 or curve.tests.mean_per_amplitude > 1e-9):
        found["tensile tests"] = (
            "the curve's tests had a tensile mean, and the stress was read as the maximum of such a cycle. "
            "If the part's load falls further, the plan is unsafe: give its ratio."
        )
    if (duty.ratio or 0) < 0 and curve.tests is None:
        found["reversed"] = (
            "the load reverses, and the curve's stress ratio is unknown. If its tests did not reverse, the allowed "
            "cycles are too many."
        )
    return found


def _reason(duty: Duty, curve: SurvivalCurve, level: str, category: int, cycles: float) -> str:
    stress = f"{number(duty.stress)} MPa"
    if not math.isclose(duty.stress, duty.stress_on_curve, rel_tol=1e-6):
        stress += f" ({number(duty.stress_on_curve)} MPa at the tests' mean stress)"
    if level == ON_CURVE:
        place = f"lies on the {duty.curve} curve, where {share(curve.survival)} outlast {number(cycles)} cycles"
    elif level == BELOW_LIMIT:
        place = f"lies below the fatigue limit of {duty.curve}, {number(curve.level)} MPa"
    else:
        lacks = (
            "above its fatigue limit" if curve.true_limit and curve.level else "with no true fatigue limit to rely on"
        )
        place = f"is too low for the {duty.curve} curve, which ends at {number(curve.longest)} cycles, {lacks}"
    if duty.consequence == "multiple-failures":
        return f"Category {category}, because {_HARM[duty.consequence]}, and {stress} {place}."
    return f"Category {category} at any stress, because {_HARM[duty.consequence]}; {stress} {place}."
