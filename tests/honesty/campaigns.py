"""Synthetic test campaigns for each Bayesian model: priors fixed beforehand, and data made without probfat's code."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import probfat


def normal(mean, sd):
    return {"distribution": "normal", "mean": mean, "sd": sd}


def lognormal(median, log_sd):
    return {"distribution": "lognormal", "median": median, "log_sd": log_sd}


def uniform(lower, upper):
    return {"distribution": "uniform", "lower": lower, "upper": upper}


def frozen(prior):
    """The same distribution from SciPy."""
    family, first, second = prior.values()
    if family == "lognormal":
        return stats.lognorm(second, scale=first)
    return stats.norm(first, second) if family == "normal" else stats.uniform(first, second - first)


@dataclass(frozen=True)
class Campaign:
    """`simulate` takes the true parameters and a generator, and returns what `model(priors=...).fit` takes."""

    model: Callable[..., Any]
    design: str
    priors: dict[str, dict]
    simulate: Callable[[dict[str, float], np.random.Generator], Any]
    data_sets: int = 100

    def truth(self, rng):
        return {name: float(frozen(prior).rvs(random_state=rng)) for name, prior in self.priors.items()}


def sn_tests(stress, stop, curve, rng, weibull=False):
    errors = -rng.gumbel(size=(2, len(stress))) if weibull else rng.standard_normal((2, len(stress)))
    limit = np.exp(curve.get("mu_gamma", -np.inf) + curve.get("sigma_gamma", 0) * errors[1])
    with np.errstate(divide="ignore", over="ignore"):
        log_excess = np.log(np.maximum(stress - limit, 0))
        life = np.exp(curve["beta0"] + curve["beta1"] * log_excess + curve["sigma"] * errors[0])
    return {"stress": stress, "cycles": np.minimum(life, stop), "runout": (life >= stop).astype(int)}


def growth_rates(truth, rng):
    x = np.tile(np.linspace(-0.6, 0.6, 8), 6)
    specimen = np.repeat(np.arange(6), 8)
    level, tilt = rng.standard_normal((2, 6))[:, specimen]
    log_rate = truth["log_rate"] + truth["sigma_specimen"] * level + (truth["m"] + truth["sigma_m"] * tilt) * x
    rate = np.exp(log_rate + truth["sigma"] * rng.standard_normal(len(x)))
    return {"specimen": specimen, "delta_k [MPa m^0.5]": 15 * np.exp(x), "rate [m/cycle]": rate}


def hits(flaws, repeats, truth, rng):
    flaw = np.repeat(np.arange(flaws), repeats)
    x = np.linspace(-1.3, 1.3, flaws)[flaw]
    flaw_error = truth.get("flaw_ratio", 0) * rng.standard_normal(flaws)[flaw]
    found = rng.random(len(x)) < special.expit((x - truth["mu"]) / truth["sigma"] - flaw_error)
    return {"flaw": flaw, "size [mm]": np.exp(x), "hit": found.astype(int)}


def signals(truth, rng):
    x = np.linspace(-1.3, 1.3, 30)
    signal = 200 + truth["slope"] * (x - truth["mu"] + truth["sigma"] * rng.standard_normal(len(x)))
    return {"size [mm]": np.exp(x), "signal": np.clip(signal, 50, 400)}


_RADII = np.geomspace(0.03, 1.5, 20)


def log_peterson_tests(truth, rng):
    scatter = np.exp(truth["sigma"] * rng.standard_normal(len(_RADII)))
    return {"radius [mm]": _RADII, "q": scatter / (1 + truth["alpha"] / _RADII)}


def beta_peterson_tests(truth, rng):
    mean = 1 / (1 + truth["alpha"] / _RADII)
    variance = truth["sigma_half"] ** 2 * (4 * mean * (1 - mean)) ** (truth["lambda"] - 1)
    size = mean * (1 - mean) / variance - 1
    return {"radius [mm]": _RADII, "q": rng.beta(mean * size, (1 - mean) * size)}


def notched_specimens(truth, rng):
    shape = 10, 300
    kt, radius = 1 + rng.lognormal(-0.7, 0.4, shape), rng.lognormal(-2.5, 0.7, shape)
    excess = (kt - 1) / (1 + truth["alpha"] / radius) * np.exp(truth["sigma"] * rng.standard_normal(shape))
    kf, names = 1 + excess.max(axis=1), np.arange(shape[0])
    runout = names >= 8  # two are stopped at a Kf that is set beforehand, unless they crack first
    runout &= kf < 1.8
    notches = {"specimen": np.repeat(names, shape[1]), "kt": kt.ravel(), "radius [mm]": radius.ravel()}
    return notches, {"specimen": names, "kf": np.where(runout, 1.8, kf), "runout": runout.astype(int)}


def rough_plates(truth, rng):
    rq = np.linspace(2, 25, 15)
    return {"rq [um]": rq, "kf": truth["intercept"] + truth["slope"] * rq + truth["sigma"] * rng.standard_normal(15)}


def ultrasonic_cells(truth, rng):
    specimen = np.repeat(np.arange(3), 15)
    optical = np.tile(np.geomspace(0.4, 10, 15), 3)
    signal = np.exp(truth["intercept"] + truth["slope"] * np.log(optical) + truth["sigma"] * rng.standard_normal(45))
    specimen_error = truth["noise_specimen_sd"] * rng.standard_normal(3)[specimen]
    floor = truth["noise"] * np.exp(specimen_error + truth["noise_log_sd"] * rng.standard_normal(45))
    return {"specimen": specimen, "optical_rq [um]": optical, "ultrasonic_rq [um]": np.sqrt(signal + floor**2)}


def strain_tests(strains, stop, truth, rng):
    def excess(log_reversals, strain):
        elastic = truth["sigma_f"] / 2e5 * np.exp(truth["b"] * log_reversals)
        return elastic + truth["epsilon_f"] * np.exp(truth["c"] * log_reversals) - strain

    log_reversals = np.array([optimize.brentq(excess, -20, 300, args=(strain,)) for strain in strains])
    errors = rng.standard_normal((3, len(strains)))
    life = np.exp(log_reversals + truth["sigma"] * errors[0]) / 2
    if "mu_gamma" in truth:
        share = np.exp(truth["mu_gamma"] + truth["sigma_gamma"] * errors[1]) / strains
        with np.errstate(divide="ignore"):
            life = life / np.maximum(1 - share ** truth["sharpness"], 0)
    stress = truth["sigma_f"] * np.exp(truth["b"] * log_reversals + truth["sigma_stress"] * errors[2])
    columns = {
        "strain": strains,
        "stress [MPa]": stress,
        "cycles": np.minimum(life, stop),
        "runout": 1 * (life >= stop),
    }
    return probfat.read_strain_life(columns, modulus="200 GPa")


# Stresses are in hundreds of MPa, so that beta0 is the log life within the tests, and its prior can be independent.
_LEVELS = np.repeat([3.8, 3.3, 2.9, 2.6, 2.35], 4)
_CURVE = {"beta0": normal(12.5, 0.7), "beta1": uniform(-4, -1.5), "sigma": lognormal(0.3, 0.5)}
_LIMIT = {"mu_gamma": normal(0.77, 0.06)}
_RANDOM_LIMIT = _CURVE | _LIMIT | {"sigma_gamma": lognormal(0.04, 0.6)}
_PLACE = {"mu": normal(0, 0.3), "sigma": lognormal(0.25, 0.4)}
_STRAIN_LINES = {
    "sigma_f": lognormal(1200, 0.15),
    "b": normal(-0.09, 0.015),
    "epsilon_f": lognormal(0.4, 0.4),
    "c": normal(-0.62, 0.07),
    "sigma": lognormal(0.25, 0.4),
    "sigma_stress": lognormal(0.03, 0.4),
}

CAMPAIGNS = {
    "rfl": Campaign(
        probfat.RandomFatigueLimit,
        "20 tests at 5 levels, stopped at 1e7",
        _RANDOM_LIMIT,
        partial(sn_tests, _LEVELS, 1e7),
        data_sets=200,
    ),
    "basquin": Campaign(
        probfat.Basquin,
        "10 tests at 5 levels, stopped at 2e6",
        {"beta0": normal(12.5, 0.7), "beta1": uniform(-12, -4), "sigma": lognormal(0.3, 0.5)},
        partial(sn_tests, _LEVELS[::2] / 3, 2e6),
    ),
    "stromeyer": Campaign(
        probfat.Stromeyer, "20 tests at 5 levels, stopped at 1e7", _CURVE | _LIMIT, partial(sn_tests, _LEVELS, 1e7)
    ),
    "growth": Campaign(
        probfat.ParisGrowth,
        "6 specimens of 8 rates",
        {
            "log_rate": normal(-16, 1),
            "m": lognormal(3, 0.2),
            "sigma_specimen": lognormal(0.15, 0.6),
            "sigma_m": lognormal(0.1, 0.6),
            "sigma": lognormal(0.1, 0.5),
        },
        growth_rates,
    ),
    "pod-hit-miss": Campaign(probfat.DetectionCurve, "40 flaws", _PLACE, partial(hits, 40, 1)),
    "pod-signal": Campaign(
        partial(probfat.DetectionCurve, threshold=200, floor=50, saturation=400),
        "30 flaws, censored at both ends",
        _PLACE | {"slope": lognormal(170, 0.3)},
        signals,
    ),
    "log-peterson": Campaign(
        probfat.LogPeterson,
        "20 notches",
        {"alpha": lognormal(0.15, 0.7), "sigma": lognormal(0.2, 0.4)},
        log_peterson_tests,
    ),
    "beta-peterson": Campaign(
        probfat.BetaPeterson,
        "20 notches",
        {"alpha": lognormal(0.2, 0.4), "sigma_half": uniform(0.05, 0.2), "lambda": lognormal(2.2, 0.15)},
        beta_peterson_tests,
    ),
    "extreme-value": Campaign(
        probfat.ExtremeValue,
        "10 specimens of 300 notches, up to 2 uncracked",
        {"alpha": lognormal(0.3, 0.5), "sigma": lognormal(0.45, 0.3)},
        notched_specimens,
    ),
    "roughness": Campaign(
        probfat.RoughnessLine,
        "15 plates",
        {"intercept": normal(1.4, 0.1), "slope": normal(0.03, 0.008), "sigma": lognormal(0.07, 0.4)},
        rough_plates,
    ),
    "ultrasonic": Campaign(
        probfat.UltrasonicRoughness,
        "3 specimens of 15 cells",
        {
            "slope": lognormal(2.4, 0.15),
            "intercept": normal(-1.5, 0.4),
            "sigma": lognormal(0.6, 0.3),
            "noise": lognormal(1, 0.25),
            "noise_log_sd": lognormal(0.1, 0.4),
            "noise_specimen_sd": lognormal(0.12, 0.4),
        },
        ultrasonic_cells,
    ),
    "pod-repeated": Campaign(
        probfat.DetectionCurve, "20 flaws, 3 times each", _PLACE | {"flaw_ratio": uniform(0, 3)}, partial(hits, 20, 3)
    ),
    "rfl-weibull": Campaign(
        partial(probfat.RandomFatigueLimit, scatter="weibull", limit_scatter="weibull"),
        "20 tests at 5 levels, stopped at 1e7",
        _RANDOM_LIMIT,
        partial(sn_tests, _LEVELS, 1e7, weibull=True),
    ),
    "strain-life": Campaign(
        partial(probfat.StrainLife, limit=False),
        "12 tests with stresses, stopped at 1e7",
        _STRAIN_LINES,
        partial(strain_tests, np.geomspace(0.0025, 0.02, 12), 1e7),
    ),
    "strain-life-limit": Campaign(
        partial(probfat.StrainLife, limit=True),
        "16 tests with stresses, stopped at 1e7",
        _STRAIN_LINES
        | {"mu_gamma": normal(-6.1, 0.1), "sigma_gamma": lognormal(0.05, 0.5), "sharpness": lognormal(4, 0.4)},
        partial(strain_tests, np.r_[np.linspace(0.002, 0.003, 8), np.geomspace(0.004, 0.02, 8)], 1e7),
    ),
}
