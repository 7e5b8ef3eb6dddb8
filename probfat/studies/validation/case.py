"""One number that probfat must reproduce."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

# From a seed to the expected value and probfat's own.
Values = Callable[[int], tuple[float, float]]


class Difference(NamedTuple):
    """A published value that probfat does not reproduce, and why."""

    published: float
    reason: str


@dataclass(frozen=True)
class Case:
    """`tolerance` is relative."""

    area: str
    name: str
    source: str
    tolerance: float
    values: Values
    differs: Difference | None


@dataclass(frozen=True)
class Area:
    """Collects the cases of one subject. Calling it gives the decorator that adds one."""

    name: str
    cases: list[Case] = field(default_factory=list)

    def __call__(
        self, name: str, source: str, tolerance: float, differs: Difference | None = None
    ) -> Callable[[Values], Values]:
        def add(values: Values) -> Values:
            self.cases.append(Case(self.name, name, source, tolerance, values, differs))
            return values

        return add
