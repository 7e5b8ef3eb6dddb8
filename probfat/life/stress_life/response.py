"""How one site of a surface uses up its life under a mission, by an S-N curve or a strain-life curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from probfat.life.inputs import Inputs, Point
from probfat.life.loads.loading import Loading, Spectrum
from probfat.life.loads.local_stress import LocalStress
from probfat.life.part import Material, Part
from probfat.life.stress_life.sn_curve import SNCurve
from probfat.numerics.arrays import Floats
from probfat.numerics.roots import solve_increasing

_SCALE_RANGE = 12.0


class Response(Protocol):
    """ln life = sigma e - ln damage(u): e is a site's life error, and u the score of its strength or its limit."""

    @property
    def loading(self) -> Loading: ...

    @property
    def part(self) -> Part: ...

    @property
    def variant(self) -> str:
        """Of Miner's rule."""

    @property
    def inputs(self) -> Inputs: ...

    @property
    def scatters_in_strength(self) -> bool: ...

    @property
    def tested(self) -> tuple[float, float, str] | None:
        """The lowest and highest amplitude behind the curve, and their unit."""

    def amplitude(self, point: Point, spectrum: Spectrum) -> Floats:
        """What the curve is read at, for each block."""

    def limit(self, point: Point, score: Floats | float) -> Floats: ...

    def scatter(self, point: Point) -> tuple[Floats, int]:
        """sigma, and the family of e."""

    def log_damage(self, point: Point, amplitude: Floats, cycles: Floats, score: Floats | float) -> Floats:
        """ln of Miner's sum over the last axis."""


@dataclass(frozen=True, eq=False)
class StressResponse:
    sn: SNCurve
    stress: LocalStress
    variant: str

    @classmethod
    def of(cls, sn: SNCurve, loading: Loading, material: Material, part: Part) -> "StressResponse":
        return cls(sn, LocalStress(loading, material, part, sn.condition), loading.miner)

    @property
    def loading(self) -> Loading:
        return self.stress.loading

    @property
    def part(self) -> Part:
        return self.stress.part

    @cached_property
    def inputs(self) -> Inputs:
        return self.sn.inputs | Inputs.of_tables(loading=self.loading, material=self.stress.material, part=self.part)

    @property
    def scatters_in_strength(self) -> bool:
        return self.sn.shape.scatters != ("sigma",)

    @property
    def tested(self) -> tuple[float, float, str] | None:
        return (tested := self.sn.tested) and (*tested, "MPa")

    @cached_property
    def has_limit(self) -> bool:
        return self.sn.has_limit

    def amplitude(self, point: Point, spectrum: Spectrum) -> Floats:
        return self.stress.amplitude(point, spectrum)

    def limit(self, point: Point, score: Floats | float) -> Floats:
        return self.sn.curves(point).limit(score) if self.has_limit else np.zeros(np.shape(score))

    def scatter(self, point: Point) -> tuple[Floats, int]:
        return self.sn.curves(point).sigma, self.sn.shape.families[0]

    def log_damage(self, point: Point, amplitude: Floats, cycles: Floats, score: Floats | float) -> Floats:
        return self.sn.curves(point).log_damage(amplitude, cycles, score, self.variant, self.loading.knee_cycles)


def log_damage_at(
    response: Response, point: Point, spectrum: Spectrum, log_scale: Floats | float, score: Floats | float = 0.0
) -> Floats:
    """ln of one mission's damage with every stress multiplied by exp(log_scale)."""
    amplitude = response.amplitude(point, spectrum.scaled(np.exp(log_scale)))
    return response.log_damage(point, amplitude, spectrum.cycles, score)


def log_strength(
    response: Response, point: Point, spectrum: Spectrum, log_missions: Floats | float, score: float = 0.0
) -> Floats:
    """ln of the factor on the stresses at which a site lasts this long."""

    def excess(log_scale: Floats) -> Floats:
        return log_damage_at(response, point, spectrum, log_scale, score) + log_missions

    return solve_increasing(excess, -_SCALE_RANGE, _SCALE_RANGE)
