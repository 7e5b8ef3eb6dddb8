"""One S-N curve without scatter, in its strength form and its life form."""

import math
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from probfat import units
from probfat.errors import InputError, located
from probfat.numerics.arrays import Floats
from probfat.settings import Converted, FixedReal, KeyedError, Settings, fixed_in


class StrengthCurve(Settings):
    """One S-N curve without scatter: S(n) = g2 + g0 n^g1, with n in cycles.

    The life form of the same curve is ln N = beta0 + beta1 ln(S - gamma), where g1 = 1 / beta1,
    g0 = exp(-beta0 / beta1) and g2 = gamma. Neither form holds for low-cycle fatigue.

    Parameters
    ----------
    g0 : stress
        Text with its unit. It is kept in MPa.
    g1 : float
        The exponent, below 0.
    g2 : stress, optional
        The stress at which the curve levels off; 0 unless given.

    References
    ----------
    Penniman, AOP Mechanical Assembly Fatigue Plan, appendix 11.1.

    Examples
    --------
    >>> curve = probfat.StrengthCurve(g0="1548 MPa", g1=-0.216, g2="38 MPa")
    >>> round(float(curve.strength(1e6)), 1), round(curve.life_form()["beta1"], 2)
    (116.3, -4.63)
    """

    g0: Annotated[Converted[float], fixed_in("stress", positive=True)] = Field(
        description="In S = g2 + g0 n^g1, with n in cycles."
    )
    g1: FixedReal = Field(description="The exponent, below 0.")
    g2: Annotated[Converted[float], fixed_in("stress")] = Field(
        default=0.0, description="The stress at which the curve levels."
    )

    def prepare(self) -> None:
        if not -10 < self.g1 < -1e-4:
            raise KeyedError(("g1", "must be below 0, since strength falls with life. Metals lie from -0.5 to -0.05."))

    @classmethod
    def from_life_form(cls, beta0: float, beta1: float, gamma: float = 0.0, *, unit: str, **keys: Any) -> Self:
        """From ln N = beta0 + beta1 ln(S - gamma).

        Parameters
        ----------
        beta0, beta1, gamma : float
            With N in cycles, and S and gamma in `unit`.
        unit : str
            A unit of stress.
        """
        if not beta1 < 0 or not abs(beta0 / beta1) < 700:
            raise KeyedError(("beta1", "must be below 0, since life falls with stress. It is minus the slope k."))
        keys |= {"g0": f"{math.exp(-beta0 / beta1)!r} {unit}", "g1": 1 / beta1, "g2": f"{float(gamma)!r} {unit}"}
        return cls(**keys)

    def life_form(self, unit: str = "MPa") -> dict[str, float]:
        """`beta0`, `beta1` and `gamma`.

        Parameters
        ----------
        unit : str
            The unit of stress that they are for.
        """
        scale = units.scale(unit, "stress")
        return {"beta0": -math.log(self.g0 / scale) / self.g1, "beta1": 1 / self.g1, "gamma": self.g2 / scale}

    def strength(self, cycles: ArrayLike) -> Floats:
        """The stress in MPa that lasts for a life.

        Parameters
        ----------
        cycles : float or array
        """
        lives = np.asarray(cycles, dtype=float)
        if not (lives > 0).all():
            raise InputError("cycles: must be above 0.")
        return self.g2 + self.g0 * lives**self.g1

    def life(self, stress: ArrayLike) -> Floats:
        """The cycles at a stress. At or below g2 they are infinite.

        Parameters
        ----------
        stress : str, float or array
            Text with its unit, or numbers in MPa.
        """
        with located("stress"):
            loads = np.asarray(units.quantity(stress, "stress") if isinstance(stress, str) else stress, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            return (np.maximum(loads - self.g2, 0) / self.g0) ** (1 / self.g1)
