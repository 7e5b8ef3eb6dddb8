"""Sites whose factors are known: plain metal, or bounds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probfat.life.initiation.weakest_link import Sites
from probfat.life.inputs import Inputs, Point
from probfat.numerics.arrays import Floats, Integers
from probfat.numerics.clusters import cluster, cluster_means

_CLUSTERS = 256


@dataclass(frozen=True, eq=False)
class FixedSurface:
    """`severity` is each site's ln factor. `counts` need not be whole."""

    severity: Floats
    counts: Floats

    inputs = Inputs({}, {})
    common = None

    @cached_property
    def _labels(self) -> Integers:
        return cluster(self.severity[:, None], self.severity, self.counts, _CLUSTERS)

    def labels(self, level: int) -> Integers:
        return self._labels

    def sites(self, point: Point, level: int) -> Sites:
        labels = self.labels(level)
        return Sites.of(cluster_means(self.severity, labels, self.counts)[:, None], np.bincount(labels, self.counts))
