"""Tests against their predictions, set by set."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from probfat.errors import InputError, located
from probfat.formatting import counted, listed, number
from probfat.io.life_tests import LifeTests
from probfat.numerics.arrays import Flags, Floats
from probfat.studies.results.merged_warnings import merged_warnings
from probfat.studies.results.reported import Reported
from probfat.studies.validation.coverage_gate import CoverageGate
from probfat.studies.validation.predictions import Predictions
from probfat.studies.validation.ratio_gate import RatioGate
from probfat.studies.validation.verdict import Verdict

Gate = RatioGate | CoverageGate
ALL_TESTS = "all tests"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reported):
    """Predictions judged against tests.

    Attributes
    ----------
    passed : bool
        Whether every set meets the criterion, and every fit converged.
    warnings : list of str
        What weakens the verdict.

    Examples
    --------
    >>> tests = {"test life": [2100, 3900, 8400, 15500, 30500], "predicted life": [1000, 2000, 4000, 8000, 16000]}
    >>> verdict = probfat.validate(tests).to_dict()["sets"][0]
    >>> round(verdict["median_ratio"]["estimate"], 2), verdict["passed"]
    (2.0, True)
    """

    tests: LifeTests
    predictions: Predictions
    gate: Gate

    def __post_init__(self) -> None:
        median, rows = self.predictions.median, self.tests.rows
        if isinstance(self.gate, CoverageGate) and (unknown := np.isnan(self.predictions.probability)).any():
            raise InputError(
                f"row {rows[unknown][0]} has no predicted distribution, and coverage needs one. Give a study with "
                'scatter and full curves, or a column log_sd beside the predicted life; or use `gate="ratio"`.'
            )
        if isinstance(self.gate, RatioGate) and (unknown := ~((median > 0) & (median < np.inf))).any():
            raise InputError(
                f"row {rows[unknown][0]} has no predicted median life above 0 and finite, so it has no ratio. "
                'Remove the row, or use `gate="coverage"`.'
            )
        self.sets  # noqa: B018 (so that too few tests are refused here)

    @property
    def ratios(self) -> Floats:
        with np.errstate(divide="ignore"):
            return self.tests.life / self.predictions.median

    @cached_property
    def members(self) -> dict[str, Flags]:
        names = np.array(self.tests.sets or [ALL_TESTS] * len(self.tests))
        return {name: names == name for name in dict.fromkeys(names.tolist())}

    @cached_property
    def sets(self) -> dict[str, Verdict]:
        found = {}
        for name, rows in self.members.items():
            with located(f'set "{name}"' if self.tests.sets else ""):
                found[name] = self.gate.judge(self._judged[rows], self.tests.runout[rows])
        return found

    @property
    def passed(self) -> bool:
        return self.converged and all(verdict.passed for verdict in self.sets.values())

    @property
    def converged(self) -> bool:
        return not self.predictions.unconverged

    @property
    def seed(self) -> int | None:
        return self.predictions.seed

    @cached_property
    def cases(self) -> list[dict[str, Any]]:
        """One for each test: `passed` says whether it lies within the bounds or its interval, and is no verdict."""
        tests = self.tests
        columns = {
            "name": tests.names,
            "expected": tests.life,
            "computed": self.predictions.median,
            "passed": self.gate.agrees(self._judged, tests.runout),
            "ratio": self.ratios,
            "probability": self.predictions.probability,
            "runout": tests.runout,
            "set": tests.sets or [ALL_TESTS] * len(tests),
            "row": tests.rows,
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    @property
    def warnings(self) -> list[str]:
        by_set = merged_warnings({name: verdict.warnings for name, verdict in self.sets.items()})
        return [*by_set, *self.tests.reading.warnings, *self.predictions.warnings]

    @property
    def assumptions(self) -> list[str]:
        found = [*self.tests.reading.assumptions, *self.predictions.assumptions]
        if isinstance(self.gate, RatioGate):
            found.append("The ratios were taken as lognormal, and a run-out's as a lower bound.")
            if self.gate.lower >= 1 and not self.passed:
                found.append(
                    "This criterion asks for a conservative model, so an unbiased one fails it. To judge that, use "
                    '`gate="coverage"`, or bounds such as `lower=0.5` and `upper=2`.'
                )
        return found

    def headline(self) -> str:
        failing = [name for name, verdict in self.sets.items() if not verdict.passed]
        if not self.converged:
            return "DO NOT USE: a fit did not converge, so the predictions cannot be judged."
        opening = f"{'PASSED' if self.passed else 'FAILED'}. The criterion: {self.gate.describe()}."
        if len(self.sets) > 1:
            return f"{opening} {len(self.sets) - len(failing)} of {len(self.sets)} sets pass" + (
                f"; not {listed(failing)}." if failing else "."
            )
        (verdict,) = self.sets.values()
        if failing:
            return f"{opening} Of {counted(verdict.tests, 'test')}: {'; '.join(verdict.faults)}."
        if isinstance(self.gate, CoverageGate):
            return f"{opening} The intervals hold {verdict.figures['inside']:,} of {verdict.figures['judged']:,} tests."
        low, high = (number(end, 3) for end in verdict.figures["prediction_interval"].values())
        return f"{opening} From {counted(verdict.tests, 'test')}, the prediction interval is {low} to {high}."

    def to_dict(self) -> dict[str, Any]:
        """The object that `probfat validate` prints as JSON."""
        reading = self.tests.reading
        return self._record(
            {
                "passed": self.passed,
                "criterion": {"gate": self.gate.name} | asdict(self.gate),
                "life_unit": self.predictions.unit,
                "sets": [{"name": name} | verdict.to_dict() for name, verdict in self.sets.items()],
                "cases": self.cases,
                "data": {"rows": len(self.tests), "runouts": self.tests.runout.sum()}
                | {"file": reading.source, "columns": reading.columns},
                "assumptions": self.assumptions,
            }
        )

    @property
    def _judged(self) -> Floats:
        return self.ratios if isinstance(self.gate, RatioGate) else self.predictions.probability
