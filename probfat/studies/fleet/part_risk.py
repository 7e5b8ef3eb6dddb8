"""What a fleet needs to know of one part."""

import base64
import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from probfat.numerics.arrays import Floats
from probfat.studies.fleet.common_draws import CommonDraws, unknowns_of
from probfat.studies.results.assessment import Assessment
from probfat.uncertainty.accuracy import Accuracy
from probfat.uncertainty.integrator.refinement import on_draws

_ARRAYS = ("by_draw", "log_evidence")


@dataclass(frozen=True)
class PartRisk:
    """From this part's own service alone. What was not asked is NaN.

    `by_draw` is the probability by `life` in each common draw, and `log_evidence` that of the service so far. Those
    draws tell how the part's risk moves with the others', but `probability` is more accurate than their mean, `rough`.
    That is 0 where they do not reach the tail. `unknowns` are study keys by the names of what they hold.
    """

    probability: float
    error: float
    bound: float
    life_at_target: float
    life_unit: str
    survived: float
    life: float | None
    target_probability: float | None
    count: int
    converged: bool
    assumptions: list[str]
    warnings: list[str]
    unknowns: dict[str, str]
    by_draw: Floats
    log_evidence: Floats
    rough: float

    @classmethod
    def of(cls, assessment: Assessment, draws: CommonDraws) -> "PartRisk":
        curve, life, inputs = assessment.curve, assessment.target_life, assessment.curve.model.inputs
        unknowns = {name: unknown.key for name, unknown in unknowns_of(inputs).items()}
        accuracy = assessment.accuracy["probability_at_target"] if life else Accuracy(math.nan, math.nan)
        each, rough = np.array([accuracy.probability]), 0.0
        if life and unknowns and curve.model.can_fail:
            each, log_evidence = on_draws(curve.integral, draws.of_inputs(inputs), math.log(life))
            rough = draws.average(each, log_evidence, unknowns)[0] if draws.covers(unknowns) else 0.0
        else:
            log_evidence = np.log([curve.integral.chance_of_service if life else 1.0])
        return cls(
            accuracy.probability,
            accuracy.of_probability,
            accuracy.bound,
            math.nan if assessment.predictive_life is None else assessment.predictive_life,
            curve.life_unit,
            curve.survived,
            life,
            assessment.target_probability,
            curve.count,
            assessment.converged,
            curve.assumptions,
            assessment.warnings,
            unknowns,
            each,
            log_evidence,
            rough,
        )

    def to_record(self) -> dict[str, Any]:
        return vars(self) | {name: _encoded(getattr(self, name)) for name in _ARRAYS}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "PartRisk":
        arrays: dict[str, Any] = {name: np.frombuffer(base64.b64decode(record[name]), "<f8") for name in _ARRAYS}
        return cls(**record | arrays)


@lru_cache(maxsize=2)
def draws_in(file: str) -> CommonDraws:
    """A file's name is a digest of what decides its content, so it is read once."""
    return CommonDraws.from_bytes(Path(file).read_bytes())


def _encoded(values: Floats) -> str:
    return base64.b64encode((values if np.ptp(values) else values[:1]).astype("<f8").tobytes()).decode()
