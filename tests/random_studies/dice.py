"""Chooses which of a study's inputs are uncertain, and how, and writes them as a study does."""

import math

import numpy as np
from scipy import special

from tests.random_studies.variables import PARAMETERS, Variable

BOUNDED = ("uniform", "loguniform")
_WIDEST = {"normal": 0.1, "gumbel": 0.3, "uniform": 0.45}  # beyond these they would reach 0
_UNITLESS = ("log_sd", "shape")


def rounded(value, digits=4):
    return float(f"{value:.{digits}g}")


def written(value, unit=""):
    return f"{rounded(value):.12g} {unit}" if unit else rounded(value)


class Dice:
    """`knowledge` is "none", "some" or "all": which of the uncertain inputs are of that kind."""

    def __init__(self, rng, knowledge):
        self.rng, self.knowledge = rng, knowledge
        self.shapes = {}  # the uncertain inputs, each over its median

    def uniform(self, lower, upper):
        return float(self.rng.uniform(lower, upper))

    def log_uniform(self, lower, upper):
        return math.exp(self.uniform(math.log(lower), math.log(upper)))

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def vary(self, name, least, most, chance=1.0, families=tuple(PARAMETERS), knowledge=None):
        """With this chance, make an input uncertain, with a coefficient of variation from `least` to `most`."""
        if not self.chance(chance) or name in self.shapes or (knowledge and self.knowledge == "none"):
            return
        cv = self.log_uniform(least, most)
        possible = [family for family in families if cv <= _WIDEST.get(family, np.inf)]
        family = "lognormal" if "lognormal" in possible and self.chance(0.4) else self.pick(*possible)
        if knowledge is None:
            knowledge = self.knowledge == "all" or (self.knowledge == "some" and self.chance(0.4))
        half = math.sqrt(3) * cv
        pair = {
            "weibull": (math.log(2) ** (-cv / 1.2), 1.2 / cv),
            "gumbel": (1 + 0.78 * cv * math.log(math.log(2)), 0.78 * cv),
            "uniform": (1 - half, 1 + half),
            "loguniform": (math.exp(-half), math.exp(half)),
        }.get(family, (1.0, cv))
        self.shapes[name] = Variable(family, *pair, knowledge)

    def value(self, name, median, unit=""):
        if name not in self.shapes:
            return written(median, unit)
        shape = self.shapes[name]
        table = {"distribution": shape.family}
        for parameter, value in zip(PARAMETERS[shape.family], (shape.first, shape.second), strict=True):
            table[parameter] = rounded(value, 3) if parameter in _UNITLESS else written(median * value, unit)
        return table | ({"kind": "knowledge"} if shape.is_knowledge else {})

    def logarithm(self, name, median):
        """Of an input whose family is lognormal or loguniform."""
        if name not in self.shapes:
            return rounded(math.log(median), 6)
        shape, centre = self.shapes[name], math.log(median)
        if shape.family == "lognormal":
            table = {"distribution": "normal", "mean": rounded(centre, 6), "sd": rounded(shape.second, 3)}
        else:
            lower, upper = (rounded(centre + math.log(end), 6) for end in (shape.first, shape.second))
            table = {"distribution": "uniform", "lower": lower, "upper": upper}
        return table | ({"kind": "knowledge"} if shape.is_knowledge else {})

    def margin(self, powers, probability):
        """About the factor by which a product of powers of inputs exceeds its median with this probability.

        None unless it has a tail, since a tiny corner of a bounded input is lost in the rounding of a study's numbers.
        """
        shapes = {name: self.shapes[name] for name in powers if name in self.shapes}
        if all(shape.family in BOUNDED for shape in shapes.values()) and (probability < 1e-3 or not shapes):
            return None
        z = -special.ndtri(min(probability, 0.4))
        reaches = [powers[name] * math.log(shape.at(math.copysign(z, powers[name]))) for name, shape in shapes.items()]
        return math.exp(math.hypot(*reaches))
