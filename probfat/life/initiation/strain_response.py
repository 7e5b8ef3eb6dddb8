"""Life at a notch by local strain: Neuber's rule with memory, Smith-Watson-Topper and Miner."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probfat.calibration.strain_life.curves import StrainCurves
from probfat.errors import InputError
from probfat.life.inputs import Inputs, Point
from probfat.life.loads.loading import Loading, Spectrum
from probfat.life.parameters import Parameters
from probfat.life.part import Part
from probfat.mechanics.hysteresis import followed_loops, loop_stresses
from probfat.numerics.arrays import Floats
from probfat.numerics.families import NORMAL
from probfat.numerics.roots import solve_increasing

# A written parameter's shift for each unit by which another is off its median.
LINKS = {
    "sigma_gamma_by_mu": ("sigma_gamma", "mu_gamma"),
    "beta1_by_mu": ("beta1", "mu_gamma"),
    "beta0_by_beta1": ("beta0", "beta1"),
}


def require_strain_rule(loading: Loading) -> None:
    if loading.rule not in (None, "swt", "none"):
        raise InputError('loading.mean_stress: a strain-life curve takes "swt" or "none". Leave it out.')


@dataclass(frozen=True, eq=False)
class StrainResponse:
    """`rising` places small loops within the outer one: see `loop_stresses`."""

    parameters: Parameters
    loading: Loading
    part: Part
    variant: str
    tested: tuple[float, float, str] | None = None
    rising: float = 1.0

    @cached_property
    def inputs(self) -> Inputs:
        return self.parameters.inputs | Inputs.of_tables(loading=self.loading, part=self.part)

    @property
    def scatters_in_strength(self) -> bool:
        return "mu_gamma" in self.parameters

    def curves(self, point: Point) -> StrainCurves:
        values, medians = self.parameters.at(point), self.parameters.typical
        for link, (moved, by) in LINKS.items():
            if link in values:
                values[moved] = values[moved] + values[link] * (values[by] - medians[by])
        return StrainCurves(values)

    def amplitude(self, point: Point, spectrum: Spectrum) -> Floats:
        point = point.indexed((..., None))
        lines, notch = self.curves(point).lines, self.part.notch_factor(point)
        elastic, mean = np.broadcast_arrays(notch * spectrum.amplitude, notch * spectrum.mean)
        return self._equivalent(point, elastic, *loop_stresses(lines.notch_stress, elastic, mean, self.rising))

    def limit(self, point: Point, score: Floats | float) -> Floats:
        return self.curves(point).limit(score)

    def scatter(self, point: Point) -> tuple[Floats, int]:
        return self.curves(point).life_scatter, NORMAL

    def log_damage(self, point: Point, amplitude: Floats, cycles: Floats, score: Floats | float) -> Floats:
        curves, limit = self.curves(point.indexed((..., None))), self.limit(point, score)
        log_lives = curves.log_life(amplitude, limit[..., None], np.asarray(score)[..., None], self.variant)
        with np.errstate(divide="ignore"):
            return np.log((cycles * np.exp(-np.maximum(log_lives, -200))).sum(axis=-1))

    def rising_share(self, log_scale: float) -> float:
        """The share at which blocks do the damage that the signals do when followed in order, at this factor."""
        signal, typical = self.loading.joined_signal(), Point()
        if signal is None or np.ptp(signal) == 0:
            return 1.0
        scale = np.exp(log_scale) * self.part.notch_factor(typical)
        neuber, counted = self.curves(typical).lines.notch_stress, self.loading.counted
        elastic, mean, cycles = counted.scaled(scale * typical[self.loading.factor])

        def log_damage(loops: tuple[Floats, ...], counts: Floats) -> Floats:
            return self.log_damage(typical, self._equivalent(typical, *loops), counts, -3.0)

        loops = followed_loops(neuber, scale * typical[self.loading.factor] * signal)
        truth = log_damage(loops, np.ones(len(loops[0])))
        if not np.isfinite(truth):
            return 1.0

        def excess(share: Floats) -> Floats:
            return log_damage((elastic, *loop_stresses(neuber, elastic, mean, float(share))), cycles) - truth

        return float(np.clip(solve_increasing(excess, 0.0, 1.0, 1e-4), 0, 1))

    def _equivalent(self, point: Point, elastic: Floats, stress: Floats, peak: Floats) -> Floats:
        lines = self.curves(point).lines
        if self.loading.rule == "none":
            peak = stress
        elif self.loading.compression_credit is False:
            peak = np.maximum(peak, stress)
        strain = elastic**2 / (lines.modulus * np.maximum(stress, 1e-200))
        return lines.equivalent_strain(peak, strain) / self.part.strength_factor(point)
