"""Strain-life curves with known parameters, on arrays that broadcast.

At short lives ln N is that of the Coffin-Manson-Basquin lines, plus sigma e. A random limit gamma joins in one of
two ways, and in both life falls steadily with strain at every probability:

- with `sharpness` k, the lines' life is divided by 1 - (gamma / strain)^k;
- with `beta0` and `beta1`, ln N = beta0 + beta1 ln(strain - gamma) + sigma_long e is a curve of its own, which holds
  near the limit and wherever it gives the shorter life.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probfat.mechanics.strain_life import StrainLines
from probfat.numerics.arrays import Floats

FLATTEST = -1e-3  # of any exponent: life must fall with strain

_NEAR_LIMIT = 1.15
_LOG_TWO = np.log(2)


@dataclass(frozen=True, eq=False)
class StrainCurves:
    """Parameters by name, with `sigma_f` and `modulus` in one unit."""

    values: Mapping[str, Floats]

    @cached_property
    def lines(self) -> StrainLines:
        values = self.values
        pairs = [names for names in (("epsilon_f", "c"), ("epsilon_f2", "c2")) if names[0] in values]
        plastic = [(values[ductility], np.minimum(values[c], FLATTEST)) for ductility, c in pairs]
        cyclic = (values["cyclic_k"], values["cyclic_n"]) if "cyclic_k" in values else None
        return StrainLines(values["modulus"], values["sigma_f"], np.minimum(values["b"], FLATTEST), plastic, cyclic)

    @property
    def life_scatter(self) -> Floats:
        """The part of the scatter of ln N that does not go with the limit's score."""
        return np.maximum(self.values.get("sigma_long", 0.0) if "beta0" in self.values else self.values["sigma"], 1e-9)

    def limit(self, score: Floats | float = 0.0) -> Floats:
        spread = np.maximum(self.values.get("sigma_gamma", 0.0), 0)
        return np.exp(self.values.get("mu_gamma", -np.inf) + spread * np.asarray(score))

    def log_life(self, strain: Floats, limit: Floats, score: Floats | float, variant: str = "original") -> Floats:
        """ln N of a specimen with this limit and its score, before `life_scatter`.

        Miner's "elementary" variant continues the lines below the limit, and "haibach" does at twice their slope.
        """
        values = self.values
        lead = np.log(values.get("life_factor", 1.0)) - _LOG_TWO
        lead = lead + np.sqrt(np.maximum(values["sigma"] ** 2 - self.life_scatter**2, 0)) * score
        on_lines = np.where(strain > 0, self.lines.log_reversals(strain) + lead, np.inf)
        if "mu_gamma" not in values:
            return on_lines
        with np.errstate(divide="ignore", over="ignore"):
            if "beta0" in values:
                long = values["beta0"] + np.minimum(values["beta1"], FLATTEST) * np.log(np.maximum(strain - limit, 0))
                life = np.where(strain > _NEAR_LIMIT * limit, np.minimum(long, on_lines), long)
            else:
                life = on_lines - np.log1p(-np.minimum((limit / strain) ** values["sharpness"], 1))
        if variant == "haibach":
            on_lines = on_lines + (1 + values["b"]) * np.maximum(on_lines - self.lines.log_reversals(limit) - lead, 0)
        return life if variant == "original" else np.minimum(life, on_lines)
