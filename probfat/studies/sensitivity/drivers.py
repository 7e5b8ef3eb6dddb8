"""What drives a study's life: its factors, scatter against knowledge, and the priors."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from probfat import formatting, progress
from probfat.errors import InputError, located
from probfat.formatting import listed, percent
from probfat.life.clock import stated_life
from probfat.life.cracks.crack_model import CrackModel
from probfat.studies.results.assessment import Assessment
from probfat.studies.results.reported import Reported
from probfat.studies.sensitivity.factors import Factor, factors_of
from probfat.studies.sensitivity.part_life import PartLife
from probfat.studies.sensitivity.priors import PriorSensitivity
from probfat.studies.sensitivity.sobol import Index, SobolIndices, sobol_indices

_ALL_KNOWLEDGE = "all knowledge"
_TROUBLING_ERROR = 0.015
_INTERACTING = 0.1
_TELLING_TAIL = 1.1


@dataclass(frozen=True, eq=False, repr=False)
class Drivers(Reported):
    """What drives a life: Sobol indices of its logarithm.

    Attributes
    ----------
    factors : dict
        By study key or argument, the largest first. Each has `first` and `total`, shares of the variance from 0 to 1.
    warnings : list of str
        What to beware of.

    Examples
    --------
    >>> a, b = (probfat.Distribution("lognormal", median=100, log_sd=sd) for sd in (0.3, 0.1))
    >>> drivers = probfat.sensitivity(probfat.propagate(lambda a, b: a * b, {"a": a, "b": b}))
    >>> {key: round(index.total, 2) for key, index in drivers.factors.items()}
    {'a': 0.9, 'b': 0.1}
    """

    assessment: Assessment
    seed: int
    varied: list[Factor]
    sobol: SobolIndices
    priors: dict[str, PriorSensitivity]

    @classmethod
    def of(cls, assessment: Assessment, seed: int, samples: int | None, cap: str | float | None) -> "Drivers":
        model = assessment.curve.model
        with located("`cap`"):
            if (longest := stated_life(cap, model.clock)) == 0:
                raise InputError("must be above 0.")
        factors = factors_of(model.inputs)
        groups = {factor.key: frozenset([factor.key]) for factor in factors}
        if unknown := [factor for factor in factors if factor.kind == "knowledge"]:
            groups[_ALL_KNOWLEDGE] = frozenset(factor.key for factor in unknown)
            for table in dict.fromkeys(factor.table for factor in unknown):
                groups[f"[{table}]"] = frozenset(factor.key for factor in unknown if factor.table == table)
        with progress.step("Computing Sobol indices"):
            sobol = sobol_indices(PartLife.of(model), factors, groups, seed, samples, longest)
        with progress.step("Scaling the priors"):
            priors = PriorSensitivity.of_fits(assessment)
        factors.sort(key=lambda factor: -sobol.indices[factor.key].total)
        return cls(assessment, seed, factors, sobol, priors)

    @property
    def factors(self) -> dict[str, Index]:
        """The largest total index first."""
        return {factor.key: self.sobol.indices[factor.key] for factor in self.varied}

    @property
    def knowledge(self) -> dict[str, Index]:
        """The first-order index is the share of the variance that knowing a table's values exactly would remove."""
        tables = {key.strip("[]"): index for key, index in self.sobol.indices.items() if key.startswith("[")}
        return dict(sorted(tables.items(), key=lambda item: -item[1].first))

    @property
    def all_knowledge(self) -> Index:
        return self.sobol.indices.get(_ALL_KNOWLEDGE, Index(0.0, 0.0, 0.0, 0.0))

    @property
    def converged(self) -> bool:
        return self.assessment.converged

    @cached_property
    def life_if_known(self) -> float | None:
        """The life at the target probability, as likely too long as too short, if nothing were left unknown."""
        curve, probability = self.assessment.curve, self.assessment.target_probability
        if not probability or not self.knowledge or self._is_inspected:
            return None
        return curve.life_of_draw(probability)

    def split_sentence(self) -> str:
        if not self.knowledge:
            return (
                "All of the variance is scatter between parts: the study takes what sets the life as known, so it "
                "cannot show what more tests would bring."
            )
        share = self.all_knowledge.first
        by_table = listed([f"{_share(index.first)} in [{table}]" for table, index in self.knowledge.items()])
        where = f": {by_table}" if len(self.knowledge) > 1 else f", all in [{next(iter(self.knowledge))}]"
        return (
            f"Of the variance, {_share(1 - share)} is scatter between parts, which no test removes, and "
            f"{_share(share)} is lack of knowledge, which more tests would remove{where}."
        )

    def _sentences(self) -> list[str]:
        (key, largest), *others = self.factors.items()
        rest = f", then {others[0][0]} with {_share(others[0][1].total)}" if others else ""
        sentences = [f"{key} drives the life most, with {_share(largest.total)} of the variance of ln life{rest}."]
        sentences.append(self.split_sentence())
        known, life = self.life_if_known, self.assessment.life_at_target
        if known is not None and life is not None and known > _TELLING_TAIL * life:
            unit, at = self.assessment.curve.life_unit, formatting.probability(self.assessment.target_probability or 0)
            then = "probably have no limit" if math.isinf(known) else f"be about {formatting.life(known, unit)}"
            sentences.append(
                f"In the tail it costs more: the life at {at} is {formatting.life(life, unit)}, and with full "
                f"knowledge would {then}."
            )
        return sentences

    @cached_property
    def warnings(self) -> list[str]:
        bounds, unit, found = self.sobol.bounds, self.assessment.curve.life_unit, []
        if math.isfinite(bounds.cap):
            never = f"{_share(bounds.infinite).capitalize()} of the parts never fail: their life is infinite. "
            found.append(
                never
                * bool(bounds.infinite)
                + f"Lives were capped at {formatting.life(bounds.cap, unit)}, which cuts {_share(bounds.capped)} of "
                "them. The indices are those of the capped life, and change with the cap (`cap` overrides)."
            )
        if bounds.floor:
            found.append(
                f"Some parts fail at once. Lives below {formatting.life(bounds.floor, unit)}, "
                f"{_share(bounds.floored)} of them, were raised to that, and the indices change with this floor."
            )
        if (error := self.sobol.worst_error) > _TROUBLING_ERROR:
            found.append(
                f"The indices' sampling error reaches {error:.2g}. For smaller ones, give "
                f"`samples={min(self.sobol.samples * 8, 2**20)}`."
            )
        if self._is_inspected:
            found.append(
                "The indices are of the life without inspections, which find cracks and do not slow them. For what "
                "the inspections change, use `vary`."
            )
        found += [sentence for prior in self.priors.values() for sentence in prior.warnings]
        return [*found, *self.assessment.warnings]

    @property
    def assumptions(self) -> list[str]:
        curve, study = self.assessment.curve, self.assessment.study
        found = ["The indices share out the variance of ln life, which the usual parts make. A far tail may differ."]
        if curve.count > 1 or curve.survived:
            found.append("They are of one feature from new: part.count and part.survived do not enter.")
        if isinstance(curve.model, CrackModel) and curve.model.part.anomalies:
            found.append("They are of a feature that holds an anomaly, and not of the chance that it does.")
        if getattr(getattr(study, "initiation", None), "correlation", 0):
            found.append("What initiation.correlation ties to the growth rate counts towards the growth rate.")
        if 1 - sum(factor.first for factor in self.factors.values()) > _INTERACTING:
            found.append("The factors interact, so total indices exceed first-order ones and sum to more than 1.")
        return [*found, *curve.assumptions]

    def to_dict(self) -> dict[str, Any]:
        """The object that `probfat sensitivity` prints as JSON."""
        assessment, share, life = self.assessment, self.all_knowledge, self.assessment.life_at_target
        return self._record(
            {
                "title": assessment.title,
                "method": assessment.method,
                "life_unit": assessment.curve.life_unit,
                "factors": {
                    factor.key: asdict(self.factors[factor.key]) | {"kind": factor.kind} for factor in self.varied
                },
                "log_life_sd": self.sobol.log_life_sd,
                "samples": self.sobol.samples,
                "bounds": asdict(self.sobol.bounds),
                "uncertainty": {
                    "scatter": 1 - share.first,
                    "knowledge": share.first,
                    "error": share.first_error,
                    "knowledge_by_table": {table: index.first for table, index in self.knowledge.items()},
                    "life_at_target": None if life is None else float(life),
                    "life_at_target_if_known": self.life_if_known,
                    "sentence": self.split_sentence(),
                },
                "priors": {
                    key: {"parameters": prior.parameters, **prior.answers} for key, prior in self.priors.items()
                },
                "sweeps": [],
                "assumptions": self.assumptions,
            }
        )

    @property
    def _is_inspected(self) -> bool:
        return isinstance(model := self.assessment.curve.model, CrackModel) and bool(model.schedules)


def _share(share: float) -> str:
    """No finer than the sampling error allows."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return "0%" if share == 0 else percent(round(share, 3))
