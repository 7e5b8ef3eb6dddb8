"""What a fleet needs to know of one part."""

import base64
import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from probfat.errors import InputError
from probfat.life.common_draws import CommonDraws, unknowns_of
from probfat.life.curve import LifeCurve
from probfat.life.propagation import Propagation
from probfat.numerics.arrays import Floats
from probfat.studies.assessment import Assessment


@dataclass(frozen=True)
class Answers:
    """To the study's targets, from this part's own service alone. NaN where nothing was asked."""

    probability: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    error: float = math.nan
    life_at_target: float = math.nan
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, assessment: Assessment) -> "Answers":
        chance, life = assessment.probability_at_target, assessment.life_at_target
        found = cls(life_at_target=math.nan if life is None else float(life), warnings=assessment.warnings)
        if chance is None:
            return found
        error = assessment.accuracy["probability_at_target"].of_probability
        return cls(float(chance), chance.lower, chance.upper, error, found.life_at_target, found.warnings)


@dataclass(frozen=True)
class PartRisk:
    """`by_draw` is the probability by `life` in each common draw, and `log_evidence` that of the service so far.

    `unknowns` are study keys by the names of what they hold.
    """

    answers: Answers
    life_unit: str
    survived: float
    life: float | None
    target_probability: float | None
    count: int
    converged: bool
    assumptions: list[str]
    unknowns: dict[str, str]
    by_draw: Floats
    log_evidence: Floats

    @classmethod
    def of(cls, assessment: Assessment, answers: Answers, draws: CommonDraws, is_on_them: bool) -> "PartRisk":
        curve, life = assessment.curve, assessment.target_life
        each, log_evidence = np.array([answers.probability]), np.zeros(1)
        if life and (is_on_them or not curve.model.inputs.has_knowledge):
            each, log_evidence = curve.by_draw(life), curve.log_evidence
        elif life:
            with suppress(InputError):  # the service so far is all but impossible in these draws
                again = _on_draws(curve, draws)
                each, log_evidence = again.by_draw(life), again.log_evidence
        return cls(
            answers,
            curve.life_unit,
            curve.survived,
            life,
            assessment.target_probability,
            curve.count,
            assessment.converged,
            curve.assumptions,
            {name: own.key for name, own in unknowns_of(curve.model.inputs).items()},
            each,
            log_evidence,
        )

    def to_record(self) -> dict[str, Any]:
        arrays = {name: _encoded(getattr(self, name)) for name in ("by_draw", "log_evidence")}
        return vars(self) | arrays | {"answers": vars(self.answers)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "PartRisk":
        arrays = {name: np.frombuffer(base64.b64decode(record[name]), "<f8") for name in ("by_draw", "log_evidence")}
        fields: dict[str, Any] = record | arrays | {"answers": Answers(**record["answers"])}
        return cls(**fields)


@lru_cache(maxsize=2)
def draws_in(file: str) -> CommonDraws:
    """A file's name is a digest of what decides its content, so it is read once."""
    return CommonDraws.from_bytes(Path(file).read_bytes())


def _on_draws(curve: LifeCurve, draws: CommonDraws) -> LifeCurve:
    """The coarsest level serves: these draws only tell how the part's risk moves with the others'."""
    knowledge = draws.knowledge_for(curve.model.inputs)
    scores = curve.model.failure_scores(knowledge.point, len(knowledge), 1)
    return LifeCurve(Propagation(curve.model, knowledge, 1, scores), curve.count, curve.survived)


def _encoded(values: Floats) -> str:
    return base64.b64encode((values if np.ptp(values) else values[:1]).astype("<f8").tobytes()).decode()
