"""A study's inputs as numbers and random variables, under dotted keys. Units are MPa, mm and MPa sqrt(m)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

PARAMETERS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "log_sd"),
    "weibull": ("scale", "shape"),
    "gumbel": ("location", "scale"),
    "uniform": ("lower", "upper"),
    "loguniform": ("lower", "upper"),
}


@dataclass(frozen=True)
class Variable:
    family: str
    first: float
    second: float
    is_knowledge: bool = False

    def at(self, z):
        """The quantile at a standard normal score."""
        a, b = self.first, self.second
        match self.family:
            case "normal":
                return a + b * z
            case "lognormal":
                return a * np.exp(b * z)
            case "weibull":
                return a * (-special.log_ndtr(-z)) ** (1 / b)
            case "gumbel":
                return a - b * np.log(-special.log_ndtr(z))
            case "uniform":
                return a + (b - a) * special.ndtr(z)
        return a * (b / a) ** special.ndtr(z)

    def score(self, value):
        a, b = self.first, self.second
        match self.family:
            case "normal":
                return (value - a) / b
            case "lognormal":
                return np.log(value / a) / b
            case "weibull":
                return -special.ndtri_exp(-((value / a) ** b))
            case "gumbel":
                return special.ndtri_exp(-np.exp((a - value) / b))
            case "uniform":
                return special.ndtri(np.clip((value - a) / (b - a), 0, 1))
        return special.ndtri(np.clip(np.log(value / a) / math.log(b / a), 0, 1))


def number(value):
    """Of a number, or of text such as "150 MPa"."""
    return float(value.split()[0] if isinstance(value, str) else value)


def read_inputs(table, prefix=""):
    """Every number and distribution of a study, such as `loading.segments.0.range`."""
    inputs = {}
    for name, value in table.items() if isinstance(table, dict) else enumerate(table):
        key = f"{prefix}{name}"
        if isinstance(value, dict) and "distribution" in value:
            pair = (number(value[parameter]) for parameter in PARAMETERS[value["distribution"]])
            inputs[key] = Variable(value["distribution"], *pair, value.get("kind") == "knowledge")
        elif isinstance(value, dict | list):
            inputs |= read_inputs(value, f"{key}.")
        elif not isinstance(value, str) or value[0].isdigit():
            inputs[key] = number(value)
    return inputs


def is_random(inputs, key):
    return isinstance(inputs.get(key), Variable)


def exponential(value):
    """exp of a number, or of a normal or uniform variable."""
    if not isinstance(value, Variable):
        return math.exp(value)
    if value.family == "normal":
        return replace(value, family="lognormal", first=math.exp(value.first))
    assert value.family == "uniform"
    return Variable("loguniform", math.exp(value.first), math.exp(value.second), value.is_knowledge)


def error_factor(family, scale):
    """exp(scale e), with e standard normal or of the smallest extreme value."""
    return Variable("weibull", 1.0, 1 / scale) if family == "weibull" else Variable("lognormal", 1.0, scale)


def merge(inputs, kept, other, power=1.0):
    """For a life that depends on kept x other^power alone: if both are lognormal, `kept` takes both variances."""
    if not (is_random(inputs, kept) and is_random(inputs, other)):
        return
    a, b = inputs[kept], inputs[other]
    if a.family == b.family == "lognormal" and a.is_knowledge == b.is_knowledge:
        inputs[kept], inputs[other] = replace(a, second=math.hypot(a.second, power * b.second)), b.first


def take(x, rows):
    return {key: value[rows] if isinstance(value, np.ndarray) else value for key, value in x.items()}
