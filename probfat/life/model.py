"""What a life method must offer, and how the integrator sees it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

from probfat.life.clock import Clock
from probfat.life.inputs import Inputs, Point
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Values
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.model import Chances, Cost


class LifeModel(Protocol):
    """The last four members are those of `uncertainty.model.Model`, on a `Point`."""

    @property
    def clock(self) -> Clock: ...

    @property
    def inputs(self) -> Inputs:
        """Every uncertain input, the model's own scatter included."""

    @property
    def closed_form(self) -> Collection[Distribution]:
        """The scatter that `chances` integrates by itself."""

    @property
    def held(self) -> Collection[Distribution]:
        """The inputs that must not vary along a line."""

    @property
    def can_fail(self) -> bool:
        """False if the failure probability is exactly 0 at every life."""

    @property
    def binning_error(self) -> float:
        """The most that binning the mission's cycles moves ln life."""

    def log_life(self, point: Point) -> Floats:
        """ln of one part's life, given all of its inputs."""

    def parts(self, point: Point, level: int) -> Values: ...

    def margin(self, point: Point) -> Floats | None: ...

    def chances(self, lines: Lines, survived: float) -> Chances: ...

    def cost(self, level: int) -> Cost: ...


@dataclass(frozen=True, eq=False)
class NamedModel:
    """A life model on arrays that are named by study key, for parts that have `survived` so long."""

    model: LifeModel
    survived: float

    @property
    def held(self) -> list[str]:
        held = set(self.model.held)
        return [key for key, source in self.model.inputs.distributions.items() if source in held]

    @property
    def is_smooth(self) -> bool:
        return bool(self.model.closed_form)

    def parts(self, values: Values, level: int) -> Values:
        return self.model.parts(self.model.inputs.point(values), level)

    def margin(self, values: Values) -> Floats | None:
        return self.model.margin(self.model.inputs.point(values))

    def chances(self, lines: Lines) -> Chances:
        return self.model.chances(lines, self.survived)

    def cost(self, level: int) -> Cost:
        return self.model.cost(level)
