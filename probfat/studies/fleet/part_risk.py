"""What a fleet needs to know of one part."""

import base64
import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from probfat.numerics.arrays import Floats
from probfat.studies.fleet.common_draws import CommonDraws, unknowns_of
from probfat.studies.results.assessment import Assessment
from probfat.uncertainty.refinement import on_draws


@dataclass(frozen=True)
class Answers:
    """To the study's targets, from this part's own service alone. NaN where nothing was asked."""

    probability: float = math.nan
    error: float = math.nan
    bound: float = 0.0
    life_at_target: float = math.nan
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class PartRisk:
    """`by_draw` is the probability by `life` in each common draw, and `log_evidence` that of the service so far.

    Those draws tell how the part's risk moves with the others'; `answers` has its level better. `rough` is their own
    mean, or 0 where they do not reach the tail. `unknowns` are study keys by the names of what they hold.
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
    rough: float

    @classmethod
    def of(cls, assessment: Assessment, draws: CommonDraws) -> "PartRisk":
        curve, life, inputs = assessment.curve, assessment.target_life, assessment.curve.model.inputs
        unknowns = {name: unknown.key for name, unknown in unknowns_of(inputs).items()}
        answers = Answers(
            life_at_target=math.nan if assessment.predictive_life is None else assessment.predictive_life,
            warnings=assessment.warnings,
        )
        each, log_evidence, rough = np.array([math.nan]), np.zeros(1), 0.0
        if life:
            accuracy = assessment.accuracy["probability_at_target"]
            each, log_evidence = np.array([accuracy.probability]), np.log([curve.integral.chance_of_service])
            if unknowns and curve.model.can_fail:
                each, log_evidence = on_draws(curve.integral, draws.of_inputs(inputs), math.log(life))
                rough = draws.average(each, log_evidence, unknowns)[0] if draws.covers(unknowns) else 0.0
            answers = replace(
                answers, probability=accuracy.probability, error=accuracy.of_probability, bound=accuracy.bound
            )
        return cls(
            answers,
            curve.life_unit,
            curve.survived,
            life,
            assessment.target_probability,
            curve.count,
            assessment.converged,
            curve.assumptions,
            unknowns,
            each,
            log_evidence,
            rough,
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


def _encoded(values: Floats) -> str:
    return base64.b64encode((values if np.ptp(values) else values[:1]).astype("<f8").tobytes()).decode()
