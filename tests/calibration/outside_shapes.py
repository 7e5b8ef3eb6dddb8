"""S-N shapes as a user would write them. As a plugin, this file registers them."""

from typing import ClassVar

import numpy as np

import probfat
from probfat import Distribution


class TwoSlopes(probfat.SNShape):
    """A knee with scatter in strength. It has priors on other quantities than its parameters, and no inverse."""

    name = "two-slopes"
    scatter_in = "strength"
    stresses = ("knee_stress",)
    positive = ("knee_stress", "knee_cycles", "k1", "k2", "level", "ratio_of_slopes")
    meanings: ClassVar = dict.fromkeys(("level", "knee_cycles", "k1", "ratio_of_slopes", "width"), "the curve")

    def log_strength(self, log_life, knee_stress, knee_cycles, k1, k2, width=1e-9):
        before = np.log(knee_cycles) - log_life
        return np.log(knee_stress) + before / k2 + (1 / k1 - 1 / k2) * width * np.logaddexp(0, before / width)

    def default_priors(self, tests):
        return {
            "level": Distribution("lognormal", median=float(np.median(tests.amplitude)), log_sd=0.5),
            "knee_cycles": Distribution("lognormal", median=1e6, log_sd=1),
            "k1": Distribution("lognormal", median=7, log_sd=0.8),
            "ratio_of_slopes": Distribution("uniform", lower=0, upper=1),
            "width": Distribution("lognormal", median=0.7, log_sd=0.5),
            "sigma_strength": Distribution("lognormal", median=0.05, log_sd=0.8),
        }

    def anchors(self, tests):
        return super().anchors(tests) | {"middle": np.log(tests.cycles[~tests.runout]).mean()}

    def from_priors(self, values):
        knee, k1, k2 = values["knee_cycles"], values["k1"], values["k1"] / values["ratio_of_slopes"]
        rise = self.log_strength(values["middle"], 1.0, knee, k1, k2, values["width"])
        return {"knee_stress": values["level"] / np.exp(rise), "k2": k2}


class WithLimit(probfat.SNShape):
    """Stromeyer's curve again, so that the built-in kernels are its reference."""

    name = "with-limit"
    stresses = positive = ("limit",)
    meanings: ClassVar = {"level": "the level", "power": "the exponent", "limit": "the fatigue limit"}

    def log_life(self, stress, level, power, limit):
        return level - power * np.log(np.maximum(stress - limit, 0) / 100)

    def default_priors(self, tests):
        return {
            "level": Distribution("normal", mean=13, sd=5),
            "power": Distribution("lognormal", median=4, log_sd=1),
            "limit": Distribution("uniform", lower=0, upper=float(tests.amplitude[~tests.runout].min())),
            "sigma": Distribution("lognormal", median=0.3, log_sd=1),
        }


class TwoLines(probfat.SNShape):
    """The sum of two power laws, as Coffin and Manson have it."""

    name = "two-lines"
    scatter_in = "strength"
    stresses = ("elastic", "plastic")

    def log_strength(self, log_life, elastic, b, plastic, c):
        return np.logaddexp(np.log(elastic) + b * log_life, np.log(plastic) + c * log_life)


class Hyperbola(probfat.SNShape):
    """(ln S - ln limit)(ln S + a ln N - b) = c, as Nishijima has it."""

    name = "hyperbola"
    scatter_in = "strength"
    stresses = ("limit",)

    def log_strength(self, log_life, a, b, c, limit):
        gap = b - a * log_life - np.log(limit)
        return np.log(limit) + (gap + np.sqrt(gap * gap + 4 * c)) / 2


SHAPES = TwoSlopes, WithLimit, TwoLines, Hyperbola
if __name__.startswith("probfat_plugin"):
    for shape in SHAPES:
        probfat.register(shape)
