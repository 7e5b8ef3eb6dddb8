"""A fitted growth law."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from probfat.calibration.growth.rates import GrowthTests
from probfat.inference.fit import Fit
from probfat.numerics.arrays import Floats


class GrowthFit(Fit):
    """rate = C dK^m for the median specimen, in the tests' units."""

    @cached_property
    def tests(self) -> GrowthTests:
        known, data, units = self.groups["constant_data"], self.data, self.units
        return GrowthTests(
            known["delta_k"],
            self.groups["observed_data"]["rate"],
            known["specimen"],
            units["rate"],
            units["delta_k"],
            data["ratio"],
            tuple(data["tested"]),
            data["rows"],
            self.reading,
        )

    def specimen_law(self, values: Mapping[str, Floats], level: ArrayLike, slope: ArrayLike) -> tuple[Floats, Floats]:
        """ln C and m of a specimen, given its two standard normal scores."""
        tilt = values["sigma_m"] * slope
        return np.log(values["C"]) + values["sigma_specimen"] * level - tilt * self.record["centre"], values["m"] + tilt
