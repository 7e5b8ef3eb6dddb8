"""What a gate finds for one set of tests."""

from dataclasses import dataclass
from typing import Any, NamedTuple


class Check(NamedTuple):
    """`fault` says what is wrong if it did not pass."""

    name: str
    passed: bool
    fault: str


@dataclass(frozen=True)
class Verdict:
    tests: int
    runouts: int
    checks: list[Check]
    figures: dict[str, Any]
    warnings: list[str]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def faults(self) -> list[str]:
        return [check.fault for check in self.checks if not check.passed]

    def to_dict(self) -> dict[str, Any]:
        counts = {"passed": self.passed, "tests": self.tests, "runouts": self.runouts}
        return (
            counts
            | self.figures
            | {"checks": {check.name: check.passed for check in self.checks}, "faults": self.faults}
        )
