"""Has the sampler converged?"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat.formatting import counted
from probfat.inference.stack import load
from probfat.numerics.arrays import Floats

MOST_R_HAT = 1.01
LEAST_ESS = 1000


@dataclass(frozen=True)
class Diagnostics:
    """Rank-normalised R-hat and bulk effective sample size for each parameter; arrays for a vector."""

    r_hat: dict[str, Any]
    ess: dict[str, Any]
    divergences: int

    @classmethod
    def of(cls, chains: Mapping[str, Floats], divergences: int) -> "Diagnostics":
        stats = load("arviz_stats.base").array_stats
        with np.errstate(all="ignore"):
            r_hat = {name: stats.rhat(draws, chain_axis=0, draw_axis=1) for name, draws in chains.items()}
            ess = {name: stats.ess(draws, chain_axis=0, draw_axis=1) for name, draws in chains.items()}
        return cls(r_hat, ess, divergences)

    @property
    def worst_r_hat(self) -> float:
        return float(max(np.nan_to_num(each, nan=np.inf).max() for each in self.r_hat.values()))

    @property
    def least_ess(self) -> float:
        return float(min(np.nan_to_num(each).min() for each in self.ess.values()))

    @property
    def converged(self) -> bool:
        return self.divergences == 0 and self.worst_r_hat <= MOST_R_HAT and self.least_ess >= LEAST_ESS

    def explanation(self) -> str:
        """Why the fit cannot be trusted, in an engineer's words."""
        causes = []
        if self.divergences:
            causes.append(f"it could not follow the curves that fit in {counted(self.divergences, 'step')}")
        if self.worst_r_hat > MOST_R_HAT:
            causes.append(f"its independent runs disagree (R-hat {self.worst_r_hat:.3f}, limit {MOST_R_HAT})")
        if self.least_ess < LEAST_ESS:
            causes.append(f"its draws are worth only {self.least_ess:.0f} independent ones ({LEAST_ESS:,} needed)")
        return (
            f"The sampler did not converge: {'; '.join(causes)}. Do not use these numbers for a decision. "
            "Usually the tests say too little for the model: choose a simpler one, add tests, or set priors "
            "from similar material."
        )
