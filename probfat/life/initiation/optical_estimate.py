"""From ultrasonic readings back to optical roughness, by Bayes's rule with a lognormal population of cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from probfat.calibration.roughness.floor_likelihood import reading_log_density
from probfat.inference.optimiser.optimum import curvature, find_peak, with_gradient
from probfat.life.inputs import Inputs, Point
from probfat.life.parameters import Parameters
from probfat.numerics.arrays import Floats
from probfat.numerics.clusters import cluster, cluster_means
from probfat.uncertainty.distributions import Distribution

BOUND_SCORE = 2.326  # of the published 99% bounds

_POPULATION_ERRORS = tuple(Distribution("normal", "knowledge", mean=0, sd=1) for _ in range(2))
_PRIOR_LOG_SD, _PRIOR_WIDTHS = 0.7, np.array([1.5, 0.5])


@dataclass(frozen=True, eq=False)
class OpticalEstimate:
    """`readings` are in mm, and `scale` is the calibration's unit in mm."""

    parameters: Parameters
    scale: float
    readings: Floats
    counts: Floats

    @cached_property
    def inputs(self) -> Inputs:
        errors = dict(zip(("cells.population_median", "cells.population_spread"), _POPULATION_ERRORS, strict=True))
        return self.parameters.inputs | Inputs({} if self.parameters.fit else errors, {})

    def population(self, point: Point) -> tuple[Floats, Floats]:
        """The mean and standard deviation of ln optical roughness: among the fit's cells, or else the part's own."""
        if self.parameters.fit is not None:
            logs = np.log(self.parameters.fit.tests["optical"])  # type: ignore[attr-defined]
            return logs.mean(), logs.std(ddof=1)
        (peak, factor), (first, second) = self._own_population, (point[error] for error in _POPULATION_ERRORS)
        log_sd = peak[1] + factor[1, 0] * first + factor[1, 1] * second
        return peak[0] + factor[0, 0] * first, np.exp(np.minimum(log_sd, 1.0))

    def nodes(self, point: Point, readings: Floats, count: int) -> tuple[Floats, Floats]:
        """Optical roughness in mm at even steps of its logarithm, and its log density, along a new last axis."""
        point = point.indexed((..., None, None))
        parameters, (mean, sd) = self._values(point), self.population(point)
        squares, floor = (readings[:, None] / self.scale) ** 2, parameters["noise"] ** 2

        def updated(signal: Floats) -> Floats:
            seen = (np.log(signal) - parameters["intercept"]) / parameters["slope"]
            return width**2 * (mean / sd**2 + seen * (parameters["slope"] / parameters["sigma"]) ** 2)

        width = (1 / sd**2 + (parameters["slope"] / parameters["sigma"]) ** 2) ** -0.5
        least, most = (squares - floor * np.exp(2 * z * parameters["noise_log_sd"]) for z in (4, -5))
        low = updated(np.maximum(least, 1e-3 * squares)) - 4.5 * width
        high = updated(np.maximum(most, 0.2 * parameters["noise_log_sd"] * squares)) + 7 * width
        low = np.where(least > 0, low, np.minimum(mean - 4.5 * sd, high - 12 * width))
        logs = low + (high - low) * np.linspace(0, 1, count)
        signal = parameters["intercept"] + parameters["slope"] * logs
        likelihood = reading_log_density(
            np.log(squares), np.log(floor), signal, 2 * parameters["noise_log_sd"], parameters["sigma"]
        )
        return self.scale * np.exp(logs), likelihood - 0.5 * ((logs - mean) / sd) ** 2

    @cached_property
    def typical(self) -> Floats:
        """Each cell's optical roughness in mm: the exponential of its mean logarithm."""
        grid = np.geomspace(self.readings.min(), self.readings.max() * (1 + 1e-9), 80)
        optical, density = self.nodes(Point(), grid, 61)
        means = (special.softmax(density, axis=-1) * np.log(optical)).sum(axis=-1)
        return np.exp(np.interp(np.log(self.readings), np.log(grid), means))

    def upper_bounds(self) -> Floats:
        """The published 99% bound in mm; 0 for a reading that is not above the floor."""
        typical = self.parameters.typical
        signal = np.maximum((self.readings / self.scale) ** 2 - typical["noise"] ** 2, 0)
        return self.scale * (signal * np.exp(BOUND_SCORE * typical["sigma"] - typical["intercept"])) ** (
            1 / typical["slope"]
        )

    def floor_scores(self) -> Floats:
        """How many of the floor's standard deviations each reading lies above it."""
        typical = self._values(Point())
        return np.log(self.readings / self.scale / typical["noise"]) / typical["noise_log_sd"]

    def _values(self, point: Point) -> dict[str, Floats]:
        """Unless this part's floor is stated, its spread includes that between specimens."""
        parameters = self.parameters.at(point)
        between = 0.0 if "noise" in self.parameters.written else parameters.get("noise_specimen_sd", 0.0)
        floors = {"sigma": np.maximum(parameters["sigma"], 0.02), "slope": np.maximum(parameters["slope"], 0.05)}
        return parameters | floors | {"noise_log_sd": np.maximum(np.hypot(parameters["noise_log_sd"], between), 0.005)}

    @cached_property
    def _own_population(self) -> tuple[Floats, Floats]:
        """The mode of the mean and of ln sd given all readings, and the Cholesky factor of their covariance."""
        typical, logs = self._values(Point()), 2 * np.log(self.readings / self.scale)
        labels = cluster(logs[:, None], logs, self.counts, 256)
        logs, counts = cluster_means(logs, labels, self.counts), np.bincount(labels, self.counts)
        start = np.array(
            [(np.average(logs, weights=counts) - typical["intercept"]) / typical["slope"], np.log(_PRIOR_LOG_SD)]
        )

        def log_density(at: Floats) -> float:
            signal = (
                typical["intercept"] + typical["slope"] * at[0],
                np.hypot(typical["sigma"], typical["slope"] * np.exp(min(at[1], 3))),
            )
            each = reading_log_density(
                logs, 2 * np.log(typical["noise"]), signal[0], 2 * typical["noise_log_sd"], signal[1]
            )
            return float(counts @ each - 0.5 * (((at - start) / _PRIOR_WIDTHS) ** 2).sum())

        peak, _ = find_peak(with_gradient(log_density, 1e-3), [start])
        stiffness, axes = curvature(with_gradient(log_density, 1e-2), peak, 1e-2)
        return peak, np.linalg.cholesky(axes / np.maximum(stiffness, _PRIOR_WIDTHS[0] ** -2) @ axes.T)
