"""The true failure probability at the life that a fit gives for 1e-3, when the curve behind the tests is known."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import integrate, special

import probfat
from tests.honesty.campaigns import sn_tests
from tests.honesty.ranks import generator

TARGET = 1e-3
SIZES = (12, 20, 50)
STANDARD_ERRORS = 3
HIGHEST_MEAN = 5 * TARGET  # one disastrous campaign raises the standard error as much as the mean
SHARE_ABOVE = (0.01, 0.45)  # a life that is never too long is needlessly short
LEAST_CONVERGED = 0.99


@dataclass(frozen=True)
class KnownCurve:
    """Tests are spread evenly over `levels`, and the life is asked at `service`. The priors are the default ones."""

    model: type
    parameters: dict[str, float]
    levels: tuple[float, ...]
    stop: float
    service: float
    campaigns: int

    def failure_probability(self, life):
        parameters = self.parameters

        def given_limit(limit):
            median = parameters["beta0"] + parameters["beta1"] * np.log(self.service - limit)
            return special.ndtr((np.log(life) - median) / parameters["sigma"])

        if "mu_gamma" not in parameters:
            return float(given_limit(0.0))

        def weighted(u):
            return given_limit(np.exp(parameters["mu_gamma"] + parameters["sigma_gamma"] * u)) * np.exp(-u * u / 2)

        highest = min((np.log(self.service) - parameters["mu_gamma"]) / parameters["sigma_gamma"], 12)
        return integrate.quad(weighted, -12, highest, epsabs=0, epsrel=1e-7, limit=200)[0] / np.sqrt(2 * np.pi)


CURVES = {
    "basquin": KnownCurve(
        probfat.Basquin, {"beta0": 66.292, "beta1": -8.496, "sigma": 0.18}, (700, 630, 560, 500), 1e7, 520, 200
    ),
    "rfl": KnownCurve(
        probfat.RandomFatigueLimit,
        {"beta0": 37.18, "beta1": -5.1, "sigma": 0.289, "mu_gamma": 5.366, "sigma_gamma": 0.031},
        (380, 340, 300, 270),
        2e7,
        280,
        100,
    ),
}


def one_campaign(name, size, number):
    known = CURVES[name]
    stress = np.resize(np.array(known.levels, dtype=float), size)
    tests = sn_tests(stress, known.stop, known.parameters, generator(f"{name}-{size}", number))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", probfat.ProbfatWarning)
        fit = known.model().fit(tests, seed=number)
        lives = {"posterior": fit.life_quantile(known.service, TARGET)}
        lives["likelihood"] = known.model().fit_mle(tests).life_quantile(known.service, TARGET)
    return {"converged": fit.converged} | {
        kind: {"life": float(life), "probability": known.failure_probability(float(life))}
        for kind, life in lives.items()
    }


def summary(records, kind):
    """The mean is the share of parts that fail in the long run; `error` is its standard error."""
    each = np.array([record[kind]["probability"] for record in records])
    return {
        "mean": each.mean(),
        "error": each.std(ddof=1) / np.sqrt(len(each)),
        "median": np.median(each),
        "worst_tenth": np.quantile(each, 0.9),
        "above": (each > TARGET).mean(),
        "life": np.median([record[kind]["life"] for record in records]),
        "converged": np.mean([record["converged"] for record in records]),
    }


def passes(figures):
    """Whether a `summary` keeps the promise that 1 part in 1,000 fails."""
    is_safe = figures["mean"] <= min(TARGET + STANDARD_ERRORS * figures["error"], HIGHEST_MEAN)
    is_balanced = SHARE_ABOVE[0] <= figures["above"] <= SHARE_ABOVE[1]
    return bool(is_safe and is_balanced and figures["converged"] >= LEAST_CONVERGED)
