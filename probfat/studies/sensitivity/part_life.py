"""One part's life as a function of its inputs, and what that costs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from probfat.life.cracks.crack_model import CrackModel
from probfat.life.initiation.series_model import SeriesModel
from probfat.life.inputs import Inputs, Point
from probfat.life.model import LifeModel
from probfat.numerics.arrays import Floats

_LEVEL = 1  # of a surface's tables: the next moves ln life by 0.005 or less, and costs several times as much
_BATCH = 8
_FINE_STEPS = 3  # a single crack is grown in finer steps than those that its cost is stated for


@dataclass(frozen=True)
class PartLife:
    """`sharing` parts take one draw of what is not known, where a draw is far dearer than a part.

    The cost is an estimate and no measurement, so that the number of samples is the same on every machine.
    """

    log_life: Callable[[Point], Floats]
    inputs: Inputs
    microseconds: float = 1.0
    sharing: int = 1

    @classmethod
    def of(cls, model: LifeModel) -> "PartLife":
        if isinstance(model, SeriesModel):
            growing, cracking = 0.0, model.microseconds
        elif isinstance(model, CrackModel):
            growing, cracking = _FINE_STEPS * model.part.microseconds, model.microseconds_to_crack
        else:
            return cls(model.log_life, model.inputs)
        alone, together = (growing + cracking(_LEVEL, count) / count for count in (1, _BATCH))
        log_life = partial(model.log_life, level=_LEVEL)
        return cls(log_life, model.inputs, *((together, _BATCH) if together < alone / 2 else (alone, 1)))
