"""First cracking of a surface with many spots, each with its own notch factor and life error, as a life model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from probfat.distributions import Distribution
from probfat.life.clock import Clock
from probfat.life.inputs import Inputs, Point
from probfat.life.loading import Spectrum
from probfat.life.lumped_spectrum import Lumping
from probfat.life.model import Scores
from probfat.life.response import Response, StressResponse, log_damage_at
from probfat.life.scatter import Bearing, Lines
from probfat.life.spot_strength import node_counts, spot_strengths
from probfat.life.weakest_link import Spots, log_lives_at, part_strengths, scores_at
from probfat.numerics.arrays import Floats, Integers, rows
from probfat.numerics.compiled import in_parallel

# All spots' own scatter together, as the standard normal score of the part's life.
PART_ERROR = Distribution("normal", mean=0, sd=1)

_COMMON_SCORES = np.array([-4.0, 0.0, 3.5, 7.0])
_BUDGET_MICROSECONDS = 4e6
_BUDGET_POINTS = 1.5e5
_CHUNK = 64
_REMEMBERED = 6
_NO_SPOTS = Spots.of(np.zeros((0, 1)), np.zeros(0))


class Surface(Protocol):
    """The spots of a part: notches, cells of roughness, or plain metal."""

    @property
    def inputs(self) -> Inputs: ...

    @property
    def common(self) -> Distribution | None:
        """A standard normal scatter that all spots share, and that moves their factors smoothly."""

    @property
    def severity(self) -> Floats:
        """For each listed spot, about the ln factor at which it would lead the part to fail."""

    def labels(self, level: int) -> Integers:
        """Each listed spot's cluster, numbered from the worst."""

    def spots(self, point: Point, level: int) -> Spots:
        """For a point with one axis or none."""


