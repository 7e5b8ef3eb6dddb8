"""Rates read off a table on log axes, whose end slopes continue. With `gamma`, on Walker's effective range."""

import numpy as np

from probfat.mechanics.laws.equation import Law, Terms
from probfat.mechanics.laws.walker import Walker
from probfat.numerics.arrays import Floats

_FAR = 40.0  # in ln dK


class RateTable(Walker):
    name, parameters, optional = "table", ("table",), ("ratio", "gamma")
    table: Floats  # dK over the rate

    def terms(self, delta_k: Floats, ratio: Floats, law: Law) -> Terms:
        nodes = np.log(self.table)
        last = nodes[:, -1] - nodes[:, -2]
        curves = np.column_stack([[nodes.shape[1] + 1, 0], nodes, nodes[:, -1] + last * _FAR / last[0]])
        return Terms(0.0, self.effective(delta_k, ratio), law.threshold, curves=np.ascontiguousarray(curves))
