"""Seeded awkward campaigns for every model, each with a likelihood and an optimiser that share no code with probfat.

Awkward means few tests, outliers, heavy censoring, scatter that is nearly absent, and data from another model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special

import probfat

LOG_ROOT = 0.5 * np.log(2 * np.pi)


@dataclass
class Campaign:
    """`log_likelihood` takes parameters by name. `ranges` bound the independent search, on a log scale if above 0."""

    model: Any
    tests: Any
    log_likelihood: Callable[..., float]
    ranges: dict[str, tuple[float, float]]
    tolerance: float = 2e-3

    def height(self, values):
        with np.errstate(all="ignore"):
            height = self.log_likelihood(**{name: np.float64(values[name]) for name in self.ranges})
        return float(height) if height > -1e200 else -1e200

    def independent_maximum(self, starts=4, also_from=None):
        """Restarted Nelder-Mead, from the best of many random points and from a point of the caller's."""
        logs = np.array([low > 0 for low, _ in self.ranges.values()])
        ends = np.array(list(self.ranges.values()), dtype=float)
        ends[logs] = np.log(ends[logs])
        low, width = ends[:, 0], ends[:, 1] - ends[:, 0]

        def values(shares):
            point = low + width * shares
            return dict(zip(self.ranges, np.where(logs, np.exp(np.minimum(point, 700)), point), strict=True))

        def cost(shares):
            return -self.height(values(shares)) if ((shares >= 0) & (shares <= 1)).all() else 1e201

        points = sorted(np.random.default_rng(0).random((60 * starts, len(low))), key=cost)[:starts]
        if also_from is not None:
            point = np.array([also_from[name] for name in self.ranges])
            point[logs] = np.log(np.maximum(point[logs], 1e-300))
            points.append(np.clip((point - low) / width, 0, 1))
        options, found = {"xatol": 1e-4, "fatol": 1e-5, "adaptive": True}, []
        for point in points:
            for _ in range(2):
                run = optimize.minimize(cost, point, method="Nelder-Mead", options=options)
                point = run.x
            found.append((-run.fun, values(point)))
        return max(found, key=lambda pair: pair[0])


def log_normal(z):
    return -z * z / 2 - LOG_ROOT


def log_density(z, family):
    return log_normal(z) if family == "lognormal" else z - np.exp(z)


def log_survival(z, family):
    return special.log_ndtr(-z) if family == "lognormal" else -np.exp(z)


def over_limit(family, log_term, u_top, sharp_at, sharp_width):
    """ln of the integral of f(u) exp(log_term(u)) below `u_top`, for each test, by Gauss's rule on many panels.

    The panels crowd towards `u_top`, and round `sharp_at`, where the term changes within `sharp_width`.
    """
    lowest = -9.0 if family == "lognormal" else -30.0
    even = np.r_[lowest, -20, -14, -11, -9:9.1:1.0] + 0 * u_top
    near_top = u_top - np.geomspace(1e-7, 2, 12)
    sharp = sharp_at + sharp_width * np.array([-30, -16, -8, -5, -3, -1.5, 0, 1.5, 3, 5, 8, 16, 30])
    edges = np.sort(np.minimum(np.maximum(np.nan_to_num(np.hstack([even, near_top, sharp, u_top])), -40), u_top))
    nodes, weights = _GAUSS
    half = np.diff(edges)[..., None] / 2
    u = (edges[:, :-1, None] + half * (1 + nodes)).reshape(len(edges), -1)
    terms = np.nan_to_num(log_density(u, family) + log_term(u), nan=-np.inf, neginf=-np.inf)
    return np.log(((half * weights).reshape(u.shape) * np.exp(terms)).sum(axis=1))


_GAUSS = np.polynomial.legendre.leggauss(4)


def random_limit_terms(log_life, runout, load, level, beta1, sigma, mu, spread, scatter, limit_scatter):
    """For ln N = level + beta1 ln(load - limit) + sigma e, with ln limit = mu + spread u."""
    log_life, runout, load, level = (a[:, None] for a in np.broadcast_arrays(log_life, runout, load, level))

    def log_term(u):
        z = (log_life - level - beta1 * np.log(load - np.exp(mu + spread * u))) / sigma
        return np.where(runout, log_survival(z, scatter), log_density(z, scatter) - np.log(sigma))

    excess = np.exp((log_life - level) / beta1)
    limit, u_top = np.maximum(load - excess, 1e-3 * load), (np.log(load) - mu) / spread
    width = sigma * excess / (-beta1 * limit * spread)
    inside = over_limit(limit_scatter, log_term, u_top, (np.log(limit) - mu) / spread, width)
    return np.where(runout[:, 0], np.logaddexp(inside, log_survival(u_top[:, 0], limit_scatter)), inside)


