"""A fleet's result: the ranking, the totals, and the parts that gave no result."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from probfat import formatting
from probfat.estimate import Estimate
from probfat.formatting import counted, number
from probfat.io.writers import plain
from probfat.studies.results.reported import Reported
from probfat.uncertainty.accuracy import UNDECIDED


class Ranked(NamedTuple):
    """`probability` is that of failing between `survived` and `life`. What was not asked is NaN."""

    part: str
    probability: float
    lower: float
    upper: float
    probability_alone: float
    error: float
    target_probability: float
    meets_target: bool | None
    life_at_target: float
    survived: float
    life: float
    life_unit: str
    warnings: tuple[str, ...]
    verdict: str | None


@dataclass(frozen=True, eq=False, repr=False)
class Fleet(Reported):
    """Many parts, ranked by their risk.

    Attributes
    ----------
    any_failure, expected_failures : Estimate or None
        The chance that any part fails by its target life, and the expected number that do. None if no part has one.
    ranking : dict of arrays
        The columns of ranking.csv, the riskiest part first. `pandas.DataFrame` takes them.
    failed : dict
        For each part that gave no result, the cause. The totals leave these out.
    converged : bool
        False if any fit must not be used.
    warnings : list of str
        What to beware of.

    Examples
    --------
    >>> study = {
    ...     "method": "safe-life",
    ...     "sn": {"model": "basquin", "unit": "MPa", "beta0": 66.3, "beta1": -8.5, "sigma": 0.2},
    ...     "loading": {"segments": [{"amplitude": "500 MPa"}]},
    ... }
    >>> parts = {"part": ["left", "right"], "loading.factor": [1.0, 1.05]}
    >>> fleet = probfat.assess_fleet(study, parts, horizon="300000 cycles", workers=1)
    >>> round(fleet.any_failure, 3), fleet.failed
    (0.012, {})
    """

    title: str
    parts: list[Ranked]
    failed: dict[str, str]
    expected_failures: Estimate | None
    any_failure: Estimate | None
    expected_alone: float | None
    errors: dict[str, float]
    shared: dict[str, int]
    horizon: str | None
    converged: bool
    reused: int
    seed: int
    inputs: dict[str, str]
    assumptions: list[str]
    warnings: list[str]

    @property
    def ranking(self) -> dict[str, np.ndarray]:
        """The columns of ranking.csv, the riskiest part first. `pandas.DataFrame` takes them."""
        columns: dict[str, Any] = {name: [getattr(part, name) for part in self.parts] for name in Ranked._fields}
        verdicts = {None: "", True: "yes", False: "no"}
        columns["meets_target"] = [verdicts[meets] for meets in columns["meets_target"]]
        columns["verdict"] = [verdict or "" for verdict in columns["verdict"]]
        columns["warnings"] = [" ".join(sentences) for sentences in columns["warnings"]]
        arrays = {
            name: np.array(column, object if column and isinstance(column[0], str) else float)
            for name, column in columns.items()
        }
        return {"rank": np.arange(1, len(self.parts) + 1)} | arrays

    @property
    def counted(self) -> int:
        """The number of parts in the totals."""
        return sum(part.probability == part.probability for part in self.parts)

    @property
    def missing_target(self) -> int:
        """The number of parts that are not shown to meet it, the undecided ones included."""
        return sum(part.meets_target is False for part in self.parts)

    @property
    def undecided(self) -> int:
        return sum(part.verdict == UNDECIDED for part in self.parts)

    def _sentences(self) -> list[str]:
        worst, sentences = self.parts[0], []
        if self.failed:
            sentences.append(f"INCOMPLETE: {counted(len(self.failed), 'part')} gave no result, and may hold more risk.")
        if self.expected_failures is None or self.any_failure is None:
            life = formatting.life(worst.life_at_target, worst.life_unit)
            sentences.append(
                f"Of {counted(len(self.parts), 'part')}, {worst.part} has the least life left. "
                f"Its life at the target probability is {life}."
            )
            return sentences
        lives = {(part.life, part.life_unit) for part in self.parts[: self.counted]}
        until = f"By {formatting.life(*lives.pop())}" if len(lives) == 1 else "By their target lives"
        sentences += [
            f"{f'In the next {self.horizon}' if self.horizon else until}, the chance of any failure among "
            f"{counted(self.counted, 'part')} is {self.any_failure.text('', formatting.probability)}, and the expected "
            f"number of failures is {self.expected_failures.text('', _count_text)}.",
            f"The riskiest is {worst.part}, at {formatting.probability(worst.probability)}.",
        ]
        if any(part.meets_target is not None for part in self.parts):
            sentences.append(f"Parts that miss the target: {self.missing_target - self.undecided:,}.")
        if self.undecided:
            sentences.append(f"Undecided, being within the error of computation of it: {self.undecided:,}.")
        return sentences

    def summary(self) -> dict[str, Any]:
        """`to_dict` without the ranking."""
        expected, anything = self.expected_failures, self.any_failure
        return self._record(
            {
                "title": self.title,
                "parts": len(self.parts) + len(self.failed),
                "counted": self.counted,
                "horizon": self.horizon,
                "expected_failures": None
                if expected is None
                else expected.to_dict() | {"error": self.errors["expected_failures"], "alone": self.expected_alone},
                "any_failure": None
                if anything is None
                else anything.to_dict("probability") | {"error": self.errors["any_failure"]},
                "missing_target": self.missing_target,
                "undecided": self.undecided,
                "shared": self.shared,
                "converged": self.converged,
                "failed": [{"part": name, "error": error} for name, error in self.failed.items()],
                "reused": self.reused,
                "assumptions": self.assumptions,
            }
        )

    def entries(self) -> Iterator[dict[str, Any]]:
        return (plain({"rank": rank} | part._asdict()) for rank, part in enumerate(self.parts, start=1))

    def to_dict(self) -> dict[str, Any]:
        """The object that `probfat assess` prints as JSON."""
        return self.summary() | {"ranking": list(self.entries())}


def _count_text(value: float) -> str:
    return formatting.probability(value) if value < 0.5 else number(value, 3)
