"""What a damage-tolerance result says besides its probabilities: one typical crack, and what to beware of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from probfat.formatting import counted, listed, number, percent
from probfat.life.cracks.crack_model import CrackModel
from probfat.life.cracks.cracked_part import CrackedPart
from probfat.life.inputs import Point
from probfat.life.inspection.inspections import Schedule, plan_of
from probfat.life.inspection.intervals import deterministic_interval
from probfat.mechanics.crack_batches import Batch
from probfat.mechanics.crack_growth import LOG_A, LOG_C, TIME
from probfat.mechanics.crack_stages import SHARES_OF_LIFE
from probfat.mechanics.geometries.solution import Solution
from probfat.mechanics.geometries.user_geometry import CrackGeometry
from probfat.mechanics.stress_intensity import geometry_factors, stresses
from probfat.numerics.arrays import Floats
from probfat.settings import median_of

_MOST_STEPS = 2e7
_NOTABLE = 0.1
_LARGEST_FACTOR, _SMALLEST_FOUND = 20.0, 0.03  # Y, and a size in mm


@dataclass(frozen=True)
class TypicalCrack:
    """One crack's growth: times in the life unit, sizes in mm, and the larger tip's K for each MPa."""

    part: CrackedPart
    geometry: Solution
    batch: Batch
    life: float
    time: Floats
    a: Floats
    c: Floats

    @classmethod
    def of(cls, part: CrackedPart, point: Point | None = None) -> "TypicalCrack":
        """By default, with every input at its median."""
        cracks, per_mission = part.cracks(point or Point()), part.loading.clock.per_mission
        batch, depth = cracks.one(), cracks.geometry.through_depth()
        missions, history = batch.history(0.02)
        a, c, time = np.exp(history[:, LOG_A]), np.exp(history[:, LOG_C]), history[:, TIME] * per_mission
        a = np.where(a > depth * (1 - 1e-9), depth, a)
        return cls(part, cracks.geometry, batch, missions * per_mission, time, a, c)

    @cached_property
    def intensity(self) -> Floats:
        return stresses(self.batch.geometry, self.a, self.c)[:2].max(axis=0)

    @cached_property
    def peak(self) -> float:
        return float(self.part.cracks(Point()).highs.max(initial=0))

    @cached_property
    def life_by_cycles(self) -> float | None:
        """The check on the integration; None where it would take long."""
        cracks, per_mission = self.part.cracks(Point(), by_cycles=True), self.part.loading.clock.per_mission
        steps = np.asarray(cracks.orders).shape[-1] * min(self.life / per_mission, 3e4)
        return cracks.history()[0] * per_mission if steps < _MOST_STEPS and math.isfinite(self.life) else None

    def share_of_life(self, where: Floats) -> float:
        spent = np.diff(self.time) * (1.0 * where[1:] + where[:-1]) / 2
        return float(spent.sum() / self.time[-1]) if self.time[-1] else 1.0

    def details(self) -> dict[str, Any]:
        part, ends = self.part, math.isfinite(self.life)
        cause = self.batch.cause(self.a[-1], self.c[-1])
        sizes = [float(size) for size in part.diagram.critical_sizes(Point(), part.material)] if part.diagram else []
        if cause == "stated size" and self.batch.cracks.limits.size in np.array(sizes):
            cause = "failure diagram"
        return {
            "critical_size_mm": self.c[-1] if ends else None,
            "critical_by": cause if ends else None,
            "configuration_sizes_mm": sizes,
            "typical_life": self.life,
            "cycle_by_cycle_life": self.life_by_cycles,
        }

    def deterministic_intervals(self, schedules: Sequence[Schedule], target: float | None) -> list[float | None]:
        """For each method alone, the interval at which this one crack is missed no more often than the target."""
        if target is None or not 0 < self.life < math.inf:
            return []
        return [self._deterministic_interval(schedule, target) for schedule in schedules]

    def _deterministic_interval(self, schedule: Schedule, target: float) -> float | None:
        pod, plan = schedule.inspection.pod, plan_of([schedule], Point())
        by_a, by_c, _ = self.part.crack.measure(pod.measure)
        log_size, table = np.log(np.maximum(by_a * self.a, by_c * self.c)), pod.miss_table(Point(), schedule.fit)

        def miss_at(times: Floats) -> Floats:
            sizes = np.exp(np.interp(times, self.time, log_size))
            return 1 - plan.numbers[0, 0, -1] * table.detection(sizes, plan.flaws[:, None])

        return deterministic_interval(self.life, miss_at, target, plan.flaw_weights)


def sampled_growth(part: CrackedPart, times: Floats, count: int = 512) -> Floats:
    """[part, time]: c in mm of random parts, infinite once they have broken."""
    drawn = part.inputs.space(part.seed).bulk(np.random.default_rng(part.seed), count)
    missions, sizes = part.cracks(part.inputs.point(drawn.values), by_cycles=False).grow(0.25)
    lives = np.maximum(missions * part.loading.clock.per_mission, 1e-300)
    grown = [
        np.interp(times / life, SHARES_OF_LIFE, path[1], right=np.inf) for life, path in zip(lives, sizes, strict=True)
    ]
    return np.exp(grown)


def assumptions(model: CrackModel) -> list[str]:
    part = model.part
    readings = [*part.readings, *(fit.tests.reading for fit in model.inputs.fits.values())]  # type: ignore[attr-defined]
    found = [sentence for reading in readings for sentence in reading.named(reading.assumptions)]
    found += [*model.inputs.assumptions(), *part.loading.assumptions(), *part.binning.assumptions()]
    if len(part.loading.spectrum(Point()).cycles) > 1:
        found.append("Overloads do not retard growth. That shortens the life, unless large compression speeds growth.")
    unused = part.loading.given("mean_stress", "compression_credit", "miner", "damage_sum")
    if unused and model.initiation is None:
        found.append(f"The growth law handles the loads, so loading.{listed(unused)} had no effect.")
    for i, schedule in enumerate(model.schedules):
        name, pod = schedule.name(i + 1), schedule.inspection.pod
        persists = pod.miss_table(Point(), schedule.fit).sharpness > 0
        misses = (
            "a flaw that is hard to see stays so"
            if persists
            else "misses are independent, which flatters repeated inspections"
        )
        found.append(f"{name}: POD is read against {part.crack.measure(pod.measure)[2]}; {misses}.")
    if done := sum(len(schedule.times(model.survived)) for schedule in model.schedules if model.survived):
        found.append(f"The {counted(done, 'inspection')} up to part.survived took place and found nothing.")
    if model.schedules:
        found.append("A part with a found crack leaves service. The median life is that without inspections.")
    return found


def warnings(model: CrackModel, typical: TypicalCrack, severe: Point | None) -> list[str]:
    """`severe` is a part that fails early."""
    part = model.part
    found = [*model.inputs.warnings(), *part.loading.warnings(), *part.binning.warnings()]
    found += [sentence for reading in part.readings for sentence in reading.named(reading.warnings)]
    found += [
        f"{schedule.name(i + 1)}: the periodic inspections start at {number(schedule.start)}, after "
        "the last time under at. To have both throughout, write two [[inspections]]."
        for i, schedule in enumerate(model.schedules)
        if schedule.listed
        and schedule.first is None
        and 0 < schedule.every < schedule.listed[-1]
        and schedule.listed[-1] > model.survived
    ]
    if part.diagram and (borne := median_of(part.diagram.stress)) < 0.999 * typical.peak:
        found.append(
            f"failure_diagram.stress, {number(borne)} MPa, is below the mission's peak of {number(typical.peak)} MPa, "
            "so collapse in service is not checked. Give the highest stress that the part must bear."
        )
    if typical.life == 0:
        found.append(
            "The initial crack is already critical: the life is 0. Check its size, the loads and the toughness."
        )
    elif math.isinf(typical.life):
        cause = "no cycle opens it" if typical.peak <= 0 else "its range of K is below the threshold"
        found.append(f"The typical crack does not grow to fracture: {cause}. Check the loads and their unit.")
    cracks = [typical] if severe is None else [typical, TypicalCrack.of(part, severe)]
    outside: dict[str, float] = {}
    for crack in cracks:
        for limit, where in crack.geometry.outside_range(crack.a, crack.c).items():
            if where.any():
                outside[limit] = max(outside.get(limit, 0), crack.share_of_life(where))
    found += [
        f"The {typical.geometry.name} solution holds for {limit}; the crack is outside that for up to "
        f"{percent(share)} of its life."
        for limit, share in outside.items()
    ]
    return (
        found + _law_warnings(part, typical) + _strength_warnings(part, typical) + _own_input_warnings(model, typical)
    )


def _own_input_warnings(model: CrackModel, typical: TypicalCrack) -> list[str]:
    """A user's function has no units to check, and their draws do not say which variables belong together."""
    found, variables = [], model.inputs.variables
    factor = float(geometry_factors(typical.geometry, typical.a[0], typical.c[0]).max())
    if isinstance(typical.geometry, CrackGeometry) and factor > _LARGEST_FACTOR:
        found.append(f"Y is {number(factor, 3)} at the initial size. Check that its function takes the size in mm.")
    for i, schedule in enumerate(model.schedules):
        if (pod := schedule.inspection.pod).function is not None:
            if _SMALLEST_FOUND > (size := pod.miss_table(Point(), None).size_at(0.5)) > 1e-4:
                found.append(
                    f"{schedule.name(i + 1)}: half of the cracks of {number(size, 2)} mm are found, which is finer "
                    "than inspections in service get. Check that the function takes the size in mm."
                )
    of_law = [variable for key, variable in variables.items() if key.startswith("growth.")]
    if any("sigma_specimen" in variable.posterior.values for variable in of_law):
        if not any("sigma_specimen" in variable.roots for variable in of_law):
            found.append(
                "The growth law comes from draws whose sigma_specimen is not used. Without the scatter between "
                "specimens, low probabilities come out too low. Give the fit itself, or make it the log_sd of "
                "growth.rate_factor."
            )
    return found


