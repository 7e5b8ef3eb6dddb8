"""A part that first has to crack: its life is initiation plus growth."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from probfat.errors import InputError
from probfat.life.cracks.cracked_part import CrackedPart
from probfat.life.cracks.growth import LEVEL_ERROR
from probfat.life.initiation.series_model import PART_ERROR, SeriesModel
from probfat.life.inputs import Inputs, Point
from probfat.life.loads.binned_spectrum import Binning
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.model import Cost


@dataclass(frozen=True)
class InitiatedPart(CrackedPart):
    """`correlation` is between the normal scores of the life to initiation and of the life in growth."""

    initiation: SeriesModel
    correlation: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.correlation and self._rate_source is None:
            raise InputError(
                "initiation.correlation: the growth rate does not scatter. Give growth.rate_factor a distribution."
            )

    @cached_property
    def growing(self) -> CrackedPart:
        """The same part once it has cracked."""
        return CrackedPart(*(getattr(self, field.name) for field in fields(CrackedPart)))

    @cached_property
    def inputs(self) -> Inputs:
        return self.growing.inputs | self.initiation.inputs

    @property
    def binning(self) -> Binning:  # type: ignore[override]
        return self.growing.binning

    def log_initiation(self, point: Point, level: int) -> Floats:
        return self.initiation.log_life(self._correlated(point), level)

    def microseconds_to_crack(self, level: int, points: int) -> float:
        return self.initiation.microseconds(level, points) + 2 * points

    @property
    def held(self) -> list[Distribution]:
        return self.initiation.held

    def cost_to_crack(self, level: int) -> Cost:
        return self.initiation.cost(level)

    def margin(self, point: Point) -> Floats:
        cracking, growing = self.initiation.margin(self._correlated(point)), super().margin(point)
        return cracking if growing is None else np.maximum(cracking, growing)

    @property
    def _rate_source(self) -> Distribution | None:
        sources = [LEVEL_ERROR if self.fit else None, self.growth.rate_factor, self.growth.C]
        return next(
            (source for source in sources if isinstance(source, Distribution) and source.kind == "scatter"), None
        )

    def _correlated(self, point: Point) -> Point:
        if not self.correlation or self._rate_source is None:
            return point
        rate = np.clip(point.given(self._rate_source).score_of(point[self._rate_source]), -12, 12)
        return point.with_scores(
            {PART_ERROR: np.sqrt(1 - self.correlation**2) * point[PART_ERROR] - self.correlation * rate}
        )
