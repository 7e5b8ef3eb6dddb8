"""Assess one part of many: on the common draws where they are accurate enough, and else as a study of its own."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from probfat.errors import InputError
from probfat.life.accuracy import Accuracy
from probfat.life.common_draws import Average, CommonDraws, unknowns_of
from probfat.life.inputs import Inputs
from probfat.life.knowledge import Knowledge
from probfat.life.library import entries_used
from probfat.life.propagation import Survey, surveying
from probfat.studies.assessment import Assessment
from probfat.studies.fleet.part_risk import Answers, PartRisk, draws_in
from probfat.studies.fleet.part_study import part_study
from probfat.studies.fleet.parts import NO_CURVE
from probfat.studies.running import assessment_of
from probfat.studies.safe_life_study import SafeLifeStudy

_QUADRATURE_TOLERANCE = 0.005
# What using the common draws may add to the error, before a part is given its own.
_PROBABILITY_TOLERANCE, _LIFE_TOLERANCE = 0.1, 0.02
_NEGLIGIBLE = (1e-9, 1e-6)  # a hundredth of the target probability, within these bounds
_MOST_STEPS = 7
_LAST_STEP = 0.01  # of ln life; the secant's error after it is far smaller


def survey_part(content: dict[str, Any], folder: str, horizon: str | None, seed: int, draws: str) -> dict[str, Any]:
    """A job: the record of a `PartRisk`. `draws` is the file of the common draws."""
    common = draws_in(draws)

    def if_shared(inputs: Inputs) -> Knowledge | None:
        return common.knowledge_for(inputs) if common.covers(unknowns_of(inputs)) else None

    with entries_used() as used:
        study, seed = part_study(content, Path(folder), horizon, seed)
        if isinstance(study, SafeLifeStudy) and study.sn.quantile_curves:
            raise InputError(f"sn: a set of quantile curves {NO_CURVE} Give tests, a fit or parameters.")
        if not (study.target.life or study.target.probability):
            raise InputError("target: is missing. Give target.life or --horizon, to rank by the risk until then.")

        def assessed(survey: Survey) -> Assessment:
            with surveying(survey):
                return assessment_of(study, content, "", seed, used)

        # A plan of inspections is searched on draws that suit it.
        quick, log_lives = not getattr(study, "inspections", None), list[float]()
        for _ in range(2 * quick):
            assessment = assessed(Survey(if_shared, log_lives))
            if not common.covers(unknowns_of(assessment.curve.model.inputs)):
                return PartRisk.of(assessment, Answers.of(assessment), common, False).to_record()
            answering = _Answering(assessment, common)
            if not answering.is_accurate:
                break
            if log_lives or answering.from_quadrature < _QUADRATURE_TOLERANCE:
                return PartRisk.of(assessment, answering.answers(), common, True).to_record()
            log_lives = answering.log_lives
        assessment = assessed(Survey(lambda _: None, []))
        return PartRisk.of(assessment, Answers.of(assessment), common, False).to_record()


class _Answering:
    """A part's answers, from a curve on the common draws."""

    def __init__(self, assessment: Assessment, common: CommonDraws) -> None:
        self._curve, self._common = assessment.curve, common
        self._names = list(unknowns_of(self._curve.model.inputs))
        self._life, self._target = assessment.target_life, assessment.target_probability
        self._known: dict[float, Average] = {}
        self._reached, self._near, self._slope = self._life_at(self._target) if self._target else (math.nan, None, 0.0)
        self.log_lives = [float(np.log(life)) for life in (self._life, self._near) if life]
        self.from_quadrature = self._curve.propagation.numerical_error(self.log_lives) if self.log_lives else 0.0

    @property
    def is_accurate(self) -> bool:
        chance = self._at(self._life) if self._life else None
        negligible = float(np.clip((self._target or 0) / 100, *_NEGLIGIBLE))
        if chance and chance.value > negligible and chance.from_thinning > _PROBABILITY_TOLERANCE:
            return False
        if self._near:
            return self._at(self._near).from_thinning <= _LIFE_TOLERANCE * self._slope
        return not (self._target and self._names)

    def answers(self) -> Answers:
        found = Answers(life_at_target=self._reached, warnings=list(self._curve.warnings))
        if self._near:
            found.warnings.extend(self._accuracy(self._near).warnings("The life at the target", of_life=True))
        if not self._life:
            return found
        band, accuracy = self._curve.probability_with_band(self._life), self._accuracy(self._life)
        found.warnings.extend(accuracy.warnings("The probability at the target", of_life=False))
        return replace(
            found, probability=accuracy.probability, lower=band.lower, upper=band.upper, error=accuracy.of_probability
        )

    def _accuracy(self, life: float) -> Accuracy:
        own = self._at(life)
        return Accuracy(own.value, own.error, self.from_quadrature, self._slope, own.carrying, True)

    def _at(self, life: float) -> Average:
        if life not in self._known:
            self._known[life] = self._common.average(self._curve.by_draw(life), self._curve.log_evidence, self._names)
        return self._known[life]

    def _life_at(self, target: float) -> tuple[float, float | None, float]:
        """The life; one next to it that was computed, if the search closed in; and the slope on log axes there."""
        if self._life and (found := self._secant(self._life, target, 0.5)):
            return found
        rough = self._curve.predictive_life(target)
        return (self._curve.survived < rough < math.inf and self._secant(rough, target, 0.02)) or (rough, None, 0.0)

    def _secant(self, life: float, target: float, stride: float) -> tuple[float, float, float] | None:
        """The score is nearly straight against ln of the further life, so a few steps serve."""
        survived, wanted = self._curve.survived, float(special.ndtri(target))

        def excess(at: float) -> float:
            return float(special.ndtri(self._at(at).value)) - wanted

        x, f = math.log(life - survived), excess(life)
        step = -math.copysign(stride, f)
        for _ in range(_MOST_STEPS if abs(f) < 30 else 0):
            x, life = x + step, survived + math.exp(x + step)
            rise, f = (excess(life) - f) / step, excess(life)
            if not 0 < rise < math.inf:
                return None
            step = float(np.clip(-f / rise, -4, 4))
            if abs(step) < _LAST_STEP:
                density = math.exp(-(wanted**2) / 2) / math.sqrt(2 * math.pi)
                return survived + math.exp(x + step), life, rise * density / target * life / (life - survived)
        return None