@dataclass(frozen=True, eq=False)
class SeriesModel:
    response: Response
    surface: Surface
    plain: Spots | None
    seed: int

    _tables: dict[Any, Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def clock(self) -> Clock:
        return self.response.loading.clock

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs({"initiation.life_error": PART_ERROR}, {}) | self._stated

    @cached_property
    def can_fail(self) -> bool:
        spectrum = self.response.loading.spectrum(Point())
        return bool(self.response.amplitude(Point(), spectrum.scaled(np.exp(self.centre))).any() or self._shaping)

    @cached_property
    def centre(self) -> float:
        """The worst spot's ln factor."""
        return float(max([self.surface.severity.max(), *([self.plain.log_factors.max()] if self.plain else [])]))

    def log_life(self, point: Point, level: int = 2) -> Floats:
        graded = self.graded_log_life(point, level)
        return np.where(graded > self.log_lives(level)[-1], np.inf, graded)

    def graded_log_life(self, point: Point, level: int = 1) -> Floats:
        """Finite even for a part that never fails, and then longer the further it is from failing."""
        shape, tables, points, blends, scores = self._looked_up(point, level)

        def work(part: slice) -> Floats:
            return log_lives_at(tables, self.log_lives(level), points[part], blends[part], scores[part])

        return in_parallel(work, len(points), 5000).reshape(shape)

    def failure_scores(self, draws: Point, count: int, level: int) -> Scores:
        lines = self.lines(level)
        conditional = self.conditional_scores(lines.point(draws), level)
        return lambda log_life: np.broadcast_to(lines.integrate(conditional(log_life, lines.shape)), count)

    def conditional_scores(self, point: Point, level: int) -> Any:
        """From ln life, and a shape to broadcast with, to the score with only the spots' own scatter."""
        shape, tables, points, blends, _ = self._looked_up(point, level)

        def at(log_life: float, least_shape: tuple[int, ...] = ()) -> Floats:
            def work(part: slice) -> Floats:
                return scores_at(tables, self.log_lives(level), points[part], blends[part], log_life)

            scores = in_parallel(work, len(points), 20_000).reshape(shape)
            return np.broadcast_to(scores, np.broadcast_shapes(shape, (1, *least_shape)))

        return at

    def work(self, level: int) -> float:
        points = math.prod(self.lines(level).shape)
        return max(
            self.microseconds(level, points) / _BUDGET_MICROSECONDS, points / _BUDGET_POINTS / (1 + 9 * (not level))
        )

    def microseconds(self, level: int, points: int) -> float:
        """About what one draw's tables cost, with this many points of scatter."""
        spots, lives = self.surface.spots(Point(), level).log_factors, len(self.log_lives(level))
        limits, factors = node_counts(self.response, level)
        blocks = len(self.response.loading.spectrum(Point(), self.blocks).cycles)
        curve = factors * blocks * (0.05 * limits + (0.05 if isinstance(self.response, StressResponse) else 1.2))
        curve += lives * (15 if self.response.has_random_limit else 1) * (1 + (level > 1))
        part = lives * 15 * (1, 1.5, 2.5, 5, 12)[min(level, 4)] + spots.size * (0.25 if spots.shape[-1] > 1 else 0.03)
        one = curve + part * (len(_COMMON_SCORES) if self.surface.common else 1)
        return one * (points if any(own.kind == "scatter" for own in self._shaping) else 1)

    def lines(self, level: int) -> Lines:
        return Lines.through(self._stated.of_kind("scatter"), self._bearing, level, self.seed)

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
        wanted = [*self._shaping, *self._stated.fits.values()]
        return Point({source: point.values[source] for source in wanted if source in point.values})

    @cached_property
    def lumping(self) -> Lumping:
        exact, loading = self.response.loading.counted, self.response.loading

        def log_lives(blocks: Spectrum) -> Floats:
            spectrum = loading.spectrum(Point(), blocks.with_extremes_of(exact))
            return -log_damage_at(self.response, Point(), spectrum, self.centre + np.array([0, -0.15, 0.15, 0.4]))

        def severity() -> Floats:
            spectrum = loading.spectrum(Point()).scaled(np.exp(self.centre))
            return self.response.amplitude(Point(), spectrum)[-len(exact.cycles) :]

        return Lumping.of(exact, severity, log_lives)

    @cached_property
    def blocks(self) -> Spectrum:
        """What stands for the files' cycles."""
        lumps = self.lumping
        return lumps.blocks if lumps.error is None else lumps.blocks.with_extremes_of(self.response.loading.counted)

    @cached_property
    def _stated(self) -> Inputs:
        return self.response.inputs | self.surface.inputs

    @cached_property
    def _shaping(self) -> list[Distribution]:
        loading, part = self.response.loading, self.response.part
        apart: Sequence[Any] = [*loading.scaling_inputs(), loading.damage_sum, part.kt, part.q, part.kf]
        return [own for own in self._stated.distributions.values() if own not in [*apart, self.surface.common]]

    @cached_property
    def _bearing(self) -> Bearing:
        return Bearing.of(self._stated.of_kind("scatter"), self.graded_log_life)

    @cached_property
    def _typical_log_life(self) -> float:
        spectrum = self.response.loading.spectrum(Point(), self.blocks)
        log_cycles = math.log(self.clock.cycles) - log_damage_at(self.response, Point(), spectrum, self.centre, -1.0)
        return float(np.clip(log_cycles, 5, 16)) + math.log(self.clock.per_mission / self.clock.cycles)

    def _looked_up(self, point: Point, level: int) -> tuple[tuple[int, ...], Floats, Floats, Floats, Floats]:
        index, flat = self.shape_point(point).flattened()
        key = level, flat.digest()
        if key not in self._tables:
            if len(self._tables) >= _REMEMBERED:
                del self._tables[next(iter(self._tables))]
            self._tables[key] = in_parallel(lambda part: self._tabulate(flat, part, level), index.size, 8)
        common = point[self.surface.common or 0.0]
        log_sum = np.log(point[self.response.loading.damage_sum])
        shape, columns = rows(index, self.log_load(point), log_sum, point[PART_ERROR], common)
        blends = _cubic_weights(columns[:, 4]) if self.surface.common else np.ones((len(columns), 1))
        return shape, self._tables[key], columns, blends, columns[:, 3].copy()

    def _tabulate(self, flat: Point, part: slice, level: int) -> Floats:
        chunks, common, plain = [], self.surface.common, self.plain or _NO_SPOTS
        for start in range(part.start, part.stop, _CHUNK):
            count = min(_CHUNK, part.stop - start)
            point = flat.indexed(slice(start, start + count))
            spot = spot_strengths(self.response, point, self.blocks, self.log_lives(level), self.centre, level)
            variants = [point.with_scores({common: z}) for z in _COMMON_SCORES] if common else [point]
            tables = [
                part_strengths(*spot, self.surface.spots(own, level), plain, self.centre, level) for own in variants
            ]
            chunks.append(np.stack([np.broadcast_to(own, (count, *own.shape[1:])) for own in tables], axis=1))
        return np.concatenate(chunks)


def _cubic_weights(scores: Floats) -> Floats:
    powers = np.vander(np.clip(scores, _COMMON_SCORES[0] - 1, _COMMON_SCORES[-1] + 2), len(_COMMON_SCORES))
    return powers @ np.linalg.inv(np.vander(_COMMON_SCORES))
