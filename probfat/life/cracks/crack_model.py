"""Fracture of a cracked part, with inspections, as a life model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from probfat.life.clock import Clock
from probfat.life.cracks.cracked_part import CrackedPart
from probfat.life.cracks.initiation_stage import InitiationStage
from probfat.life.inputs import Inputs, Point
from probfat.life.inspection.inspections import Schedule, plan_of
from probfat.life.inspection.missed_cracks import AT_ONCE, NEVER, unseen_failures
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Values
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.model import LOG_LIFE, Chances, Cost

# By level: the steps in ln size, the stretches in a panel of a line, and the pieces in a gap between inspections.
_STRIDES = (0.5, 0.35, 0.2, 0.1, 0.05, 0.03)
_STRETCHES = (2, 3, 3, 3, 3, 3)
_PIECES = (1, 2, 3, 4, 6, 9)
_JUST_AFTER = 1 + 1e-9


@dataclass(frozen=True)
class CrackModel:
    """`survived` is service so far, in which no inspection found anything.

    Without `initiation`, the crack is there from new.
    """

    part: CrackedPart
    schedules: tuple[Schedule, ...]
    survived: float
    initiation: InitiationStage | None

    can_fail = True
    closed_form = ()

    @property
    def clock(self) -> Clock:
        return self.part.loading.clock

    @property
    def presence(self) -> float:
        """The chance that a feature holds a crack at all."""
        return self.part.anomalies.presence if self.part.anomalies else 1.0

    @cached_property
    def life_inputs(self) -> Inputs:
        """All but those of the inspections."""
        return self.part.inputs | self.initiation.model.inputs if self.initiation else self.part.inputs

    @cached_property
    def inputs(self) -> Inputs:
        distributions, fits = dict(self.life_inputs.distributions), dict(self.life_inputs.fits)
        for i, schedule in enumerate(self.schedules):
            distributions |= schedule.inspection.uncertain(f"inspections[{i}]")
            fits |= (
                {f"inspections[{i}].pod": schedule.fit} if schedule.fit and schedule.fit not in fits.values() else {}
            )
        return Inputs(distributions, fits)

    def log_life(self, point: Point, level: int = 2) -> Floats:
        """Without inspections, and given that there is or will be a crack."""
        return self._with_initiation(self.part.grow(point)[0], point, level)

    @property
    def held(self) -> list[Distribution]:
        """Those of detection too: a line has one curve for each method."""
        of_part = set(self.life_inputs.distributions.values())
        tabulated = self.initiation.model.held if self.initiation else []
        return [*tabulated, *(source for source in self.inputs.distributions.values() if source not in of_part)]

    @property
    def binning_error(self) -> float:
        return self.part.binning.error or 0.0

    @property
    def is_inspected(self) -> bool:
        return any(schedule.listed or schedule.every for schedule in self.schedules)

    def parts(self, point: Point, level: int) -> Values:
        """With inspections, also ln of each method's measure of size at each stage, then ln of the life in growth."""
        stride = _STRIDES[level] if self.life_inputs.distributions or self.life_inputs.fits else _STRIDES[max(level, 4)]
        growth, sizes = self.part.grow(point, stride, with_sizes=bool(self.schedules))
        log_life = self._with_initiation(growth, point, level)
        if not self.schedules:
            return {LOG_LIFE: log_life}
        measured = np.empty((log_life.size, len(self.schedules), sizes.shape[-1] + 1), np.float32)
        for i, schedule in enumerate(self.schedules):
            by_a, by_c = np.log(self.part.crack.measure(schedule.inspection.pod.measure)[:2])
            measured[:, i, :-1] = np.maximum(sizes[..., 0, :] + by_a, sizes[..., 1, :] + by_c)
        measured[..., -1] = np.clip(growth, AT_ONCE, NEVER)[..., None] if self.initiation else 2 * NEVER
        return {LOG_LIFE: log_life, "sizes": measured}

    def margin(self, point: Point) -> Floats | None:
        growing = self.part.margin(point)
        if self.initiation is None:
            return growing
        cracking = self.initiation.margin(point)
        return cracking if growing is None else np.maximum(cracking, growing)

    def chances(self, lines: Lines, survived: float) -> Chances:
        """Of fracture after the service so far, unseen by every inspection."""
        if self.is_inspected:
            failing = self._unseen(lines, math.inf)
            lasting = self._unseen(lines, survived)(math.inf) if survived else np.ones(len(lines))
        else:
            failing, lasting = Chances.since(
                survived, lambda at: lines.chance_below(lines.parts[LOG_LIFE], at), len(lines)
            )
        return Chances(lambda at: self.presence * failing(at), 1 + self.presence * (np.clip(lasting, 1e-15, 1) - 1))

    def found_by(self, lines: Lines, life: float) -> Floats:
        """For each line, the chance that the crack is first found after the service so far, and up to `life`."""
        before, after = (self._unseen(lines, until)(math.inf) for until in (self.survived, life))
        return self.presence * np.maximum(before - after, 0)

    def cost(self, level: int) -> Cost:
        growing = self.part.microseconds * 0.5 * math.sqrt(_STRIDES[1] / _STRIDES[level])
        flaws = len(plan_of(self.schedules, Point()).flaws)
        following = 150 * _PIECES[level] * len(self.schedules) * (1 + flaws / 2) * self.is_inspected
        cracking = self.initiation.model.cost(level) if self.initiation else Cost(0.0)
        return cracking._replace(part=growing + 3 * bool(self.schedules), following=following)

    def microseconds_to_crack(self, level: int, points: int) -> float:
        """About what the life before there is a crack costs for one draw."""
        return self.initiation.model.microseconds(level, points) + 2 * points if self.initiation else 0.0

    def every(self, interval: float) -> "CrackModel":
        """With this interval for the automatic schedules; 0 leaves them out."""
        return replace(
            self,
            schedules=tuple(replace(s, every=interval) if s.inspection.is_automatic else s for s in self.schedules),
        )

    def starting(self, first: float) -> "CrackModel":
        """With the periodic inspections of `movable` starting at this life."""
        return replace(
            self, schedules=tuple(replace(s, first=first) if s in self.movable else s for s in self.schedules)
        )

    @property
    def movable(self) -> list[Schedule]:
        """The periodic schedules whose start is to be found: those that ask for it, or else all."""
        periodic = [schedule for schedule in self.schedules if schedule.every]
        return [schedule for schedule in periodic if schedule.inspection.starts_automatically] or periodic

    def uninspected(self) -> "CrackModel":
        """With only the inspections that are already done."""
        return replace(self, schedules=tuple(schedule.up_to(self.survived) for schedule in self.schedules))

    def _with_initiation(self, log_growth: Floats, point: Point, level: int) -> Floats:
        return np.logaddexp(self.initiation.log_life(point, level), log_growth) if self.initiation else log_growth

    def _unseen(self, lines: Lines, until: float) -> Callable[[float], Floats]:
        """From ln life to each line's chance of fracture by then, with inspections counting up to `until`."""
        cracks = np.clip(lines.parts[LOG_LIFE], AT_ONCE, NEVER), lines.parts["sizes"], lines.line_of
        plan, known = (
            plan_of(self.schedules, self.inputs.point(lines.values)),
            np.full((len(lines.u), _STRETCHES[lines.level] + 1), np.nan),
        )
        start = math.log(self.survived) if self.survived else -math.inf

        def by(log_life: float) -> Floats:
            span = start, float(log_life), until * _JUST_AFTER
            return lines.each_line(unseen_failures, *cracks, plan, span, _PIECES[lines.level], known, least=32)

        return by
