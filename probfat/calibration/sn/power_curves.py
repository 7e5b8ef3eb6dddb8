"""ln N = beta0 + beta1 ln(S - gamma) + sigma e, with ln gamma = mu_gamma + sigma_gamma u, by compiled kernels."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from probfat.calibration.sn.curves import Curves
from probfat.calibration.sn.likelihood import PARAMETERS, log_probability
from probfat.mechanics.miner import continuation
from probfat.mechanics.power_damage import log_damage
from probfat.numerics.arrays import Floats
from probfat.numerics.families import error_at_score

_WITHOUT_LIMIT = {"mu_gamma": -math.inf, "sigma_gamma": 0.0}


class PowerCurves(Curves):
    """A curve with no `mu_gamma` has no limit, and one with no `sigma_gamma` a fixed limit."""

    @cached_property
    def classical(self) -> dict[str, Floats]:
        """All five parameters, in the unit of the loads."""
        given, shift = _WITHOUT_LIMIT | dict(self.values), math.log(self.scale)
        values = {name: np.asarray(given[name], dtype=float) for name in PARAMETERS}
        return values | {"beta0": values["beta0"] - values["beta1"] * shift, "mu_gamma": values["mu_gamma"] + shift}

    def limit(self, strength_score: ArrayLike = 0.0) -> Floats:
        error = error_at_score(strength_score, self.shape.families[1])
        return np.exp(self.classical["mu_gamma"] + self.classical["sigma_gamma"] * error)

    def log_damage(
        self, amplitude: Floats, cycles: Floats, strength_score: ArrayLike, variant: str, knee_cycles: float
    ) -> Floats:
        curve: list[ArrayLike] = [self.classical["beta0"], self.classical["beta1"], self.limit(strength_score)]
        if variant != "original" and "mu_gamma" in self.values:
            with np.errstate(all="ignore"):
                curve += continuation(lambda log_life: self._strength(log_life, strength_score), variant, knee_cycles)
        return log_damage(amplitude, cycles, curve, knee_cycles)

    def graph_log_likelihood(self, load: Any, log_life: Any, runout: Any) -> Any:
        from probfat.calibration.sn.distribution import graph_log_likelihood

        given = _WITHOUT_LIMIT | dict(self.values)
        return graph_log_likelihood(load, log_life, runout, [given[name] for name in PARAMETERS], self.shape.families)

    def _log_life(self, load: ArrayLike, strength_score: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            log_excess = np.log(np.maximum(np.asarray(load) - self.limit(strength_score), 0))
        return self.classical["beta0"] + self.classical["beta1"] * log_excess

    def _strength(self, log_life: ArrayLike, strength_score: ArrayLike) -> Floats:
        beta1 = np.minimum(self.classical["beta1"], -1e-9)
        return self.limit(strength_score) + np.exp((log_life - self.classical["beta0"]) / beta1)

    def _log_probability(self, side: ArrayLike, load: ArrayLike, log_life: ArrayLike) -> Floats:
        return log_probability(side, log_life, np.log(load), list(self.classical.values()), self.shape.families)
