"""From a mission's nominal stresses to the amplitudes that the S-N curve is read at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probfat.errors import InputError
from probfat.formatting import number
from probfat.life.inputs import Point
from probfat.life.loads.loading import Loading, Spectrum
from probfat.life.part import Material, Part
from probfat.mechanics.mean_stress import NEEDS_ULTIMATE, TestCondition, equivalent_amplitude
from probfat.numerics.arrays import Floats
from probfat.settings import median_of

RULE_NAMES = {"goodman": "Goodman", "gerber": "Gerber", "swt": "Smith-Watson-Topper", "walker": "Walker"}


@dataclass(frozen=True)
class LocalStress:
    """The notch factor multiplies amplitude and mean; then come the mean-stress rule and the strength factors."""

    loading: Loading
    material: Material
    part: Part
    tests: TestCondition

    def __post_init__(self) -> None:
        if self.loading.rule in NEEDS_ULTIMATE and self.material.ultimate is None:
            raise InputError(
                f"material.ultimate: is missing, and {RULE_NAMES[self.rule]}'s rule needs it. "
                'Add it, or choose mean_stress = "swt".'
            )
        if self.rule in ("swt", "walker") and self.tests.mean_per_amplitude <= -1:
            raise InputError(
                f"loading.mean_stress: {RULE_NAMES[self.rule]} gives no damage in compression, where the tests "
                'were run. Choose "goodman" or "none".'
            )
        highest = self.nominal.mean.max(initial=0) * self.part.notch_factor(Point())
        if highest >= self._ultimate:
            raise InputError(
                f"loading: the mean stress reaches {number(highest)} MPa, at or above the ultimate strength of "
                f"{number(self._ultimate)} MPa: the part fails statically. Check the loads, units and notch factor."
            )

    @cached_property
    def nominal(self) -> Spectrum:
        return self.loading.spectrum(Point())

    @cached_property
    def differs_from_tests(self) -> bool:
        """Whether any cycle's mean stress is not the tests' own."""
        amplitude, mean, _ = self.nominal
        uncertain = any(key.endswith((".mean", ".min", ".max", ".ratio")) for key in self.loading.uncertain(""))
        return uncertain or bool((np.abs(mean - self.tests.mean_at(amplitude)) > 1e-6 * amplitude).any())

    @property
    def rule(self) -> str:
        if self.loading.rule is not None:
            return self.loading.rule
        if not self.differs_from_tests:
            return "none"
        return "swt" if self.material.ultimate is None else "goodman"

    @property
    def compression_credit(self) -> bool:
        """Off, unless asked for or part of the chosen rule's own definition."""
        asked = self.loading.compression_credit
        return self.loading.rule in ("swt", "walker") if asked is None else asked

    def amplitude(self, point: Point, spectrum: Spectrum) -> Floats:
        notch, ultimate, exponent, strength = (
            value[..., None]
            for value in (
                self.part.notch_factor(point),
                point[self.material.ultimate or np.inf],
                point[self.loading.walker_exponent or 0.5],
                self.part.strength_factor(point),
            )
        )
        mean = notch * spectrum.mean
        equivalent = equivalent_amplitude(
            np.abs(notch) * spectrum.amplitude,
            mean,
            self.rule,
            tests=self.tests,
            ultimate=ultimate,
            exponent=exponent,
            compression_credit=self.compression_credit,
        )
        return np.where(mean < ultimate, equivalent / strength, np.inf)

    def warnings(self) -> list[str]:
        found = []
        if self.differs_from_tests and self.rule == "none":
            found.append('The mean stress differs from the tests\', and was ignored, as mean_stress = "none" asks.')
        elif self.differs_from_tests and self.loading.rule is None:
            found.append(
                f"The mean stress differs from the tests' and no rule was chosen, so {RULE_NAMES[self.rule]} was "
                "used. Set loading.mean_stress to confirm or change it."
            )
        amplitude, mean, _ = self.nominal
        peak = (amplitude + np.abs(mean)).max(initial=0) * self.part.notch_factor(Point())
        if peak > self._ultimate:
            found.append(
                f"The local stress peaks at {number(peak)} MPa, above the ultimate strength: the part yields or "
                "breaks there, and an S-N curve does not apply."
            )
        return found

    @property
    def _ultimate(self) -> float:
        return median_of(self.material.ultimate or np.inf)
