"""A fitted detection curve."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from probfat.calibration.pod.curves import detection
from probfat.inference.likelihood import LikelihoodFit
from probfat.io.detection_tests import DetectionTests
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats, weighted_quantile

_DRAWS = 600


class PodFit(LikelihoodFit):
    """Sizes are in the trials' unit. a50 and a90 are found half and nine tenths of the time."""

    @cached_property
    def tests(self) -> DetectionTests:
        known, response = self.groups["constant_data"], self.groups["observed_data"]["response"]
        is_signal = self.model == "signal"
        return DetectionTests(known["size"], response, is_signal, known["flaw"], self.units["size"], self.reading)

    @property
    def link(self) -> str:
        return self.options["link"]

    @property
    def is_logarithmic(self) -> bool:
        return self.options["size_scale"] == "log"

    def probability_of_detection(self, size: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The predictive POD at each size, and the two ends of its 90% band."""
        sizes, draws = np.asarray(size, dtype=float), self.draws.evenly_weighted(_DRAWS)
        values = {name: column.reshape(-1, *[1] * sizes.ndim) for name, column in draws.values.items()}
        each = detection(values, self.link, np.log(sizes) if self.is_logarithmic else sizes)
        lower, upper = weighted_quantile(each, draws.weights, CREDIBLE_ENDS)
        return np.tensordot(draws.weights, each, 1), lower, upper

    @property
    def _maker_name(self) -> str:
        """One model makes both "hit-miss" and "signal" fits."""
        return self.kind

    def _outcomes(self) -> list[Any]:
        """Signals that are censored otherwise are other observations."""
        return [*super()._outcomes(), self.options.get("floor"), self.options.get("saturation")]
