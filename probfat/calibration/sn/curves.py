"""S-N curves of one shape with known parameters: lives, strengths, probabilities and damage, on arrays that broadcast.

A specimen has an error of life and one of strength, both given as standard normal scores. All that is here follows from
the shape's formula. A shape with kernels of its own overrides the methods that read the formula.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from probfat.calibration.sn.likelihood import CUMULATIVE, DENSITY, SURVIVAL
from probfat.errors import InputError
from probfat.mechanics import miner
from probfat.numerics.arrays import Floats
from probfat.numerics.families import LOG_ROOT_TWO_PI, NORMAL, error_at_score
from probfat.numerics.roots import inverse, solve_increasing

if TYPE_CHECKING:
    from probfat.calibration.sn.shape import SNShape

LEAST_SCATTER = 1e-9
LONGEST_LOG_LIFE = 200.0
_ENDLESS = 1e8  # a ln life at which a curve has reached its limit
_STEP = 1e-3  # of ln life, for the slope of a curve


@dataclass(frozen=True, eq=False)
class Curves:
    """`values` are the parameters by name. `scale` is their unit of stress, in the unit of the loads."""

    shape: "SNShape"
    values: Mapping[str, Any]
    scale: float = 1.0

    @property
    def sigma(self) -> Floats:
        """The scale of the error of life."""
        return np.asarray(self.values.get("sigma", LEAST_SCATTER), dtype=float)

    def indexed(self, index: Any) -> "Curves":
        """Every parameter that is an array, indexed alike."""
        return replace(self, values={name: v[index] if np.ndim(v) else v for name, v in self.values.items()})

    def life_error(self, score: ArrayLike) -> Floats:
        """What it adds to ln N."""
        return self.sigma * error_at_score(score, self.shape.families[0])

    def log_life(self, load: ArrayLike, life_score: ArrayLike = 0.0, strength_score: ArrayLike = 0.0) -> Floats:
        """ln N of one specimen."""
        return self.life_error(life_score) + self._log_life(load, strength_score)

    def strength(self, log_life: ArrayLike, life_score: ArrayLike = 0.0, strength_score: ArrayLike = 0.0) -> Floats:
        """The load that gives one specimen this life."""
        with np.errstate(over="ignore"):
            return self._strength(log_life - self.life_error(life_score), strength_score)

    def limit(self, strength_score: ArrayLike = 0.0) -> Floats:
        """The load that a specimen bears for ever; 0 if there is none."""
        return self._strength(np.inf, strength_score)

    def log_likelihood(self, load: Any, log_life: Any, runout: Any) -> Floats:
        """Of ln N for a failure, and of lasting that long for a run-out."""
        return self._log_probability(np.where(runout, SURVIVAL, DENSITY), load, log_life)

    def log_failed(self, load: ArrayLike, log_life: ArrayLike) -> Floats:
        """ln of the probability of failing by this life."""
        return self._log_probability(CUMULATIVE, load, log_life)

    def log_life_quantile(self, load: ArrayLike, probability: float) -> Floats:
        """ln of the life by which this share has failed; infinite if fewer ever fail."""
        z = special.ndtri(probability)
        if len(self.shape.scatters) == 1:
            return self.log_life(load, z, z)
        scores = special.ndtri(bracketing_shares(probability, 2))
        early, late = (np.minimum(self.log_life(load, score, score), LONGEST_LOG_LIFE) for score in scores)
        return solve_increasing(lambda log_life: special.ndtri_exp(self.log_failed(load, log_life)) - z, early, late)

    def strength_quantile(self, log_life: ArrayLike, probability: float) -> Floats:
        """The load at which this share has failed by the given life."""
        z = special.ndtri(probability)
        if len(self.shape.scatters) == 1:
            return self.strength(log_life, z, z)
        scores = special.ndtri(bracketing_shares(probability, 2))
        low, high = (finite_log(self.strength(log_life, score, score)) for score in scores)
        return np.exp(
            solve_increasing(lambda x: special.ndtri_exp(self.log_failed(np.exp(x), log_life)) - z, low, high)
        )

    def log_damage(
        self, amplitude: Floats, cycles: Floats, strength_score: ArrayLike, variant: str, knee_cycles: float
    ) -> Floats:
        """ln of Miner's sum over the last axis of the blocks, for a specimen whose error of life is 0."""
        wide, score = self.indexed((..., None)), np.asarray(strength_score)[..., None]
        curve = (lambda load: wide._log_life(load, score)), (lambda log_life: wide._strength(log_life, score))
        return miner.log_damage(*curve, amplitude, cycles, variant, knee_cycles)

    def graph_log_likelihood(self, load: Any, log_life: Any, runout: Any) -> Any:
        """`log_likelihood` where the arguments and `values` are PyTensor's variables."""
        from probfat.inference.traced import on_variables

        def terms(load: Any, log_life: Any, runout: Any, **values: Any) -> Any:
            curves = replace(self, values=values)
            if self.shape.scatter_in == "strength":
                return curves.log_likelihood(load, log_life, runout)
            # The slope of an infinite life is not a number, even where it is not used.
            is_endless = curves._formula("log_life", load) == np.inf
            found = curves.log_likelihood(np.where(is_endless, np.max(load), load), log_life, runout)
            return np.where(is_endless, np.where(runout, 0.0, -np.inf), found)

        return on_variables(terms, self.shape.name, load=load, log_life=log_life, runout=runout, **self.values)

    def _log_life(self, load: ArrayLike, strength_score: ArrayLike) -> Floats:
        """Where the error of life is 0."""
        stress = np.asarray(load) / self._strength_factor(strength_score)
        if hasattr(self.shape, "log_life"):
            return self._formula("log_life", stress)
        return inverse(
            lambda log_life, /, **values: -self._formula("log_strength", log_life, values),
            -np.log(stress),
            self.values,
            (10.0, 15.0),
            (-LONGEST_LOG_LIFE, LONGEST_LOG_LIFE),
        )

    def _strength(self, log_life: ArrayLike, strength_score: ArrayLike) -> Floats:
        """Where the error of life is 0."""
        at = np.minimum(log_life, _ENDLESS)
        if hasattr(self.shape, "log_strength"):
            log_stress = self._formula("log_strength", at)
        else:
            log_stress = inverse(
                lambda x, /, **values: -self._formula("log_life", np.exp(x), values),
                -at,
                self.values,
                (6, 7),
                (-30, 40),
            )
        return np.exp(log_stress) * self._strength_factor(strength_score)

    def _log_probability(self, side: Any, load: Any, log_life: Any) -> Floats:
        """Graphs are traced through this, so it keeps to NumPy's elementwise functions."""
        stress, at, scatter = load / self.scale, np.minimum(log_life, _ENDLESS), self.values[self.shape.scatters[0]]
        with np.errstate(all="ignore"):
            if self.shape.scatter_in == "life":
                error, slope = (at - self._formula("log_life", stress)) / scatter, 1.0
            else:
                before, after = (self._formula("log_strength", at + step) for step in (-_STEP, _STEP))
                error = (np.log(stress) - self._formula("log_strength", at)) / scatter
                slope = np.maximum((before - after) / (2 * _STEP), 1e-100)
            if self.shape.families[0] == NORMAL:
                log_density = -0.5 * error * error - LOG_ROOT_TWO_PI
                log_tail = special.log_ndtr(np.where(side == SURVIVAL, -error, error))
            else:
                grown = np.exp(np.minimum(error, 300.0))
                log_density = np.minimum(error, 300.0) - grown
                log_failed = np.where(error < -35, error, np.log(-np.expm1(-np.maximum(grown, 1e-16))))
                log_tail = np.where(side == SURVIVAL, -grown, log_failed)
            return np.where(side == DENSITY, log_density + np.log(slope / scatter), log_tail)

    def _strength_factor(self, score: ArrayLike) -> Floats | float:
        if self.shape.scatter_in == "life":
            return self.scale
        return self.scale * np.exp(self.values["sigma_strength"] * error_at_score(score, self.shape.families[1]))

    def _formula(self, method: str, at: Any, values: Mapping[str, Any] | None = None) -> Any:
        given = {name: value for name, value in (values or self.values).items() if name not in self.shape.scatters}
        with np.errstate(all="ignore"):
            found = getattr(self.shape, method)(at, **given)
        if isinstance(found, np.ndarray | float) and (undefined := np.isnan(found) & ~np.isnan(at)).any():
            place, *row = (np.broadcast_to(v, undefined.shape)[undefined][0] for v in (at, *given.values()))
            where = ", ".join([f"{place:g}", *(f"{name}={value:g}" for name, value in zip(given, row, strict=True))])
            raise InputError(
                f'the S-N shape "{self.shape.name}" is not a number at {method}({where}). Make it inf or -inf where '
                "the curve ends, as np.log(np.maximum(stress - limit, 0)) does."
            )
        return found


def bracketing_shares(probability: float, errors: int) -> tuple[float, float]:
    """With all its independent errors at the first share a specimen fails before the quantile; at the second, after."""
    early, late = -np.expm1(np.log1p(-probability) / errors), probability ** (1 / errors)
    return float(0.9 * early), float(min(late + 0.1 * min(late, 1 - late), 1 - 1e-16))


def finite_log(strength: Floats) -> Floats:
    return np.log(np.clip(strength, 1e-300, 1e300))
