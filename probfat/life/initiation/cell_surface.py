"""A surface's cells as sites: each one's Kf from its roughness, with a residual that belongs to the whole plate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from probfat.life.initiation.fixed_surface import FixedSurface
from probfat.life.initiation.optical_estimate import BOUND_SCORE, OpticalEstimate
from probfat.life.initiation.weakest_link import Sites
from probfat.life.inputs import Inputs, Point
from probfat.life.parameters import Parameters
from probfat.numerics.arrays import Floats, Integers
from probfat.numerics.clusters import cluster, cluster_means
from probfat.uncertainty.distributions import Distribution

PLATE_ERROR = Distribution("normal", mean=0, sd=1)


@dataclass(frozen=True, eq=False)
class CellSurface:
    """`columns` hold roughness in mm, kg and count. `scale` is the line's unit of roughness in mm.

    With an `estimate`, the roughness is ultrasonic.
    """

    columns: Mapping[str, Floats]
    line: Parameters
    scale: float
    estimate: OpticalEstimate | None

    common = PLATE_ERROR
    _clusters: dict[int, Integers] = field(default_factory=dict, init=False, repr=False)
    _inverted: dict[Any, tuple[Floats, Floats]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def inputs(self) -> Inputs:
        of_line = self.line.inputs | Inputs({"roughness.plate_error": PLATE_ERROR}, {})
        return of_line | self.estimate.inputs if self.estimate else of_line

    @property
    def optical(self) -> Floats:
        """Measured, or typical given the reading."""
        return self.estimate.typical if self.estimate else self.columns["roughness"]

    @cached_property
    def notch_factors(self) -> Floats:
        return self._factors(Point(), self.optical)

    @cached_property
    def severity(self) -> Floats:
        return np.log(self.notch_factors * self.columns["kg"])

    def labels(self, level: int) -> Integers:
        if level not in self._clusters:
            features = [self.severity, 0.1 * np.log(self.columns["kg"]), 0.003 * np.log(self.columns["roughness"])]
            most = (16, 48, 96, 192)[min(level, 3)] * (1 if self.estimate else 4)
            self._clusters[level] = cluster(np.column_stack(features), self.severity, self.columns["count"], most)
        return self._clusters[level]

    def sites(self, point: Point, level: int) -> Sites:
        labels, counts = self.labels(level), self.columns["count"]
        roughness, kg = (cluster_means(self.columns[name], labels, counts) for name in ("roughness", "kg"))
        optical, density = self._optical_nodes(point, roughness, level) if self.estimate else (roughness[:, None], None)
        factors = self._factors(point.indexed((..., None, None)), optical) * kg[:, None]
        return Sites.of(np.log(factors), np.bincount(labels, counts), density)

    def stacked_bound(self) -> tuple[Floats, FixedSurface]:
        """Each cell's Kf by the published 99% bounds, and those cells. Readings within the floor are dropped."""
        optical = self.estimate.upper_bounds() if self.estimate else self.optical
        factors, kept = self._factors(Point({PLATE_ERROR: np.array(BOUND_SCORE)}), optical), optical > 0
        kept |= not kept.any()
        return factors, FixedSurface(np.log(factors * self.columns["kg"])[kept], self.columns["count"][kept] * 1.0)

    def _factors(self, point: Point, optical: Floats) -> Floats:
        line, roughness = self.line.at(point), optical / self.scale
        pivot = (line["slope"] - self.line.typical["slope"]) * line.get("centre", 0.0)
        return np.maximum(line["intercept"] + line["slope"] * roughness - pivot + line["sigma"] * point[PLATE_ERROR], 1)

    def _optical_nodes(self, point: Point, readings: Floats, level: int) -> tuple[Floats, Floats]:
        """Remembered briefly, because the same draws come back with each value of the plate's residual."""
        assert self.estimate is not None
        point = Point({source: values for source, values in point.values.items() if source is not PLATE_ERROR})
        key = level, point.digest()
        if (found := self._inverted.get(key)) is None:
            if len(self._inverted) > 16:
                self._inverted.clear()
            found = self._inverted[key] = self.estimate.nodes(point, readings, (13, 25, 37, 61)[min(level, 3)])
        return found