def sn_table(rng):
    """Tight lives with run-outs far above their line; or a knee, with or without an outlier."""
    stress = np.repeat(np.linspace(400, rng.uniform(250, 310), rng.integers(4, 7)), rng.integers(2, 5))
    scatter = rng.choice([0.04, 0.1, 0.3, 0.6]) * rng.standard_normal(len(stress))
    if rng.random() < 0.5:
        log_life = 11 - rng.uniform(4, 10) * np.log(stress / 400) + scatter
        log_life[-rng.integers(1, 4) :] = 99
    else:
        limit = stress.min() * rng.uniform(0.6, 1.02) * rng.lognormal(0, rng.choice([0.003, 0.03, 0.06]), len(stress))
        log_life = 11 - rng.uniform(1, 3) * np.log(np.maximum(stress - limit, 1e-9) / 150) + scatter
        log_life[rng.integers(len(stress))] += rng.choice([0, 0, -2, 2])
    runout = log_life > np.log(1e7)
    return {"stress": stress, "cycles": np.exp(np.minimum(log_life, np.log(1e7))).round(), "runout": runout * 1}


def sn(name, scatter, limit_scatter, rng):
    table = sn_table(rng)
    stress, y, runout = table["stress"], np.log(table["cycles"]), table["runout"] == 1

    def log_likelihood(beta0, beta1, sigma, mu_gamma=-np.inf, sigma_gamma=None):
        if sigma_gamma is not None:
            curve = beta0, beta1, sigma, mu_gamma, sigma_gamma
            return random_limit_terms(y, runout, stress, *curve, scatter, limit_scatter).sum()
        z = (y - beta0 - beta1 * np.log(np.maximum(stress - np.exp(mu_gamma), 0))) / sigma
        return np.where(runout, log_survival(z, scatter), log_density(z, scatter) - np.log(sigma)).sum()

    ranges = {"beta0": (0, 250), "beta1": (-40, -0.05), "sigma": (1e-3, 10), "mu_gamma": (3, 6)}
    if name == "basquin":
        return Campaign(probfat.Basquin(scatter=scatter), table, log_likelihood, dict(list(ranges.items())[:3]))
    if name == "stromeyer":
        return Campaign(probfat.Stromeyer(scatter=scatter), table, log_likelihood, ranges)
    model = probfat.RandomFatigueLimit(scatter=scatter, limit_scatter=limit_scatter)
    return Campaign(model, table, log_likelihood, ranges | {"sigma_gamma": (1e-4, 1)}, 0.01)


def strain_life(with_stress, with_limit, rng):
    strain = np.repeat(np.geomspace(0.0027, 0.02, rng.integers(6, 9)), rng.integers(2, 4))

    def log_reversals(sigma_f, b, epsilon_f, c):
        elastic, plastic = np.log(sigma_f / 2e5 / strain), np.log(epsilon_f / strain)
        root = np.maximum(-elastic / b, -plastic / c)
        for _ in range(9):  # Newton's method, which rises steadily to the root of a convex function
            total = np.logaddexp(elastic + b * root, plastic + c * root)
            share = np.exp(elastic + b * root - total)
            root = root - total / (share * b + (1 - share) * c)
        return root

    root = log_reversals(1400, -0.085, 0.45, -0.6)
    y = root - np.log(2) + rng.choice([0.08, 0.25, 0.6]) * rng.standard_normal(len(strain))
    y[rng.integers(len(y))] += rng.choice([0, -2, 2])
    if with_limit:
        y -= np.log(np.maximum(1 - (0.0027 * rng.lognormal(0, 0.05, len(y)) / strain) ** 5, 1e-9))
    runout = y > np.log(1e6 if with_limit else 1e5)
    cycles = np.where(runout, 1e6 if with_limit else 1e5, np.exp(y).round())
    stress, y = 1400 * np.exp(-0.085 * root) * rng.lognormal(0, 0.03, len(y)), np.log(cycles)

    def log_likelihood(sigma_f, b, epsilon_f, c, sigma, sigma_stress=None, mu_gamma=None, sigma_gamma=0, sharpness=0):
        root = log_reversals(sigma_f, min(b, -1e-3), epsilon_f, min(c, -1e-3))
        if with_limit:
            curve = root - np.log(2), -1, sigma, sharpness * mu_gamma, sharpness * sigma_gamma
            terms = [  # life is divided by 1 - (limit / strain)^sharpness
                random_limit_terms(
                    y, runout, 1.0, *curve[:3], curve[3] - sharpness * np.log(strain)[:, None], curve[4], *NORMALS
                )
            ]
        else:
            z = (y - root + np.log(2)) / sigma
            terms = [np.where(runout, special.log_ndtr(-z), log_normal(z) - np.log(sigma))]
        if with_stress:
            terms.append(log_normal((np.log(stress / sigma_f) - b * root) / sigma_stress) - np.log(sigma_stress))
        return np.sum(terms)

    table = {"strain": strain, "cycles": cycles, "runout": runout * 1} | (
        {"stress [MPa]": stress} if with_stress else {}
    )
    ranges = {
        "sigma_f": (300, 1e4),
        "b": (-0.3, -0.01),
        "epsilon_f": (0.01, 100),
        "c": (-1.5, -0.3),
        "sigma": (0.01, 3),
    }
    ranges |= {"sigma_stress": (3e-3, 0.3)} if with_stress else {}
    ranges |= {"mu_gamma": (-7, -5), "sigma_gamma": (1e-3, 0.5), "sharpness": (0.5, 50)} if with_limit else {}
    tests = probfat.read_strain_life(table, modulus="200 GPa")
    return Campaign(probfat.StrainLife(limit=with_limit), tests, log_likelihood, ranges, 0.01)


