"""First cracking of a surface with many sites, each with its own notch factor and life error, as a life model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from probfat.life.clock import Clock
from probfat.life.initiation.site_strength import node_counts, site_strengths
from probfat.life.initiation.strength_tables import MOST_INTERPOLATED, StrengthTables, cubic_weights
from probfat.life.initiation.weakest_link import Sites, log_lives_at, part_strengths, scores_at
from probfat.life.inputs import Inputs, Point
from probfat.life.loads.binned_spectrum import Binning
from probfat.life.loads.loading import Spectrum
from probfat.life.stress_life.response import Response, StressResponse, log_damage_at
from probfat.numerics.arrays import Floats, Integers, rows
from probfat.numerics.compiled import in_parallel
from probfat.numerics.families import NORMAL
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Values
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.model import LOG_LIFE, Chances, Cost

# All sites' own scatter together, as the standard normal score of the part's life.
PART_ERROR = Distribution("normal", mean=0, sd=1)

_COMMON_SCORES = np.array([-4.0, 0.0, 3.5, 7.0])
_CHUNK = 64
_WEAK = -8.5
_LIFE_FOR_MARGIN = 30  # see `log_lives_at`
_NO_SITES = Sites.of(np.zeros((0, 1)), np.zeros(0))


class Surface(Protocol):
    """The sites of a part: notches, cells of roughness, or plain metal."""

    @property
    def inputs(self) -> Inputs: ...

    @property
    def common(self) -> Distribution | None:
        """A standard normal scatter that all sites share, and that moves their factors smoothly."""

    @property
    def severity(self) -> Floats:
        """For each listed site, about the ln factor at which it would lead the part to fail."""

    def labels(self, level: int) -> Integers:
        """Each listed site's cluster, numbered from the worst."""

    def sites(self, point: Point, level: int) -> Sites:
        """For a point with one axis or none."""


