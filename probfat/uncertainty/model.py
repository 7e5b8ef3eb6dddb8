"""What a model offers the integrator. It states its physics, and chooses no points."""

import math
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from probfat.numerics.arrays import Floats
from probfat.uncertainty.draws import Values

if TYPE_CHECKING:
    from probfat.uncertainty.integrator.lines import Lines

LOG_LIFE_RANGE = (-25.0, 70.0)
LOG_LIFE = "log_life"
# Level 0 is a sketch. Each level asks the model for finer steps and tables, and the lines for more nodes.
FINEST_LEVEL = 5


class Cost(NamedTuple):
    """Rough microseconds for a part, for what a line's parts share, for following a line over all lives, and just once.

    They are estimates and no measurements, so that every machine computes the same answer.
    """

    part: float
    shared: float = 0.0
    following: float = 0.0
    once: float = 0.0


class Chances(NamedTuple):
    """For each line: the chance of failing between the service so far and a ln life, and that of the service so far."""

    failing: Callable[[float], Floats]
    lasting: Floats

    @classmethod
    def since(cls, survived: float, failed_by: Callable[[float], Floats], count: int) -> "Chances":
        """Where all that is known of the service so far is that the part lasted."""
        if not survived:
            return cls(failed_by, np.ones(count))
        before = failed_by(math.log(survived))
        return cls(lambda log_life: np.maximum(failed_by(log_life) - before, 0), np.maximum(1 - before, 1e-300))


class Model(Protocol):
    @property
    def held(self) -> Collection[str]:
        """Inputs that must not vary along a line, because a new value is dear or the model's kernel takes only one."""

    @property
    def is_smooth(self) -> bool:
        """Whether a closed form makes each part's chance smooth, so that single points would give a smooth curve."""

    def parts(self, values: Values, level: int) -> Values:
        """Arrays along the axis of `values`, for `chances`.

        With LOG_LIFE among them, nodes are added where it bends or jumps. It is +inf for a part that never fails.
        """

    def margin(self, values: Values) -> Floats | None:
        """Smooth where life is not, and negative where life is finite. It guides the search, and need not be exact."""

    def chances(self, lines: "Lines") -> Chances: ...

    def cost(self, level: int) -> Cost: ...
