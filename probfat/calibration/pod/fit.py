"""A fitted detection curve."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from probfat.calibration.pod.curves import detection
from probfat.inference.fit import Fit
from probfat.io.detection_tests import DetectionTests
from probfat.numerics.arrays import CREDIBLE_ENDS, Floats, weighted_quantile

_DRAWS = 600


class PodFit(Fit):
    """A fitted detection curve: a `Fit` that gives the probability of detection (POD).

    Attributes
    ----------
    parameters : dict of Estimate
        Beside the curve's own, `a50` and `a90`: the sizes that are found half and nine tenths of the time, in the
        trials' unit. Maximum likelihood adds `a90_95`.

    Examples
    --------
    >>> trials = {"size [mm]": [0.5, 0.8, 1, 1.3, 1.6, 2, 2.5, 3, 4, 5], "hit": [0, 0, 0, 1, 0, 1, 0, 1, 1, 1]}
    >>> fit = probfat.DetectionCurve().fit_mle(trials)
    >>> round(float(fit.probability_of_detection(fit.parameters["a90"])[0]), 3)
    0.9
    """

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
        """The chance of finding a flaw of which only the size is known.

        Parameters
        ----------
        size : float or array
            In the trials' unit.

        Returns
        -------
        pod, lower, upper : arrays
            The posterior-predictive POD, and the two ends of its 90% band. With maximum likelihood all three are equal.
        """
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
