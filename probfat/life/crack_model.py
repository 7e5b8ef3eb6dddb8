"""Fracture of a cracked part, with inspections, as a life model."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from probfat.life.clock import Clock
from probfat.life.crack_lines import CrackLines
from probfat.life.cracked_part import CrackedPart
from probfat.life.inputs import Inputs, Point
from probfat.life.inspections import Schedule, plan_of
from probfat.life.missed_cracks import AT_ONCE, NEVER
from probfat.life.scatter import Lines
from probfat.numerics.arrays import Floats

_STRIDES = (0.5, 0.35, 0.25, 0.15)
_BUDGET_MICROSECONDS = 8e6
_BUDGET_CRACKS = 3e5
_FOCUS_SHARE = 0.65  # of the way to the likeliest unseen failure, so that the lines also cover the bulk


@dataclass(frozen=True)
class CrackModel:
    """`survived` is service so far, in which no inspection found anything. Lines gather round `focus`."""

    part: CrackedPart
    schedules: tuple[Schedule, ...]
    survived: float
    focus: Floats | None = field(default=None, compare=False)

    can_fail = True

    @property
    def clock(self) -> Clock:
        return self.part.loading.clock

    @property
    def presence(self) -> float:
        """The chance that a feature holds a crack at all."""
        return self.part.anomalies.presence if self.part.anomalies else 1.0

    @cached_property
    def inputs(self) -> Inputs:
        distributions, fits = dict(self.part.inputs.distributions), dict(self.part.inputs.fits)
        for i, own in enumerate(self.schedules):
            distributions |= own.inspection.uncertain(f"inspections[{i}]")
            fits |= {f"inspections[{i}].pod": own.fit} if own.fit and own.fit not in fits.values() else {}
        return Inputs(distributions, fits)

    def log_life(self, point: Point, level: int = 2) -> Floats:
        """Without inspections, and given that there is or will be a crack."""
        growth, before = self.part.grow(point)[0], self.part.log_initiation(point, level)
        return growth if before is None else np.logaddexp(before, growth)

    def failure_scores(self, draws: Point, count: int, level: int) -> "UnseenScores":
        cracks = self._grown(draws, level)
        bulk = cracks if self.focus is None or not self.survived else replace(self, focus=None)._grown(draws, level)
        return UnseenScores(self, cracks, bulk, draws, count)

    def work(self, level: int) -> float:
        lines, nodes = self._lines(level).shape
        cracks = lines * nodes * (1 if self.part.inputs.has_knowledge else 1 / 300 if self.inputs.has_knowledge else 1)
        growing = cracks * self.part.microseconds * _STRIDES[1] / _STRIDES[min(level, 3)]
        growing += self.part.microseconds_to_crack(level, lines * nodes)
        flaws = len(plan_of(self.schedules, Point()).flaws)
        searches = 4 if any(own.inspection.is_automatic for own in self.schedules) else 1
        looking = lines * (100 + 4 * nodes) * (2 + level) * len(self.schedules) * (1 + flaws / 8) * searches
        return max((growing + looking) / _BUDGET_MICROSECONDS, cracks / _BUDGET_CRACKS)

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
        periodic = [own for own in self.schedules if own.every]
        return [own for own in periodic if own.inspection.starts_automatically] or periodic

    def uninspected(self) -> "CrackModel":
        """With only the inspections that are already done."""
        done = [own.up_to(self.survived) for own in self.schedules]
        return CrackModel(self.part, tuple(own for own in done if own.listed), self.survived)

    def focused(self, life: float) -> "CrackModel":
        """With the lines moved towards the parts that fail unseen by `life`: they need not be the short-lived."""
        if len(self.part.inputs.of_kind("scatter")) < 2:
            return self
        centre = np.zeros(len(self.part.bearing.direction))
        for _ in range(3):
            model = replace(self, focus=centre)
            cracks = model._grown(Point(), 2)
            (carried,) = UnseenScores(model, cracks, cracks, Point(), 1).by_line(math.log(life))
            if not carried.sum() > 1e-25:
                break
            centre = carried @ model._lines(2).offsets / carried.sum()
        return replace(self, focus=_FOCUS_SHARE * centre)

    def _lines(self, level: int) -> Lines:
        lines = Lines.through(self.part.inputs.of_kind("scatter"), self.part.bearing, level, self.part.seed, self.focus)
        # More nodes are added where they are needed, so long lines of many dimensions need no more than this.
        return replace(lines, along=lines.along[:: 2 ** max(level - 3, 0)]) if len(lines.weights) > 40 else lines

    def _grown(self, draws: Point, level: int) -> CrackLines:
        lines = self._lines(level)
        stride = _STRIDES[min(level, 3)] if lines.sources else 0.05
        measures = [self.part.crack.measure(own.inspection.pod.measure)[:2] for own in self.schedules] or [(0, 1)]
        with np.errstate(divide="ignore"):
            multiples = np.log(np.array(measures, dtype=np.float32))[..., None]

        def grow(point: Point) -> tuple[Floats, Floats]:
            log_life, sizes = self.part.grow(point, stride, with_sizes=bool(self.schedules))
            sizes = (sizes[..., None, :, :].astype(np.float32) + multiples).max(axis=-2)
            before = self.part.log_initiation(point, level)
            growing = np.float32(2 * NEVER) if before is None else np.clip(log_life, AT_ONCE, NEVER)[..., None, None]
            sizes = np.concatenate([sizes, np.broadcast_to(growing, (*sizes.shape[:-1], 1))], axis=-1, dtype=np.float32)
            return log_life if before is None else np.logaddexp(before, log_life), sizes

        return CrackLines.grown(grow, lines, draws, level)


class UnseenScores:
    """The scores of fracture after the service so far. The cracks stay as they are when the plan changes."""

    def __init__(self, model: CrackModel, cracks: CrackLines, bulk: CrackLines, draws: Point, count: int) -> None:
        self._model, self._cracks, self._bulk, self._draws, self._count = model, cracks, bulk, draws, count
        self._plan, self._known = plan_of(model.schedules, draws), cracks.blank(count)
        self._log_survived = math.log(model.survived) if model.survived else -math.inf

    def under(self, model: CrackModel) -> "UnseenScores":
        """For a model that differs only in when its future inspections are."""
        other = UnseenScores(model, self._cracks, self._bulk, self._draws, self._count)
        other.log_evidence = self.log_evidence
        return other

    @cached_property
    def log_evidence(self) -> Floats:
        if not self._model.survived:
            return np.zeros(self._count)
        span = self._log_survived, math.inf, self._model.survived * (1 + 1e-9)
        lasting = self._bulk.unseen(self._plan, span, self._bulk.blank(self._count)).sum(axis=1)
        return np.log1p(self._model.presence * (np.clip(lasting, 1e-15, 1) - 1))

    def found_by(self, life: float) -> Floats:
        """For each draw, the chance that an inspection after the service so far, and up to `life`, finds the crack."""
        missed = [
            self._bulk.unseen(
                self._plan, (self._log_survived, math.inf, until * (1 + 1e-9)), self._bulk.blank(self._count)
            )
            for until in (self._model.survived, life)
        ]
        return self._model.presence * np.maximum((missed[0] - missed[1]).sum(axis=1), 0) / np.exp(self.log_evidence)

    def by_line(self, log_life: float) -> Floats:
        return self._cracks.unseen(self._plan, (self._log_survived, log_life, math.inf), self._known)

    def __call__(self, log_life: float) -> Floats:
        failing = self._model.presence * self.by_line(log_life).sum(axis=1) / np.exp(self.log_evidence)
        return special.ndtri(np.minimum(failing, 1))
