"""Life by Miner's rule: ln T = ln(damage sum / damage a mission) + sigma e.

A part has one life error e, and one error of its strength or fatigue limit, for all of its cycles.
e is integrated in closed form.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from probfat.life.clock import Clock
from probfat.life.inputs import Inputs, Point
from probfat.life.loads.binned_spectrum import Binning
from probfat.life.loads.loading import Spectrum
from probfat.life.loads.local_stress import LocalStress
from probfat.life.stress_life.response import StressResponse
from probfat.life.stress_life.sn_curve import SNCurve
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Values
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.model import LOG_LIFE, Chances, Cost

# The S-N curve's own scatter, as standard normal scores.
LIFE_ERROR = Distribution("normal", mean=0, sd=1)
STRENGTH_ERROR = Distribution("normal", mean=0, sd=1)
_ERRORS = {
    "sigma": ("sn.life_error", LIFE_ERROR),
    "sigma_gamma": ("sn.limit_error", STRENGTH_ERROR),
    "sigma_strength": ("sn.strength_error", STRENGTH_ERROR),
}

_FEW_BLOCKS = 8
_PROBED_INPUTS = 12


@dataclass(frozen=True)
class MinerModel:
    """With a `fixed` point, the stated inputs are at that point, and only the curve's own scatter is uncertain."""

    response: StressResponse
    fixed: Point | None = None

    held = ()

    @property
    def sn(self) -> SNCurve:
        return self.response.sn

    @property
    def stress(self) -> LocalStress:
        return self.response.stress

    @property
    def closed_form(self) -> tuple[Distribution, ...]:
        return (LIFE_ERROR,) * ("sigma" in self.sn.shape.scatters)

    @property
    def clock(self) -> Clock:
        return self.stress.loading.clock

    @cached_property
    def inputs(self) -> Inputs:
        errors = dict(_ERRORS[name] for name in self.sn.shape.scatters)
        return Inputs(errors, {}) if self.fixed else Inputs(errors, {}) | self.response.inputs

    @cached_property
    def can_fail(self) -> bool:
        if not self.response.inputs.is_bounded and self.stress.amplitude(Point(), self.stress.nominal).any():
            return True
        if any(
            not source.is_bounded for key, source in self.response.inputs.distributions.items() if "segments" in key
        ):
            return True
        sources = list(self.response.inputs.distributions.values())
        ends = 30 * np.concatenate([np.eye(len(sources)), -np.eye(len(sources))])
        with np.errstate(all="ignore"):
            margins = self._margin(Point().with_scores(dict(zip(sources, ends.T, strict=True))))
            worst = 30 * np.sign(np.nan_to_num(np.subtract(*np.broadcast_to(margins, len(ends)).reshape(2, -1))))
            corners = np.column_stack([worst, -worst])
            point = Point().with_scores(dict(zip(sources, corners, strict=True)) | {STRENGTH_ERROR: -1e9})
            return bool((self.log_life(point) < np.inf).any())

    @property
    def binning_error(self) -> float:
        return self.binning.error or 0.0

    def under(self, variant: str) -> "MinerModel":
        """With another variant of Miner's rule."""
        return replace(self, response=replace(self.response, variant=variant))

    def log_life(self, point: Point, counted: Spectrum | None = None) -> Floats:
        return self.sn.curves(point).life_error(point[LIFE_ERROR]) + self._central_log_life(point, counted)

    def parts(self, point: Point, level: int) -> Values:
        point = Point({**self.fixed.values, **point.values}) if self.fixed else point
        return {LOG_LIFE: self._central_log_life(point), "sigma": self.sn.curves(point).sigma}

    def margin(self, point: Point) -> Floats | None:
        return self._margin(point) if self.response.variant == "original" and self.response.has_limit else None

    def chances(self, lines: Lines, survived: float) -> Chances:
        family, central, sigma = self.sn.shape.families[0], lines.parts[LOG_LIFE], lines.parts["sigma"]
        if not self.closed_form:
            return Chances.since(survived, lambda life: lines.chance_below(central, life), len(lines))
        return Chances.since(survived, lambda life: lines.mean_of_cdf((life - central) / sigma, family), len(lines))

    def cost(self, level: int) -> Cost:
        return Cost(0.5 + 0.06 * self._block_count)

    @cached_property
    def binning(self) -> Binning:
        exact = self.stress.loading.counted
        return Binning.of(
            exact,
            lambda: self.stress.amplitude(Point(), self.stress.nominal)[-len(exact.cycles) :],
            lambda blocks: np.array([self.log_life(probe, blocks) for probe in self._probes]),
        )

    @cached_property
    def _probes(self) -> list[Point]:
        """The typical part; each input far to either side; the steepest and the flattest likely curve."""
        sources = [source for source in self.inputs.distributions.values() if source is not LIFE_ERROR]
        sources = sources[:_PROBED_INPUTS]
        probes = [Point(), *(Point().with_scores({source: z}) for source in sources for z in (-3.0, 3.0))]
        for fit in self.inputs.fits.values():
            draws = fit.draws.evenly_weighted(200).values
            short, long = (self.sn.curves(Point({fit: draws})).strength(np.log(life)) for life in (1e4, 1e7))
            for i in (np.argmin(short / long), np.argmax(short / long)):
                probes.append(Point({fit: {name: values[i] for name, values in draws.items()}}))
        return probes

    @cached_property
    def _block_count(self) -> int:
        return max(len(self.stress.loading.spectrum(Point(), self.binning.blocks).cycles), 1)

    @cached_property
    def _of_stress(self) -> list[Distribution]:
        """The inputs that change the stresses."""
        return [
            source
            for source in self.response.inputs.distributions.values()
            if source not in self.sn.inputs.distributions.values()
        ]

    def _blocks(self, point: Point, counted: Spectrum | None = None) -> tuple[Floats, Floats]:
        """The amplitudes at which the curve is read, and their cycles."""
        index: Any = ...
        if (
            counted is None and self._block_count > _FEW_BLOCKS and len(self._of_stress) == 1
        ):  # all draws then share a few missions
            index, point, _ = point.only(self._of_stress).distinct()
        spectrum = self.stress.loading.spectrum(point, counted or self.binning.blocks)
        amplitude, cycles = self.stress.amplitude(point, spectrum), spectrum.cycles
        return amplitude[index] if amplitude.ndim > 1 else amplitude, cycles[index] if cycles.ndim > 1 else cycles

    def _margin(self, point: Point) -> Floats:
        """ln of the limit over the largest amplitude."""
        top = self._blocks(point)[0].max(axis=-1, initial=1e-300)
        return np.log(np.maximum(self.response.limit(point, point[STRENGTH_ERROR]), 1e-300) / top)

    def _central_log_life(self, point: Point, counted: Spectrum | None = None) -> Floats:
        """Where e is 0."""
        loading = self.stress.loading
        damage = self.response.log_damage(point, *self._blocks(point, counted), point[STRENGTH_ERROR])
        return np.log(point[loading.damage_sum]) + loading.log_life_per_mission(point) - damage
