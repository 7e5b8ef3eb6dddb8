"""A fitted detection curve."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from probfat.calibration.pod.curves import detection
from probfat.inference.fit import Fit
from probfat.io.detection_tests import DetectionTests
from probfat.io.tables.table import Reading
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats, weighted_quantile

_DRAWS = 600


class PodFit(Fit):
    """Sizes are in the trials' unit. a50 and a90 are found half and nine tenths of the time."""

    @cached_property
    def tests(self) -> DetectionTests:
        known, record = self.groups["constant_data"], self.record
        response, is_signal = self.groups["observed_data"]["response"], self.model == "signal"
        return DetectionTests(
            known["size"], response, is_signal, known["flaw"], record["units"]["size"], Reading(**record["reading"])
        )

    @property
    def link(self) -> str:
        return self.record["options"]["link"]

    @property
    def is_logarithmic(self) -> bool:
        return self.record["options"]["size_scale"] == "log"

    def probability_of_detection(self, size: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The predictive POD at each size, and the two ends of its 90% band."""
        sizes, draws = np.asarray(size, dtype=float), self.draws.evenly_weighted(_DRAWS)
        values = {name: column.reshape(-1, *[1] * sizes.ndim) for name, column in draws.values.items()}
        each = detection(values, self.link, np.log(sizes) if self.is_logarithmic else sizes)
        lower, upper = weighted_quantile(each, draws.weights, CREDIBLE_ENDS)
        return np.tensordot(draws.weights, each, 1), lower, upper