NORMALS = "lognormal", "lognormal"
EXPONENTS = {"peterson": 1, "neuber": 0.5}


def log_peterson(form, rng):
    radius = rng.lognormal(-2, rng.choice([0.2, 1.2]), rng.integers(6, 25))
    q = rng.lognormal(0, rng.choice([0.01, 0.2, 0.7]), len(radius)) / (1 + rng.choice([0.002, 0.15, 3]) / radius)
    q[0] *= rng.choice([1, 0.1, 3])
    stop = np.quantile(q, rng.choice([0, 0.4]))
    runout, q = q < stop, np.maximum(q, stop)

    def log_likelihood(alpha, sigma):
        z = np.log(q * (1 + (alpha / radius) ** EXPONENTS[form])) / sigma
        return np.where(runout, special.log_ndtr(z), log_normal(z) - np.log(sigma * q)).sum()

    tests = {"radius [mm]": radius, "q": q, "runout": runout * 1}
    return Campaign(probfat.LogPeterson(form=form), tests, log_likelihood, {"alpha": (1e-9, 1e5), "sigma": (1e-3, 10)})


def beta_peterson(form, rng):
    radius = rng.lognormal(-2, rng.choice([0.4, 1.5]), rng.integers(8, 25))
    mean, size = 1 / (1 + rng.choice([0.02, 0.15, 1]) / radius), rng.choice([3, 15, 300])
    q = np.clip(rng.beta(mean * size, (1 - mean) * size), 0.01, 0.99)

    def log_likelihood(alpha, sigma_half, **taper):
        mean = 1 / (1 + (alpha / radius) ** EXPONENTS[form])
        size = mean * (1 - mean) / (sigma_half**2 * (4 * mean * (1 - mean)) ** (taper["lambda"] - 1)) - 1
        size = (size + np.sqrt(size**2 + 1e-3)) / 2  # the model's own limit on the variance
        a, b = mean * size, (1 - mean) * size
        return (
            ((a - 1) * np.log(q) + (b - 1) * np.log1p(-q) - special.betaln(a, b)).sum() if size.max() < 1e9 else -np.inf
        )

    ranges = {"alpha": (1e-5, 1e3), "sigma_half": (1e-3, 0.5), "lambda": (0.01, 30)}
    return Campaign(probfat.BetaPeterson(form=form), {"radius [mm]": radius, "q": q}, log_likelihood, ranges)