@dataclass(frozen=True, eq=False)
class SeriesModel:
    response: Response
    surface: Surface
    plain: Sites | None
    seed: int

    closed_form = (PART_ERROR,)
    _costs: dict[int, float] = field(default_factory=dict, init=False, repr=False)

    @property
    def clock(self) -> Clock:
        return self.response.loading.clock

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs({"initiation.life_error": PART_ERROR}, {}) | self._stated

    @cached_property
    def can_fail(self) -> bool:
        spectrum = self.response.loading.spectrum(Point())
        return bool(self.response.amplitude(Point(), spectrum.scaled(np.exp(self.centre))).any() or self.held)

    @cached_property
    def centre(self) -> float:
        """The worst site's ln factor."""
        return float(max([self.surface.severity.max(), *([self.plain.log_factors.max()] if self.plain else [])]))

    def log_life(self, point: Point, level: int = 2) -> Floats:
        graded = self.graded_log_life(point, level)
        return np.where(graded > self.log_lives(level)[-1], np.inf, graded)

    def graded_log_life(self, point: Point, level: int = 1) -> Floats:
        """Finite even for a part that never fails, and then longer the further it is from failing."""
        (index, tables), loads = self._tables_at(point, level), self._loads(point)
        shape, points = rows(index, loads["log_load"], loads["log_sum"], point[PART_ERROR], loads["common"])
        blends, scores = self._blends(points[:, 4]), points[:, 3].copy()

        def work(part: slice) -> Floats:
            return log_lives_at(tables, self.log_lives(level), points[part], blends[part], scores[part])

        return in_parallel(work, len(points), 5000).reshape(shape)

    def parts(self, point: Point, level: int) -> Values:
        # With a fixed limit the chance of a crack rises abruptly with the load, and a weak part's life shows where.
        guide = (
            {LOG_LIFE: self.log_life(point.with_scores({PART_ERROR: _WEAK}), level)} if self._has_fixed_limit else {}
        )
        return self._loads(point) | guide

    def _loads(self, point: Point) -> dict[str, Floats]:
        log_sum = np.log(point[self.response.loading.damage_sum])
        return {"log_load": self.log_load(point), "log_sum": log_sum, "common": point[self.surface.common or 0.0]}

    def margin(self, point: Point) -> Floats:
        return (self.graded_log_life(point, 0) - self.log_lives(0)[-1]) / _LIFE_FOR_MARGIN

    def chances(self, lines: Lines, survived: float) -> Chances:
        index, tables = self._tables_at(self.inputs.point(lines.values), lines.level)
        index = np.broadcast_to(index, len(lines))[lines.line_of]
        points = rows(index, lines.parts["log_load"], lines.parts["log_sum"])[1]
        blends, log_lives = self._blends(lines.parts["common"]), self.log_lives(lines.level)

        def failed_by(log_life: float) -> Floats:
            def work(part: slice) -> Floats:
                return scores_at(tables, log_lives, points[part], blends[part], log_life)

            return lines.mean_of_cdf(in_parallel(work, len(points), 10_000), NORMAL)

        return Chances.since(survived, failed_by, len(lines))

    def cost(self, level: int) -> Cost:
        table = self.table_microseconds(level)
        if self._tables.interpolated:
            return Cost(1.0, shared=len(self.log_lives(level)) * 2**level, once=table * self._tables.grid_size(level))
        return Cost(1.0, shared=table) if self.held or self._has_posterior else Cost(1.0, once=table)

    @property
    def binning_error(self) -> float:
        return self.binning.error or 0.0

    def microseconds(self, level: int, points: int) -> float:
        """About what one draw's tables cost, with this many points of scatter."""
        return self.table_microseconds(level) * (points if any(source.kind == "scatter" for source in self.held) else 1)

    def table_microseconds(self, level: int) -> float:
        if level in self._costs:
            return self._costs[level]
        sites, lives = self.surface.sites(Point(), level).log_factors, len(self.log_lives(level))
        limits, factors, scores = node_counts(self.response, level)
        blocks = len(self.response.loading.spectrum(Point(), self.blocks).cycles)
        curve = factors * blocks * (0.05 * limits + (0.05 if isinstance(self.response, StressResponse) else 1.2))
        curve += lives * limits * (0.03 * limits + 0.04 * scores)
        part = lives * 15 * (0.5, 1, 2, 4, 10, 20)[level] + sites.size * (0.25 if sites.shape[-1] > 1 else 0.03)
        return self._costs.setdefault(level, curve + part * (len(_COMMON_SCORES) if self.surface.common else 1))

    def log_lives(self, level: int) -> Floats:
        """The tables' lives: closest together round the typical one."""
        return self._typical_log_life + 0.8 * np.sinh(np.linspace(-3.6, 4.7, 16 * 2 ** min(level, 4) + 1))

    def log_load(self, point: Point) -> Floats:
        """ln of the factor by which this part's stresses exceed the typical part's."""
        part = self.response.part
        scale = part.notch_factor(point) / part.notch_factor(Point())
        for source in self.response.loading.scaling_inputs():
            scale = scale * point[source] / source.median
        return np.log(np.maximum(scale, 1e-12))

    def shape_point(self, point: Point) -> Point:
        """Only the inputs that change more than the size of the stresses or of Miner's sum."""
        return point.only([*self.held, *self._stated.fits.values()])

    @cached_property
    def binning(self) -> Binning:
        exact, loading = self.response.loading.counted, self.response.loading

        def log_lives(blocks: Spectrum) -> Floats:
            spectrum = loading.spectrum(Point(), blocks.with_extremes_of(exact))
            return -log_damage_at(self.response, Point(), spectrum, self.centre + np.array([0, -0.15, 0.15, 0.4]))

        def severity() -> Floats:
            spectrum = loading.spectrum(Point()).scaled(np.exp(self.centre))
            return self.response.amplitude(Point(), spectrum)[-len(exact.cycles) :]

        return Binning.of(exact, severity, log_lives)

    @cached_property
    def blocks(self) -> Spectrum:
        """What stands for the files' cycles."""
        binning = self.binning
        return (
            binning.blocks if binning.error is None else binning.blocks.with_extremes_of(self.response.loading.counted)
        )

    @cached_property
    def _stated(self) -> Inputs:
        return self.response.inputs | self.surface.inputs

    @cached_property
    def held(self) -> list[Distribution]:
        """The inputs that need tables of their own."""
        loading, part = self.response.loading, self.response.part
        apart: Sequence[Any] = [*loading.scaling_inputs(), loading.damage_sum, part.kt, part.q, part.kf]
        return [
            distribution
            for distribution in self._stated.distributions.values()
            if distribution not in [*apart, self.surface.common]
        ]

    @cached_property
    def _typical_log_life(self) -> float:
        spectrum = self.response.loading.spectrum(Point(), self.blocks)
        log_cycles = math.log(self.clock.cycles) - log_damage_at(self.response, Point(), spectrum, self.centre, -1.0)
        return float(np.clip(log_cycles, 5, 16)) + math.log(self.clock.per_mission / self.clock.cycles)

    def _blends(self, common: Floats) -> Floats:
        near = np.clip(common, _COMMON_SCORES[0] - 1, _COMMON_SCORES[-1] + 2)
        return cubic_weights(_COMMON_SCORES, near) if self.surface.common else np.ones((len(common), 1))

    def _tables_at(self, point: Point, level: int) -> tuple[Integers, Floats]:
        return self._tables.at(self.shape_point(point), level)

    @cached_property
    def _tables(self) -> StrengthTables:
        are_few = len(self.held) <= MOST_INTERPOLATED and not self._has_posterior
        return StrengthTables(self._tabulate, self.held if are_few else [])

    @cached_property
    def _has_fixed_limit(self) -> bool:
        response = self.response
        return (
            not response.scatters_in_strength
            and response.variant == "original"
            and bool(response.limit(Point(), 0.0) > 0)
        )

    @property
    def _has_posterior(self) -> bool:
        return Inputs({str(i): source for i, source in enumerate(self.held)}, self._stated.fits).has_posterior

    def _tabulate(self, flat: Point, part: slice, level: int) -> Floats:
        chunks, common, plain = [], self.surface.common, self.plain or _NO_SITES
        for start in range(part.start, part.stop, _CHUNK):
            count = min(_CHUNK, part.stop - start)
            point = flat.indexed(slice(start, start + count))
            site = site_strengths(self.response, point, self.blocks, self.log_lives(level), self.centre, level)
            variants = [point.with_scores({common: z}) for z in _COMMON_SCORES] if common else [point]
            tables = [
                part_strengths(*site, self.surface.sites(variant, level), plain, self.centre, level)
                for variant in variants
            ]
            chunks.append(np.stack([np.broadcast_to(table, (count, *table.shape[1:])) for table in tables], axis=1))
        return np.concatenate(chunks)