def _law_warnings(part: CrackedPart, typical: TypicalCrack) -> list[str]:
    growth, cracks = part.growth, part.cracks(Point())
    found: list[str] = []
    opening = (cracks.highs > 0) & (cracks.cycles > 0)
    if not opening.any():
        return found
    highs, lows = cracks.highs[opening], cracks.lows[opening]
    lows = np.maximum(lows, 0) if growth.compression == "ignored" else lows
    weights = cracks.cycles[opening] * (highs - lows) ** 3
    equation = cracks.law.equation
    if "compression" in equation.options and growth.compression is None:
        if np.average(lows < 0, weights=weights) > 0.01:
            found.append(
                "Cycles go into compression, and their whole range was counted, which is the safe side. "
                'Set growth.compression to "full" or "ignored", as the law\'s data were reduced.'
            )
    ratio, law_ratio = float(np.average(lows / highs, weights=weights)), growth.own_ratio(part.fit)
    if not equation.feels_ratio and ratio > (law_ratio or 0) + 0.15:
        basis = "has no stated ratio" if law_ratio is None else f"holds at R = {number(law_ratio)}"
        found.append(
            f"The loading is at about R = {ratio:.2f}, where cracks grow faster, and the law {basis}. "
            "Give Walker's gamma."
        )
    if fault := typical.batch.mission.abrupt_end(typical.intensity[-1]):
        found.append(f"The typical crack was taken to break where {fault}. If that is no fracture, give a rate there.")
    if (tested := growth.tested(part.fit)) is not None:
        low, high = tested
        delta_k = typical.intensity * np.average(highs - lows, weights=weights)
        if (share := typical.share_of_life((delta_k < low) | (delta_k > high))) > _NOTABLE:
            found.append(
                f"For {percent(share)} of the typical life, dK is outside the law's data ({number(low, 3)} to "
                f"{number(high, 3)} MPa m^0.5), where the rate is an extrapolation."
            )
    if (
        growth.integration == "size"
        and typical.life
        and (stepped := typical.life_by_cycles)
        and abs(stepped / typical.life - 1) > 0.02
    ):
        found.append(
            f"Cycle by cycle, the typical life is {number(stepped)} and not {number(typical.life)} "
            f'{part.loading.clock.unit}: the order of the loads matters. Set growth.integration = "cycles".'
        )
    return found


def _strength_warnings(part: CrackedPart, typical: TypicalCrack) -> list[str]:
    strength = median_of(part.material.yield_strength or part.material.ultimate or math.inf)
    net = typical.peak * stresses(typical.batch.geometry, typical.a[-1], typical.c[-1])[2].item()
    if part.diagram and not part.diagram.configurations and not typical.geometry.knows_section:
        return [
            "The geometry has no width, so the failure diagram takes the remote stress for that of the net section. "
            "The part may collapse sooner."
        ]
    if part.diagram is not None or net <= strength:
        return []
    return [
        f"At the critical size the net section carries {number(net)} MPa, and may collapse sooner. Add a "
        f"[failure_diagram]."
    ]
