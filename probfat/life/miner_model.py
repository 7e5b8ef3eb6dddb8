"""Life by Miner's rule: ln T = ln(damage sum / damage a mission) + sigma e.

A part has one life error e and one fatigue limit for all of its cycles. Within a draw, e is in closed form, the
limit is integrated along a line of its own, and all other scatter along `Lines`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from probfat.calibration.sn.curves import Curves
from probfat.distributions import Distribution
from probfat.life.clock import Clock
from probfat.life.inputs import Inputs, Point
from probfat.life.loading import Spectrum
from probfat.life.local_stress import LocalStress
from probfat.life.lumped_spectrum import Lumping
from probfat.life.model import Scores
from probfat.life.response import StressResponse
from probfat.life.scatter import Bearing, Lines
from probfat.life.sn_basis import SNBasis
from probfat.mechanics.miner import log_damage
from probfat.numerics.arrays import Floats
from probfat.numerics.families import error_at_score, score_at_error
from probfat.numerics.line_integral import line_scores

# The S-N curve's own scatter, as standard normal scores.
LIFE_ERROR = Distribution("normal", mean=0, sd=1)
LIMIT_ERROR = Distribution("normal", mean=0, sd=1)

_TABLE_ENTRIES = 6e6
_CYCLE_EVALUATIONS = 4e8
_CHUNK_ENTRIES = 2e6
_REACH = 8.5


@dataclass(frozen=True)
class MinerModel:
    sn: SNBasis
    stress: LocalStress
    variant: str
    seed: int

    @property
    def clock(self) -> Clock:
        return self.stress.loading.clock

    @cached_property
    def response(self) -> StressResponse:
        return StressResponse(self.sn, self.stress, self.variant)

    @cached_property
    def inputs(self) -> Inputs:
        own = {"sn.life_error": LIFE_ERROR} | ({"sn.limit_error": LIMIT_ERROR} if self.sn.model == "rfl" else {})
        return Inputs({**own, **self._stated.distributions}, self._stated.fits)

    @cached_property
    def can_fail(self) -> bool:
        if not self._stated.is_bounded and self.stress.amplitude(Point(), self.stress.nominal).any():
            return True
        if any(not source.is_bounded for key, source in self._stated.distributions.items() if "segments" in key):
            return True
        sources = list(self._stated.distributions.values())
        worst = 30 * np.sign(Bearing.of(sources, self._finite_log_life).direction)
        corners = np.column_stack([worst, -worst])
        point = Point().with_scores(dict(zip(sources, corners, strict=True)) | {LIMIT_ERROR: -1e9})
        with np.errstate(all="ignore"):
            return bool((self.log_life(point) < np.inf).any())

    def log_life(self, point: Point, counted: Spectrum | None = None, variant: str | None = None) -> Floats:
        curves = self.sn.curves(point)
        spectrum = self.stress.loading.spectrum(point, counted or self.lumping.blocks)
        limits = curves.limit(point[LIMIT_ERROR])[..., None]
        usage = self._log_usage(point, curves, self.stress.amplitude(point, spectrum), spectrum.cycles, limits, variant)
        return curves["sigma"] * error_at_score(point[LIFE_ERROR], curves.families[0]) - usage[..., 0]

    def failure_scores(self, draws: Point, count: int, level: int) -> Scores:
        return self._scores_along(self._lines(level), draws, count, level)

    def nominal_scores(self, point: Point) -> Scores:
        """The score with only the S-N curve's own scatter, all other inputs being fixed at `point`."""
        return self._scores_along(Lines.through([], self._bearing, 0, 0), point.indexed(None), 1, 3)

    def _scores_along(self, lines: Lines, draws: Point, count: int, level: int) -> Scores:
        size = max(int(_CHUNK_ENTRIES // (np.prod(lines.shape) * self._block_count)), 1)
        chunks = [
            self._tabulate(lines.point(draws.indexed(slice(i, i + size))), (min(size, count - i), *lines.shape), level)
            for i in range(0, count, size)
        ]
        nodes, usage, sigma = (np.ascontiguousarray(np.concatenate(column)) for column in zip(*chunks, strict=True))
        family = self.sn.curves(Point()).families[0]
        if self.sn.model == "rfl":
            return lambda life: lines.integrate(line_scores(nodes, usage, life, sigma, family, self._has_end))
        return lambda life: lines.integrate((usage[..., 0] + life) / sigma, family)

    def work(self, level: int) -> float:
        entries = np.prod(self._lines(level).shape) * self._limit_nodes(level)
        return float(max(entries / _TABLE_ENTRIES, entries * self._block_count / _CYCLE_EVALUATIONS))

    @cached_property
    def lumping(self) -> Lumping:
        exact = self.stress.loading.counted
        return Lumping.of(
            exact,
            lambda: self.stress.amplitude(Point(), self.stress.nominal)[-len(exact.cycles) :],
            lambda blocks: np.array([self.log_life(probe, blocks) for probe in self._probes]),
        )

    @cached_property
    def _probes(self) -> list[Point]:
        """The typical part; each input far to either side; the steepest and the flattest likely curve."""
        sources = [source for source in self.inputs.distributions.values() if source is not LIFE_ERROR]
        probes = [Point(), *(Point().with_scores({source: z}) for source in sources for z in (-3.0, 3.0))]
        for fit in self.inputs.fits.values():
            draws = fit.draws.evenly_weighted(200).values
            for i in (np.argmin(draws["beta1"]), np.argmax(draws["beta1"])):
                probes.append(Point({fit: {name: values[i] for name, values in draws.items()}}))
        return probes

    @cached_property
    def _stated(self) -> Inputs:
        return self.response.inputs

    @cached_property
    def _bearing(self) -> Bearing:
        return Bearing.of(self._stated.of_kind("scatter"), self._finite_log_life)

    @cached_property
    def _block_count(self) -> int:
        return max(len(self.stress.loading.spectrum(Point(), self.lumping.blocks).cycles), 1)

    @property
    def _has_end(self) -> bool:
        """Whether a high enough limit means no damage at all."""
        return self.variant == "original"

    def _finite_log_life(self, point: Point) -> Floats:
        """The life of a part whose limit is just low enough for it to fail, which shows what drives failure."""
        curves, spectrum = self.sn.curves(point), self.stress.loading.spectrum(point, self.lumping.blocks)
        amplitude = self.stress.amplitude(point, spectrum)
        limits = np.minimum(curves.limit(), 0.97 * amplitude.max(axis=-1, initial=0) if self._has_end else np.inf)
        return -self._log_usage(point, curves, amplitude, spectrum.cycles, np.asarray(limits)[..., None], None)[..., 0]

    def _lines(self, level: int) -> Lines:
        return Lines.through(self._stated.of_kind("scatter"), self._bearing, level, self.seed)

    def _limit_nodes(self, level: int) -> int:
        return 10 * 2 ** min(level, 7) + 1 if self.sn.model == "rfl" else 1

    def _tabulate(self, point: Point, shape: tuple[int, ...], level: int) -> tuple[Floats, Floats, Floats]:
        """The limit's scores at its nodes, ln of the share of life that one unit uses there, and sigma."""
        curves = self.sn.curves(point)
        spectrum = self.stress.loading.spectrum(point, self.lumping.blocks)
        amplitude = self.stress.amplitude(point, spectrum)
        nodes = np.zeros(1)
        if self.sn.model == "rfl":
            with np.errstate(divide="ignore"):
                top = (np.log(amplitude.max(axis=-1, initial=0)) - curves["mu_gamma"]) / curves["sigma_gamma"]
            end = np.clip(score_at_error(top, curves.families[1]), -30, 40) if self._has_end else np.array(40.0)
            nodes = _nodes_below(end, self._limit_nodes(level))
        limits = self.sn.curves(point.indexed((..., None))).limit(nodes)
        usage = self._log_usage(point, curves, amplitude, spectrum.cycles, limits, None)
        full = (*shape, nodes.shape[-1])
        return (np.broadcast_to(nodes, full), np.broadcast_to(usage, full), np.broadcast_to(curves["sigma"], shape))

    def _log_usage(
        self, point: Point, curves: Curves, amplitude: Floats, cycles: Floats, limits: Floats, variant: str | None
    ) -> Floats:
        loading = self.stress.loading
        rule = variant or self.variant, loading.knee_cycles
        damage = log_damage(amplitude, cycles, curves["beta0"], curves["beta1"], limits, *rule)
        return damage - (np.log(point[loading.damage_sum]) + loading.log_life_per_mission(point))[..., None]


def _nodes_below(end: Floats, count: int) -> Floats:
    """Scores of the limit: evenly spaced, then closing in on `end`, where the damage falls to 0 as a power."""
    end = end[..., None]
    first, last = (np.maximum(end + _REACH, 4), np.maximum(end - _REACH - 9 * special.expit(2 * (_REACH - end)), -9))
    return end - np.logaddexp(0, first + (last - first) * np.linspace(0, 1, count))
