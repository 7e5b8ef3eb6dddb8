"""The life before there is a crack, which total life adds to the life in growth."""

from dataclasses import dataclass

import numpy as np

from probfat.errors import InputError
from probfat.life.cracks.cracked_part import CrackedPart
from probfat.life.cracks.growth import LEVEL_ERROR
from probfat.life.initiation.series_model import PART_ERROR, SeriesModel
from probfat.life.inputs import Point
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution


@dataclass(frozen=True)
class InitiationStage:
    """`correlation` is between the normal scores of this life and of the life in growth, which `rate` scatters."""

    model: SeriesModel
    correlation: float
    rate: Distribution | None

    @classmethod
    def before(cls, part: CrackedPart, model: SeriesModel, correlation: float) -> "InitiationStage":
        sources = [LEVEL_ERROR if part.fit else None, part.growth.rate_factor, part.growth.C]
        rate = next((one for one in sources if isinstance(one, Distribution) and one.kind == "scatter"), None)
        if correlation and rate is None:
            raise InputError(
                "initiation.correlation: the growth rate does not scatter. Give growth.rate_factor a distribution."
            )
        return cls(model, correlation, rate)

    def log_life(self, point: Point, level: int) -> Floats:
        return self.model.log_life(self._correlated(point), level)

    def margin(self, point: Point) -> Floats:
        return self.model.margin(self._correlated(point))

    def _correlated(self, point: Point) -> Point:
        if not self.correlation or self.rate is None:
            return point
        rate = np.clip(point.given(self.rate).score_of(point[self.rate]), -12, 12)
        return point.with_scores(
            {PART_ERROR: np.sqrt(1 - self.correlation**2) * point[PART_ERROR] - self.correlation * rate}
        )
