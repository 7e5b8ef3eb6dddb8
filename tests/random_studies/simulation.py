"""Brute force, to check the references: parts are drawn one by one, cracks grow in steps, and inspections toss coins.

It shares with them only the reading of a study's numbers, and the formulas for Y.
"""

import numpy as np
from scipy import stats

from tests.random_studies.cracks import geometry_factor
from tests.random_studies.variables import Variable, number, read_inputs

_STEPS = 80
_BATCH = 10_000

FAMILIES = {
    "normal": stats.norm,
    "lognormal": lambda median, log_sd: stats.lognorm(log_sd, scale=median),
    "weibull": lambda scale, shape: stats.weibull_min(shape, scale=scale),
    "gumbel": stats.gumbel_r,
    "uniform": lambda lower, upper: stats.uniform(lower, upper - lower),
    "loguniform": stats.loguniform,
}


class Parts:
    """Arrays are [part, feature]. Scores are drawn `widening` times too wide, and `weights` undo that."""

    def __init__(self, study, count, rng, widening=1.0):
        self.study, self.rng, self.widening, self.weights = study, rng, widening, np.ones(count)
        inputs = read_inputs(study)
        self.shape = count, int(inputs.get("part.count", 1))
        self.x = {key: self._value(value) for key, value in inputs.items()}
        self.segments = [self._segment(i) for i in range(len(study["loading"]["segments"]))]
        self.per_mission = self.x.get("loading.duration", sum(cycles for *_, cycles in self.segments))

    def fates(self, life):
        """When each feature would break, and when it would be found by an inspection up to `life`."""
        never = np.full(self.shape, np.inf)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if self.study["method"] == "safe-life":
                return self._initiation(self.x.get("part.kf", 1)), never
            if self.study["method"] == "corrosion":
                return self._first_notch(), never
            start = self._initiation(self.x["part.kf"]) if "sn" in self.study else 0.0
            sizes, times = self._growth()
            return start + times[-1], self._found(sizes, start + times, life) if "inspections" in self.study else never

    def _draw(self, distribution, shape):
        z = self.widening * self.rng.standard_normal(shape)
        if self.widening > 1:
            self.weights *= np.prod(self.widening * np.exp((self.widening**-2 - 1) * z * z / 2), axis=1)
        share = stats.norm.sf(np.minimum(np.abs(z), 8))
        return np.broadcast_to(np.where(z < 0, distribution.ppf(share), distribution.isf(share)), self.shape)

    def _value(self, value):
        if not isinstance(value, Variable):
            return value
        shape = (self.shape[0], 1) if value.is_knowledge else self.shape
        return self._draw(FAMILIES[value.family](value.first, value.second), shape)

    def _error(self, family):
        return self._draw(stats.gumbel_l if family == "weibull" else stats.norm, self.shape)

    def _segment(self, i):
        """Maximum, minimum and cycles."""
        keys = ("range", "ratio", "amplitude", "mean", "cycles")
        span, ratio, amplitude, mean, cycles = (self.x.get(f"loading.segments.{i}.{key}", 0) for key in keys)
        high, low = (span / (1 - ratio), span * ratio / (1 - ratio)) if span else (mean + amplitude, mean - amplitude)
        factor = self.x.get("loading.factor", 1)
        return factor * high, factor * low, cycles or 1

    def _first_notch(self):
        notches, sensitivity = self.study["notches"]["file"], self.study["notch_sensitivity"]
        first = np.inf
        for kt, radius in np.repeat([notches["kt"], notches["radius [mm]"]], notches["count"], axis=1).T:
            ratio = self.x["notch_sensitivity.alpha"] / radius
            q = 1 / (1 + (np.sqrt(ratio) if sensitivity["form"] == "neuber" else ratio))
            if "sigma" in sensitivity:
                q = q * np.exp(sensitivity["sigma"] * self._error("lognormal"))
            first = np.minimum(first, self._initiation(1 + q * (kt - 1)))
        return first

    def _initiation(self, kf):
        x, sn, loading = self.x, self.study["sn"], self.study["loading"]
        beta0, beta1, limit = x["sn.beta0"], x["sn.beta1"], np.exp(x.get("sn.mu_gamma", -np.inf))
        if sn["model"] == "rfl":
            limit = limit * np.exp(sn["sigma_gamma"] * self._error(sn["limit_scatter"]))
        damage = 0.0
        for high, low, cycles in self.segments:
            stress, mean = kf * (high - low) / 2, kf * (high + low) / 2
            match loading.get("mean_stress"):
                case "swt":
                    stress = np.sqrt(kf * high * stress)
                case "goodman":
                    stress = stress / np.maximum(1 - mean / x["material.ultimate"], 0)
                case "gerber":
                    stress = stress / np.maximum(1 - (mean / x["material.ultimate"]) ** 2, 0)
            stress = stress / x.get("part.surface_factor", 1)
            lasts = np.exp(beta0 + beta1 * np.log(np.maximum(stress - limit, 0)))
            if loading.get("miner", "original") != "original" and "mu_gamma" in sn:
                knee, upper = (limit + np.exp((np.log(at) - beta0) / beta1) for at in (2e6, 2e4))
                k = 2 / np.log10(upper / knee)
                continued = 2e6 * (knee / stress) ** (k if loading["miner"] == "elementary" else 2 * k - 1)
                lasts = np.where(stress < knee, np.minimum(lasts, continued), lasts)
            damage = damage + cycles / lasts
        error = np.exp(sn["sigma"] * self._error(sn.get("scatter")))
        return self.per_mission * x.get("loading.damage_sum", 1) * error / damage

    def _k(self, size):
        y = geometry_factor(self.study["crack"]["geometry"], size / self.x.get("crack.width", np.inf))
        return y * np.sqrt(np.pi * size / 1000)

    def _growth(self):
        """Sizes and times, [step, part, feature]. A block that passes the threshold in a step acts in a share of it."""
        x = self.x
        start, threshold = np.broadcast_to(x["crack.initial_size"], self.shape), x.get("growth.threshold", 0)
        peak = np.max([high for high, *_ in self.segments], axis=0)
        low, high = start, np.maximum(x.get("crack.critical_size", 1e5), start)
        for _ in range(22):
            middle = np.sqrt(low * high)
            is_broken = peak * self._k(middle) >= x.get("material.toughness", np.inf)
            low, high = np.where(is_broken, low, middle), np.where(is_broken, middle, high)
        sizes = np.geomspace(start, high, _STEPS + 1)
        middles, k = np.sqrt(sizes[1:] * sizes[:-1]), self._k(sizes)
        blocks = sorted(self.segments, key=lambda segment: -np.mean(segment[0] - segment[1]))
        pace, weight, before = 0.0, 0.0, 0.0
        for i, (top, bottom, cycles) in enumerate(blocks):
            weight = weight + cycles * (top - bottom) ** x["growth.m"]
            acts = np.clip(np.log((top - bottom) * k[1:] / threshold) / np.log(k[1:] / k[:-1]), 0, 1) if i else 1
            pace, before = pace + np.nan_to_num(acts) * (1 / weight - before), 1 / weight
        rate = 1000 * x["growth.C"] * x.get("growth.rate_factor", 1) * self._k(middles) ** x["growth.m"]
        steps = self.per_mission * middles * np.log(high / start) / _STEPS * pace / rate
        steps = np.where((blocks[0][0] - blocks[0][1]) * k[0] > threshold, steps, np.inf)
        return sizes, np.concatenate([np.zeros((1, *self.shape)), np.cumsum(steps, axis=0)])

    def _found(self, sizes, times, life):
        (plan,), x = self.study["inspections"], self.x
        due = [number(time) for time in plan.get("at", [])]
        if "every" in plan:
            due = np.arange(number(plan.get("first", plan["every"])), life, number(plan["every"]))
        tips = 2 if plan["pod"]["against"] == "surface-length" and "edge" not in self.study["crack"]["geometry"] else 1
        found = np.full(self.shape, np.inf)
        for time in due:
            step = np.clip((times <= time).sum(axis=0) - 1, 0, _STEPS - 1)[None]
            t0, t1, a0, a1 = (np.take_along_axis(rows, step + i, 0)[0] for rows in (times, sizes) for i in (0, 1))
            size = a0 * (a1 / a0) ** ((time - t0) / (t1 - t0))
            least_seen = x["inspections.0.pod.median"] * self.rng.lognormal(0, plan["pod"]["log_sd"], self.shape)
            is_seen = (tips * size > least_seen) & (self.rng.random(self.shape) < plan.get("coverage", 1))
            found = np.where(is_seen & (times[0] <= time) & (time < times[-1]), np.minimum(found, time), found)
        return found


def simulate(study, life, features, seed, widening=1.0):
    """The share of parts that fails by `life`, and its standard error, from about this many simulated features."""
    rng, part = np.random.default_rng(seed), study.get("part", {})
    survived, count = number(part.get("survived", 0)), part.get("count", 1)
    failures, serving = [], 0.0
    for _ in range(max(features // _BATCH, 1)):
        parts = Parts(study, _BATCH // count, rng, widening)
        breaks, found = parts.fates(life)
        is_serving = (np.minimum(breaks, found) > survived).all(axis=1) | (not survived)
        fails = ((breaks <= life) & np.isfinite(breaks) & np.isinf(found)).any(axis=1)
        failures.append(parts.weights * (is_serving & fails))
        serving += len(fails) - parts.weights @ ~is_serving
    failures = np.concatenate(failures)
    return failures.sum() / serving, failures.std() * np.sqrt(len(failures)) / serving


def typical_life(study):
    """Of the part whose every input is at its median."""
    return float(Parts(study, 1, np.random.default_rng(0), widening=0.0).fates(0.0)[0].min())
