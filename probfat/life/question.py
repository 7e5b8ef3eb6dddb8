"""What is asked of a life method, and the way from there to its curve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from probfat.errors import InputError, located
from probfat.life.clock import Clock
from probfat.life.curve import LifeCurve
from probfat.life.model import LifeModel, NamedModel
from probfat.life.part import Part
from probfat.life.target import Target
from probfat.uncertainty.goal import Goal
from probfat.uncertainty.integrator.refinement import integrate

_ASIDE_SHARE = 0.15


@dataclass(frozen=True)
class Question:
    """The number of like features, the service so far, and the study's targets.

    `survey` is a tolerance, for one part among many. Its curve is that close at the targets and rough elsewhere, and a
    method may leave out what only a part's own report shows.
    """

    count: int = 1
    survived: float = 0.0
    probability: float | None = None
    life: float | None = None
    survey: float | None = None
    is_aside: bool = False

    @classmethod
    def of_call(cls, clock: Clock, part: Part, target: Mapping[str, Any] | Target | None) -> "Question":
        """From Python's arguments, where a plain number is a life in the clock's unit."""
        with located("part.survived"):
            survived = clock.life(part.survived or 0.0)
        with located("target"):
            if not isinstance(target, Mapping | Target | None):
                raise InputError('must be a dict, such as {"probability": 1e-6, "life": 50000}.')
            target = target if isinstance(target, Target) else Target(**target or {})
            if (life := None if target.life is None else clock.life(target.life)) is not None and life <= survived:
                raise InputError("life must be above 0 and above part.survived: lives count from new.")
        return cls(part.count, survived, target.probability, life)

    @property
    def aside(self) -> "Question":
        """For a curve that is shown beside the result, and gets less effort."""
        return replace(self, is_aside=True)

    def curve(self, model: LifeModel, seed: int) -> LifeCurve:
        return self.curves([model], seed)[0]

    def curves(self, models: Sequence[LifeModel], seed: int, goal: Goal | None = None) -> list[LifeCurve]:
        """On the same parts and draws. The models differ only in their chances, as under other inspections."""
        space = models[0].inputs.space(seed, without=models[0].closed_form)
        integrals = integrate([NamedModel(model, self.survived) for model in models], space, goal or self.goal, seed)
        return [LifeCurve(model, integral) for model, integral in zip(models, integrals, strict=True)]

    @property
    def goal(self) -> Goal:
        goal = Goal(self.count, self.survived, (self.life,) if self.life else (), self.probability)
        goal = replace(goal, is_polished=False, share=_ASIDE_SHARE) if self.is_aside else goal
        return replace(goal, span=None, tolerance=self.survey, is_polished=False) if self.survey else goal

    @property
    def rough_goal(self) -> Goal:
        """A first look at the target life."""
        return replace(self.goal, probability=None, span=None, tolerance=math.inf, is_polished=False)
