"""The result of a safe-life study whose [sn] holds only quantile curves."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from probfat import formatting
from probfat.errors import InputError, Problems
from probfat.estimate import Estimate
from probfat.inference.fit import Fit
from probfat.life.clock import stated_life
from probfat.life.library import caveats_of
from probfat.life.loads.local_stress import LocalStress
from probfat.life.stress_life.quantile_curves import WHAT_WOULD_SERVE, QuantileCurves
from probfat.life.stress_life.quantile_life import QuantileLife
from probfat.option_names import as_keys
from probfat.studies.methods.safe_life import SafeLifeStudy
from probfat.studies.results.reported import TargetAnswers
from probfat.uncertainty.accuracy import MET, MISSED

_POINTS = 41


@dataclass(frozen=True, eq=False, repr=False)
class QuantileAssessment(TargetAnswers):
    """A safe life from quantile curves alone. It answers as an `Assessment` does, but has no curve with tails.

    Attributes
    ----------
    life_at_target, probability_at_target : Estimate or None
        The answers to `target.probability` and `target.life`, without a band. The life is in the loading's unit.
    verdict : str or None
        "met" or "missed", if the study has both targets.
    meets_target : bool or None
        True where the verdict is "met".
    median_life : float
        NaN where the curves do not say.
    converged : bool
        Always true, since nothing is fitted.
    warnings : list of str
        What to beware of.

    Examples
    --------
    >>> result = probfat.assess({
    ...     "method": "safe-life",
    ...     "sn": {"library": "Ti-6Al-4V"},
    ...     "loading": {"segments": [{"max": "600 MPa", "ratio": 0.1}]},
    ...     "target": {"probability": 0.02, "life": "1000 cycles"},
    ... })
    >>> result.verdict
    'met'
    """

    study: SafeLifeStudy
    source: str
    seed: int
    life: QuantileLife
    life_at_target: Estimate | None
    probability_at_target: Estimate | None

    method: ClassVar[str] = "safe-life"
    fits: ClassVar[dict[str, Fit]] = {}

    @classmethod
    def of(cls, study: SafeLifeStudy, curves: QuantileCurves, source: str, seed: int) -> "QuantileAssessment":
        clock, target, problems = study.loading.clock, study.target, Problems()
        least = 1 - curves.survivals[1]
        name = study.sn.library or "[sn]"
        if target.probability and not study.part.survived and target.probability < least * (1 - 1e-9):
            problems.found.append(
                f"target.probability: {formatting.probability(target.probability)} cannot be answered: {name} holds "
                f"only {curves.describe()} and no tail, so it says nothing below {formatting.percent(least)}. "
                f"{WHAT_WOULD_SERVE}"
            )
        with problems.collect():
            stress = LocalStress(study.loading, study.material, study.part, study.sn.condition)
            life = QuantileLife(curves, name, stress, stated_life(study.part.survived, clock) or 0.0)
        problems.raise_any()
        life_at_target = probability_at_target = None
        with problems.collect("target.probability"):
            life_at_target = Estimate(life.life_at(target.probability)) if target.probability else None
        with problems.collect("target.life"):
            at = stated_life(target.life, clock)
            probability_at_target = life.probability_at(at, or_bounds=bool(target.probability)) if at else None
        problems.raise_any()
        result = cls(study, source, seed, life, life_at_target, probability_at_target)
        asked = result.table["life"][0] if life_at_target is None else life_at_target
        if math.isinf(asked) and not curves.true_fatigue_limit:
            raise InputError(
                f"loading: the stress is too low for the curves of {name}, which end at "
                f"{formatting.number(curves.longest_life)} cycles. The metal has no true fatigue limit, so the life "
                "is longer than that and not infinite. Give tests that run longer, or make a maintenance plan."
            )
        return result

    @property
    def life_unit(self) -> str:
        return self.study.loading.clock.unit

    @property
    def target_life(self) -> float | None:
        return stated_life(self.study.target.life, self.study.loading.clock)

    @property
    def target_probability(self) -> float | None:
        return self.study.target.probability

    @property
    def verdict(self) -> str | None:
        """Never undecided: nothing is integrated."""
        if self.life_at_target is None or self.target_life is None:
            return None
        return MET if self.target_life <= self.life_at_target * (1 + 1e-9) else MISSED

    @cached_property
    def median_life(self) -> float:
        """NaN where the curves do not say."""
        low, high = self.life.probabilities
        median = self.life.life_at(0.5) if low <= 0.5 <= high * (1 + 1e-9) else math.nan
        return math.nan if math.isinf(median) and not self.life.curves.true_fatigue_limit else median

    @cached_property
    def table(self) -> dict[str, np.ndarray]:
        low, high = self.life.probabilities
        chances = np.unique(np.geomspace(max(low, 1e-3 * high), min(high, 1 - 1e-12), _POINTS))
        lives = np.array([self.life.life_at(chance) for chance in chances])
        reached = np.isfinite(lives) | (np.arange(len(lives)) == 0)
        unknown = np.full(reached.sum(), np.nan)
        return {"life": lives[reached], "probability": chances[reached], "lower": unknown, "upper": unknown}

    @cached_property
    def warnings(self) -> list[str]:
        return [*map(as_keys, self.life.warnings())]

    @cached_property
    def assumptions(self) -> list[str]:
        found = [*map(as_keys, self.study.loading.assumptions())]
        if self.life.survived and self.life.probabilities[0] > 0:
            found.append("part.survived ends before the first curve, so it earns no credit.")
        return found + caveats_of(self.study.entries)

    def _details(self) -> dict[str, Any]:
        stress = self.life.stress
        return {
            "count": stress.part.count,
            "survived": self.life.survived,
            "hazard": {},
            "accuracy": {},
            "variants": {},
            "mean_stress": "none" if self.life.reads_maximum else stress.rule,
            "miner": stress.loading.miner,
            "probability_range": self.life.probabilities,
        }

    def _sentences(self) -> list[str]:
        sentences, life, chance = [], self.life_at_target, self.target_probability
        if life is None and self.probability_at_target is None:
            life, chance = Estimate(self.table["life"][0]), self.table["probability"][0]
        if life is not None:
            of = f"failure probability of {formatting.probability(chance or 0)}"
            reached = f"The life at a {of} is {life.text(self.life_unit)}."
            sentences.append(f"A {of} is never reached." if math.isinf(life) else reached)
        if self.probability_at_target is not None:
            verdict = f": the target is {self.verdict}" if self.verdict else ""
            by, found = formatting.life(self.target_life or 0, self.life_unit), self.probability_at_target
            text = formatting.probability(found)
            if math.isnan(found):
                text = f"above {found.lower:.3g}" if found.lower else f"below {found.upper:.3g}"
            sentences.append(f"By {by} the failure probability is {text}{verdict}.")
        return sentences
