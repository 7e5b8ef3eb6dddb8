"""What is asked of a life method."""

from dataclasses import dataclass

from probfat.life.curve import LifeCurve
from probfat.life.propagation import Propagation


@dataclass(frozen=True)
class Question:
    """The number of like features, the service so far, and the study's targets."""

    count: int
    survived: float
    probability: float | None
    life: float | None

    def curve(self, propagation: Propagation) -> LifeCurve:
        return LifeCurve(propagation, self.count, self.survived)
