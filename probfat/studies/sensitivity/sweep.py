"""A study run again for each value of some keys, one key at a time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from probfat import formatting, progress
from probfat.errors import InputError
from probfat.estimate import Estimate
from probfat.inference.fit import Fit
from probfat.studies.results.maintenance_plan import MaintenancePlan
from probfat.studies.results.merged_warnings import merged_warnings
from probfat.studies.results.reported import Reported
from probfat.studies.running import Result, assess_source
from probfat.studies.sensitivity.answers import Answer, answers_of
from probfat.studies.sensitivity.variations import shown
from probfat.studies.study_file import flattened
from probfat.studies.study_source import StudySource
from probfat.uncertainty.accuracy import MET

_PLAN_KEYS = ("name", "category", "due_years", "period_years", "replace_years")


@dataclass(frozen=True)
class Run:
    """What is kept of one result: a whole one may hold a scan and thousands of draws."""

    value: Any
    answers: dict[str, Answer]
    verdict: str | None
    components: list[dict[str, Any]]
    unconverged: dict[str, Fit]
    warnings: list[str]

    @classmethod
    def of(cls, value: Any, result: Result) -> "Run":
        if isinstance(result, MaintenancePlan):
            verdict, parts = None, [{key: part[key] for key in _PLAN_KEYS} for part in result.components]
        else:
            verdict, parts = result.verdict, []
        return cls(value, answers_of(result), verdict, parts, result.unconverged, result.warnings)

    def answer(self, name: str) -> Estimate:
        """NaN if this run has none of that kind."""
        return self.answers[name].value if name in self.answers else Estimate(math.nan)

    def to_dict(self) -> dict[str, Any]:
        answers = {key: answer.value.to_dict() for key, answer in self.answers.items()}
        verdicts = {
            "verdict": self.verdict,
            "meets_target": self.verdict and self.verdict == MET,
            "converged": not self.unconverged,
            "warnings": self.warnings,
        }
        return {"value": self.value} | answers | ({"components": self.components} if self.components else {}) | verdicts


@dataclass(frozen=True, eq=False, repr=False)
class Sweeps(Reported):
    """A study's answers for several values of its keys.

    Attributes
    ----------
    warnings : list of str
        Those of all runs.

    Examples
    --------
    >>> study = {
    ...     "method": "safe-life",
    ...     "sn": {"model": "basquin", "unit": "MPa", "beta0": 66.3, "beta1": -8.5, "sigma": 0.2},
    ...     "loading": {"segments": [{"amplitude": "500 MPa"}]},
    ... }
    >>> sweep = probfat.sensitivity(study, vary={"loading.factor": [0.9, 1.1]}).to_dict()["sweeps"][0]
    >>> [round(run["median_life"]["estimate"], -4) for run in sweep["runs"]]
    [1740000.0, 320000.0]
    """

    title: str
    content: Mapping[str, Any]
    seed: int
    base: Run  # the study as written
    runs: dict[str, list[Run]]  # by the key that was varied

    @classmethod
    def of(cls, study: StudySource, variations: Mapping[str, list[Any]], seed: int | None) -> "Sweeps":
        study.checked()
        for key, values in variations.items():
            for value in values:
                study.changed({key: value}, _label(key, value)).checked()
        result = assess_source(study, seed)
        base, runs = Run.of(None, result), {}
        for key, values in variations.items():
            of_key = []
            for value in values:
                with progress.step(f"Running with {_label(key, value)}"):
                    of_key.append(Run.of(value, assess_source(study.changed({key: value}, _label(key, value)), seed)))
            runs[key] = of_key
        sweeps = cls(result.title, study.content, result.seed, base, runs)
        if len({answer.unit for run in sweeps.all_runs for answer in run.answers.values()} - {None}) > 1:
            raise InputError("`vary`: these values count life in different units. Give them the study's own unit.")
        return sweeps

    @property
    def all_runs(self) -> list[Run]:
        return [self.base, *(run for runs in self.runs.values() for run in runs)]

    @property
    def converged(self) -> bool:
        return not any(run.unconverged for run in self.all_runs)

    def answers(self, key: str) -> dict[str, Answer]:
        """One of each kind that the runs of this key give."""
        return {name: answer for run in [*self.runs[key], self.base] for name, answer in run.answers.items()}

    def deciding(self, key: str) -> str:
        """The first answer that this key moves."""
        names = list(self.answers(key))
        return next((name for name in names if self.spread(key, name) > 1 + 1e-6), names[0])

    def values(self, key: str, name: str) -> np.ndarray:
        return np.array([run.answer(name) for run in self.runs[key]])

    def spread(self, key: str, name: str) -> float:
        """The largest answer over the smallest, that of the study as written included."""
        values = [*self.values(key, name), self.base.answer(name)]
        low, high = (end([value for value in values if not math.isnan(value)], default=0) for end in (min, max))
        return 1.0 if low == high else high / low if low else math.inf

    def _sentences(self) -> list[str]:
        sentences = []
        for key in sorted(self.runs, key=lambda key: -self.spread(key, self.deciding(key))):
            name = self.deciding(key)
            answer, values = self.answers(key)[name], self.values(key, name)
            ends = [self.runs[key][int(end(values))] for end in (np.nanargmin, np.nanargmax) if (values >= 0).any()]
            texts = [f"{text_of(run.answers[name], True)} at {shown(run.value)}" for run in ends]
            if ends and ends[0] is not ends[1]:
                sentences.append(f"{key} takes the {answer.label.lower()} from {texts[0]} to {texts[1]}.")
            elif ends:
                where = f"at {shown(ends[0].value)}" if len(values) == 1 else "at every value"
                sentences.append(
                    f"{key}: the {answer.label.lower()} is {text_of(ends[0].answers[name], True)} {where}."
                )
        return sentences

    @property
    def assumptions(self) -> list[str]:
        return ["One key is changed at a time; all others stay as written."] * (len(self.runs) > 1)

    @cached_property
    def warnings(self) -> list[str]:
        found, written = [], flattened(dict(self.content))
        for key, runs in self.runs.items():
            stated = written.get(key)
            if isinstance(stated, dict) and not all(isinstance(run.value, dict) for run in runs):
                inner = next((name for name in stated if name not in ("distribution", "kind", "posterior")), "median")
                found.append(
                    f"{key} is a distribution in the study, and a plain value takes its scatter away, which makes the "
                    f"tail look safer. To keep the scatter, vary {key}.{inner}."
                )
            if len(runs) > 1 and all(self.spread(key, name) == 1 for name in self.answers(key)):
                found.append(f"No value of {key} changes any answer. Check that the study uses this key.")
        labelled = {_label(key, run.value): run.warnings for key, runs in self.runs.items() for run in runs}
        return found + merged_warnings({"the study as written": self.base.warnings} | labelled)

    def to_dict(self) -> dict[str, Any]:
        """The object that `probfat sensitivity` prints as JSON."""
        sweeps = [{"key": key, "runs": [run.to_dict() for run in runs]} for key, runs in self.runs.items()]
        return self._record(
            {
                "title": self.title,
                "method": self.content["method"],
                "life_unit": next(answer.unit for answer in self.base.answers.values() if answer.unit),
                "factors": {},
                "as_written": self.base.to_dict(),
                "sweeps": sweeps,
            }
        )


def text_of(answer: Answer, with_unit: bool = False) -> str:
    if answer.unit is None:
        return formatting.probability(answer.value)
    if with_unit and math.isfinite(answer.value):
        return formatting.life(answer.value, answer.unit)
    return formatting.number(answer.value)


def _label(key: str, value: Any) -> str:
    return f"{key} = {shown(value)}"