def extreme_value(rng):
    count, each = rng.integers(6, 16), rng.choice([2, 8, 25])
    kt, radius = 1 + rng.lognormal(-1, 0.4, (count, each)), rng.lognormal(-2, 0.6, (count, each))
    effects = (kt - 1) / (1 + rng.choice([0.005, 0.3, 3]) / radius)
    kf = 1 + (effects * rng.lognormal(0, rng.choice([0.03, 0.4, 1]), kt.shape)).max(axis=1)
    kf[0] = 1 + (kf[0] - 1) * rng.choice([1, 0.2, 4])
    stop = np.quantile(kf, rng.choice([0, 0.4]))
    runout, kf = kf < stop, np.maximum(kf, stop)

    def log_likelihood(alpha, sigma):
        z = np.log((kf[:, None] - 1) * (1 + alpha / radius) / (kt - 1)) / sigma
        below = special.log_ndtr(z)
        rate = np.logaddexp.reduce(log_normal(z) - below, axis=1) - np.log(sigma * (kf - 1))
        return below.sum() + rate[~runout].sum()

    notches = {"specimen": np.repeat(np.arange(count), each), "kt": kt.ravel(), "radius [mm]": radius.ravel()}
    tests = probfat.read_specimens(notches, {"specimen": np.arange(count), "kf": kf, "runout": runout * 1})
    return Campaign(probfat.ExtremeValue(), tests, log_likelihood, {"alpha": (1e-8, 1e4), "sigma": (1e-3, 10)})


def roughness(rng):
    rq = rng.choice([0, 30]) + rng.lognormal(1, 0.6, rng.integers(9, 30))
    kf = 1.3 + rng.choice([0, 0.03]) * rq + rng.normal(0, rng.choice([1e-4, 0.01, 0.07]), len(rq))
    kf[0] += rng.choice([0, 0.8])
    stop = np.quantile(kf, rng.choice([0, 0.5]))
    runout, kf = kf < stop, np.maximum(kf, stop)

    def log_likelihood(intercept, slope, sigma):
        z = (kf - intercept - slope * rq) / sigma
        return np.where(runout, special.log_ndtr(z), log_normal(z) - np.log(sigma)).sum()

    ranges = {"intercept": (-10, 10), "slope": (-0.3, 0.3), "sigma": (1e-5, 3)}
    return Campaign(probfat.RoughnessLine(), {"rq [um]": rq, "kf": kf, "runout": runout * 1}, log_likelihood, ranges)


def ultrasonic(rng):
    optical = rng.lognormal(rng.choice([0, 0.6, 1.5]), 0.7, rng.integers(25, 60))
    floor = rng.lognormal(0, rng.choice([0.04, 0.1, 0.25]), len(optical))
    square = floor**2 + optical**2.5 * rng.lognormal(-1.5, rng.choice([0.2, 0.7]), len(optical))
    square[0] *= rng.choice([1, 0.4, 5])

    def log_likelihood(slope, intercept, sigma, noise, noise_log_sd):
        signal = intercept + slope * np.log(optical)
        # U^2 = floor + signal, so the density of ln U^2 is the mean over floors of the signal's, times U^2 / signal.
        top, mu, spread = square[:, None], 2 * np.log(noise), 2 * noise_log_sd

        def log_term(u):
            log_rest = np.log(top - np.exp(mu + spread * u))
            return log_normal((log_rest - signal[:, None]) / sigma) + np.log(2 * top / sigma) - log_rest

        likeliest = np.exp(signal)[:, None]
        rest = np.maximum(top - likeliest, 1e-3 * top)
        sharp = (np.log(rest) - mu) / spread, sigma * likeliest / (rest * spread)
        return over_limit("lognormal", log_term, (np.log(top) - mu) / spread, *sharp).sum()

    ranges = {
        "slope": (0.5, 8),
        "intercept": (-8, 3),
        "sigma": (0.02, 3),
        "noise": (0.1, 5),
        "noise_log_sd": (0.007, 1),
    }
    tests = {"optical_rq [um]": optical, "ultrasonic_rq [um]": np.sqrt(square)}
    return Campaign(probfat.UltrasonicRoughness(), tests, log_likelihood, ranges, 0.05)


def growth(rng):
    specimen = np.repeat(np.arange(count := rng.integers(1, 7)), rng.integers(4, 10, count))
    x = rng.uniform(-0.4, 0.4, len(specimen)) + rng.normal(0, rng.choice([0, 0.5]), count)[specimen]
    level, tilt = (rng.normal(0, rng.choice([0, 0.05, 0.5]), count)[specimen] for _ in range(2))
    y = -17 + level + (3 + tilt) * x + rng.normal(0, rng.choice([0.002, 0.05, 0.3]), len(x))
    y[0] += rng.choice([0, 0, 1.5])
    same, centred = specimen[:, None] == specimen, x - x.mean()

    def log_likelihood(m, sigma_specimen, sigma_m, sigma, **law):
        between = same * (sigma_specimen**2 + sigma_m**2 * np.outer(centred, centred))
        factor = np.linalg.cholesky(between + (sigma**2 + 1e-8) * np.eye(len(x)))
        z = np.linalg.solve(factor, y - np.log(law["C"]) - m * (x + np.log(15)))
        return (log_normal(z) - np.log(np.diag(factor))).sum()

    tests = {"specimen": specimen, "delta_k": 15 * np.exp(x), "rate": np.exp(y)}
    ranges = {"C": (1e-15, 1e-7), "m": (0, 6)} | dict.fromkeys(("sigma_specimen", "sigma_m", "sigma"), (1e-4, 3))
    return Campaign(probfat.ParisGrowth(), tests, log_likelihood, ranges)


