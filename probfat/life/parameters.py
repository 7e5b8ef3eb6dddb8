"""A calibrated model's parameters: a fit's, or written out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from probfat.inference.fit import Fit
from probfat.life.inputs import Inputs, Point
from probfat.numerics.arrays import Floats
from probfat.settings import Number
from probfat.uncertainty.distributions import Distribution


@dataclass(frozen=True, eq=False)
class Parameters:
    """`key` is the study's table. `scales` take a fit's values to MPa and mm; `written` ones override a fit's."""

    key: str
    written: Mapping[str, Number]
    fit: Fit | None = None
    scales: Mapping[str, float] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.written or (self.fit is not None and name in self.fit.draws.values)

    def at(self, point: Point) -> dict[str, Floats]:
        fitted = (
            {name: column * self.scales.get(name, 1.0) for name, column in point[self.fit].items()} if self.fit else {}
        )
        return fitted | {name: point[number] for name, number in self.written.items()}

    @cached_property
    def typical(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.at(Point()).items()}

    @cached_property
    def inputs(self) -> Inputs:
        found = {
            f"{self.key}.{name}": number for name, number in self.written.items() if isinstance(number, Distribution)
        }
        return Inputs(found, {self.key: self.fit} if self.fit else {})
