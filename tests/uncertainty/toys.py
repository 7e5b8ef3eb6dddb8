"""Models that know nothing of fatigue."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat import Distribution
from probfat.uncertainty.draws import Draws
from probfat.uncertainty.model import LOG_LIFE, Chances, Cost
from probfat.uncertainty.space import Space


@dataclass(frozen=True, eq=False)
class Toy:
    """Both functions take the inputs as rows, those of the draws last."""

    log_life: Any
    guide: Any = None

    held = ()
    is_smooth = False

    def parts(self, values, level):
        return {LOG_LIFE: self.log_life(np.array(np.broadcast_arrays(*values.values())))}

    def margin(self, values):
        return self.guide and self.guide(np.array(np.broadcast_arrays(*values.values())))

    def chances(self, lines):
        return Chances.since(0.0, lambda at: lines.chance_below(lines.parts[LOG_LIFE], at), len(lines))

    def cost(self, level):
        return Cost(1.0)


def normals(scatter, knowledge=0, draws=None):
    kinds = ["scatter"] * scatter + ["knowledge"] * knowledge
    inputs = {f"u{i}": Distribution("normal", mean=0, sd=1, kind=kind) for i, kind in enumerate(kinds)}
    return Space(inputs, draws or Draws.certain())