def log_hit_and_miss(z, link):
    if link == "cloglog":
        return np.log(-np.expm1(-np.exp(z))), -np.exp(z)
    log_cdf = special.log_ndtr if link == "probit" else lambda z: -np.logaddexp(0, -z)
    return log_cdf(z), log_cdf(-z)


def hit_or_miss(link, scale, rng):
    """A steep curve among widely spread sizes, often with one large flaw missed."""
    size = np.geomspace(0.3, rng.choice([3, 10, 60]), rng.integers(20, 90))
    hit = np.log(size) > rng.logistic(0, rng.choice([0.03, 0.15, 0.5]), len(size))
    first = np.argmax(size > 1)
    hit[first - 1 : first + 1] = True, False  # so that hits and misses overlap
    hit[-rng.integers(1, 6)] = rng.random() < 0.5
    x = np.log(size) if scale == "log" else size

    def log_likelihood(mu, sigma):
        return np.where(hit, *log_hit_and_miss((x - mu) / sigma, link)).sum()

    model, ranges = probfat.DetectionCurve(link=link, size_scale=scale), {"mu": (-100, 100), "sigma": (1e-3, 1e3)}
    return Campaign(model, {"size [mm]": size, "hit": hit * 1}, log_likelihood, ranges)


def signal(scale, signal_scale, rng):
    size = np.geomspace(0.3, rng.choice([3, 30]), rng.integers(12, 50))
    reading = 100 * size ** rng.uniform(0.5, 1.5) * rng.lognormal(0, rng.choice([0.005, 0.1, 0.5]), len(size))
    reading[rng.integers(len(size))] *= rng.choice([1, 0.1])
    floor, saturation = np.quantile(reading, [rng.choice([0.02, 0.35]), rng.choice([0.65, 0.98])])
    reading, threshold = np.clip(reading, floor, saturation), rng.choice([5, 100, 2000])
    x = np.log(size) if scale == "log" else size
    y = np.log(reading / threshold) if signal_scale == "log" else reading - threshold

    def log_likelihood(mu, sigma, slope):
        z = (y - slope * (x - mu)) / (slope * sigma)
        censored = special.log_ndtr(np.where(reading <= floor, z, -z))
        return np.where(
            (reading <= floor) | (reading >= saturation), censored, log_normal(z) - np.log(slope * sigma)
        ).sum()

    levels = {"threshold": threshold, "floor": floor, "saturation": saturation}
    model = probfat.DetectionCurve(size_scale=scale, signal_scale=signal_scale, **levels)
    ranges = {"mu": (-50, 100), "sigma": (1e-3, 100), "slope": (0.01, 1e4)}
    return Campaign(model, {"size [mm]": size, "signal": reading}, log_likelihood, ranges)


FAMILIES, SCALES = ("lognormal", "weibull"), ("log", "linear")
CAMPAIGNS = {
    **{f"{name}-{f}": partial(sn, name, f, None) for name in ("basquin", "stromeyer") for f in FAMILIES},
    **{f"rfl-{f}-{g}": partial(sn, "rfl", f, g) for f in FAMILIES for g in FAMILIES},
    "strain-life": partial(strain_life, False, False),
    "strain-life-stress": partial(strain_life, True, False),
    "strain-life-limit": partial(strain_life, False, True),
    "strain-life-stress-limit": partial(strain_life, True, True),
    **{f"log-peterson-{form}": partial(log_peterson, form) for form in EXPONENTS},
    **{f"beta-peterson-{form}": partial(beta_peterson, form) for form in EXPONENTS},
    "extreme-value": extreme_value,
    "roughness": roughness,
    "ultrasonic": ultrasonic,
    "growth": growth,
    **{f"pod-{link}-{s}": partial(hit_or_miss, link, s) for link in ("logit", "probit", "cloglog") for s in SCALES},
    **{f"signal-{s}-{t}": partial(signal, s, t) for s in SCALES for t in SCALES},
}


def campaign(name, seed):
    return CAMPAIGNS[name](np.random.default_rng(seed))
