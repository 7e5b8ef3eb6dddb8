"""The built-in suite: every model and life method against a published number or a closed form."""

import math
import warnings
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar

from probfat import progress
from probfat.errors import ProbfatWarning
from probfat.formatting import counted, listed
from probfat.studies.results.reported import Reported
from probfat.studies.validation.case import Case

_AREAS = ("curves", "calibrations", "safe_life", "cracks", "corrosion", "judging")


def all_cases() -> list[Case]:
    """Loaded only now: they import every model."""
    return [case for name in _AREAS for case in import_module(f"{__package__}.cases.{name}").case.cases]


@dataclass(frozen=True)
class Outcome:
    case: Case
    expected: float
    computed: float
    error: str = ""

    @classmethod
    def of(cls, case: Case, seed: int) -> "Outcome":
        try:
            with progress.step(case.name), warnings.catch_warnings():
                warnings.simplefilter("ignore", ProbfatWarning)  # of extrapolation and the like, which is meant
                return cls(case, *map(float, case.values(seed)))  # type: ignore[arg-type]
        except Exception as error:  # a broken installation is what the suite is there to find
            return cls(case, math.nan, math.nan, f"{type(error).__name__}: {error}")

    @property
    def passed(self) -> bool:
        return abs(self.computed - self.expected) <= self.case.tolerance * abs(self.expected) < math.inf


@dataclass(frozen=True, eq=False, repr=False)
class Suite(Reported):
    """The built-in cases, computed afresh: every model and life method against a published number or a closed form.

    Attributes
    ----------
    passed : bool
        Whether every case agrees within its tolerance.
    warnings : list of str
        The cases that could not be computed.

    Examples
    --------
    It fits every model, so it takes a while.

    >>> probfat.validate().passed  # doctest: +SKIP
    True
    >>> probfat.validate(upper=3)
    Traceback (most recent call last):
    probfat.errors.InputError: `upper` is for a table of tests. Name the file, or leave it out for the suite.
    """

    outcomes: list[Outcome]
    seed: int

    converged: ClassVar[bool] = True  # a case is judged by its number alone
    assumptions: ClassVar[list[str]] = []
    publications: ClassVar[dict[str, str]] = {
        "Rusk": "Rusk, Hoppe, Braisted and Powar, Modeling and Prediction of Corrosion-Fatigue Failures in AF1410 "
        "Steel Test Specimens, NAWCADPAX/TR-2008/60",
        "Rigatos": "N. Rigatos, Safe-life and Damage Tolerance Analysis of the TP400 Propeller Shaft, 2024",
        "Penniman": "E. Penniman, AOP Mechanical Assembly Fatigue Plan, NEON.DOC.002479, revision A, 2015",
    }

    @classmethod
    def run(cls, seed: int) -> "Suite":
        return cls([Outcome.of(case, seed) for case in all_cases()], seed)

    @property
    def passed(self) -> bool:
        return all(outcome.passed for outcome in self.outcomes)

    @property
    def cases(self) -> list[dict[str, Any]]:
        return [
            {
                "name": outcome.case.name,
                "expected": outcome.expected,
                "computed": outcome.computed,
                "passed": outcome.passed,
            }
            | {"area": outcome.case.area, "tolerance": outcome.case.tolerance, "source": outcome.case.source}
            | {"differs": outcome.case.differs and outcome.case.differs._asdict()}
            for outcome in self.outcomes
        ]

    @property
    def warnings(self) -> list[str]:
        return [
            f'"{outcome.case.name}" could not be computed: {outcome.error}'
            for outcome in self.outcomes
            if outcome.error
        ]

    def headline(self) -> str:
        if missed := [f'"{outcome.case.name}"' for outcome in self.outcomes if not outcome.passed]:
            tally = f"{len(missed)} of {len(self.outcomes)} cases miss"
            return f"FAILED: {tally}: {listed(missed, 3)}. Do not rely on this installation."
        differing = sum(outcome.case.differs is not None for outcome in self.outcomes)
        return (
            f"PASSED: all {counted(len(self.outcomes), 'case')} agree. In {differing} of them probfat differs from a "
            "published number, for a stated reason."
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `probfat validate` prints as JSON."""
        return self._record({"passed": self.passed, "cases": self.cases})
