"""Safe life and corrosion: Miner's sum on ln N = beta0 + beta1 ln(S - gamma) + sigma e, for fully reversed tests."""

import numpy as np

from tests.random_studies.feature import Feature, NoReferenceError, life_per_mission, within
from tests.random_studies.quadrature import expect, result
from tests.random_studies.variables import Variable, error_factor, exponential, is_random, merge, take

KNEE_CYCLES = 2e6


def block(x, i):
    """The nominal amplitude and mean of a segment that has `range` and `ratio`, or `amplitude` and perhaps `mean`."""
    key = f"loading.segments.{i}"
    if f"{key}.range" not in x:
        return x[f"{key}.amplitude"], x.get(f"{key}.mean", 0.0)
    amplitude, ratio = x[f"{key}.range"] / 2, x[f"{key}.ratio"]
    return amplitude, amplitude * (1 + ratio) / (1 - ratio)


def reversed_amplitude(amplitude, mean, rule, ultimate):
    """For a mean of 0 or more."""
    if rule == "swt":
        return np.sqrt(amplitude * (amplitude + mean))
    if rule in ("goodman", "gerber"):
        return amplitude / np.maximum(1 - (mean / ultimate) ** (1 if rule == "goodman" else 2), 1e-12)
    return amplitude


class Miner:
    """Rewrites the curve in `inputs` as factors: N = intercept x life_error x (S - limit x limit_error)^beta1."""

    def __init__(self, study, inputs):
        sn, loading = study["sn"], study["loading"]
        self.cycles = [segment.get("cycles", 1) for segment in loading["segments"]]
        self.per_mission, self.rule = life_per_mission(study), loading.get("mean_stress", "none")
        self.has_limit = sn["model"] != "basquin"
        self.variant = loading.get("miner", "original") if self.has_limit else "original"
        inputs["intercept"] = exponential(inputs.pop("sn.beta0"))
        inputs["life_error"] = error_factor(sn.get("scatter"), sn["sigma"])
        if self.has_limit:
            inputs["limit"] = exponential(inputs.pop("sn.mu_gamma"))
        if sn["model"] == "rfl":
            inputs["limit_error"] = error_factor(sn.get("limit_scatter"), sn["sigma_gamma"])

    def life(self, x, notch=1.0):
        """With a life error of 1."""
        scale = notch * x.get("loading.factor", 1.0) * x.get("part.kf", 1.0)
        limit, power = x.get("limit", 0.0) * x.get("limit_error", 1.0), -x["sn.beta1"]
        if self.variant != "original":
            knee, above = (limit + (x["intercept"] / life) ** (1 / power) for life in (KNEE_CYCLES, KNEE_CYCLES / 100))
            slope = np.log(100) / np.log(above / knee)
            slope = 2 * slope - 1 if self.variant == "haibach" else slope
        damage = 0.0
        for i, cycles in enumerate(self.cycles):
            amplitude, mean = block(x, i)
            stress = reversed_amplitude(scale * amplitude, scale * mean, self.rule, x.get("material.ultimate"))
            stress = stress / x.get("part.surface_factor", 1.0)
            each = np.maximum(stress - limit, 0) ** power / x["intercept"]
            if self.variant != "original":
                each = np.maximum(each, (stress < knee) * (stress / knee) ** slope / KNEE_CYCLES)
            damage = damage + cycles * each
        return self.per_mission * x.get("loading.damage_sum", 1.0) / damage


def score_of_life(error, life, typical):
    """Of the chance that `typical` x `error` is finite, and at most `life`."""
    return np.where(np.isinf(typical) | (life <= 0), -np.inf, error.score(life / typical))


class SafeLife(Feature):
    """The life error is integrated in closed form. With `is_alone`, no other stage of life shares the load."""

    def __init__(self, study, inputs, is_alone=True):
        self.miner = miner = Miner(study, inputs)
        merge(inputs, "life_error", "loading.damage_sum")
        merge(inputs, "limit_error", "limit")
        if miner.variant == "original":
            merge(inputs, "life_error", "intercept")
        if is_alone:
            merge(inputs, "loading.factor", "part.kf")
        if is_alone and miner.rule in ("none", "swt"):
            merge(inputs, "loading.factor", "part.surface_factor")
            if not (miner.has_limit or is_random(inputs, "sn.beta1")):
                merge(inputs, "life_error", "loading.factor", inputs["sn.beta1"])
        self.error = inputs.pop("life_error")
        if not self.error.second:
            raise NoReferenceError

    def score(self, x, life):
        return score_of_life(self.error, life, self.miner.life(x))

    def life(self, x, z):
        return self.miner.life(x) * self.error.at(z)


class Corrosion(Feature):
    """Notches in series. Each has a life error, a fatigue limit and perhaps a sensitivity of its own."""

    def __init__(self, study, inputs):
        self.miner = Miner(study, inputs)
        notches, sensitivity = study["notches"]["file"], study["notch_sensitivity"]
        self.kt, self.radius, self.counts = (np.array(notches[name]) for name in ("kt", "radius [mm]", "count"))
        self.exponent = 0.5 if sensitivity.get("form") == "neuber" else 1.0
        merge(inputs, "intercept", "loading.damage_sum")
        merge(inputs, "loading.factor", "part.surface_factor")
        self.error, self.of_each_notch = inputs.pop("life_error"), {}
        if "limit_error" in inputs:
            self.of_each_notch["limit_error"] = inputs.pop("limit_error")
        if sensitivity["model"] == "extreme-value":
            self.of_each_notch["q_error"] = Variable("lognormal", 1.0, sensitivity["sigma"])
        self.depth = len(self.of_each_notch)

    def failing(self, x, start, end, floor, tolerance):
        during, during_error, _ = self._each_notch(x, start, end, floor, tolerance)
        before, before_error, _ = self._each_notch(x, 0.0, start, floor, tolerance) if start else [0 * during] * 3
        lasting = np.maximum(1 - before, 1e-300)
        all_lasting = np.exp(np.log(lasting) @ self.counts)
        value = all_lasting * -np.expm1(np.log1p(-np.minimum(during / lasting, 1)) @ self.counts)
        errors = (during_error @ self.counts) / (during @ self.counts + 1e-300), before_error @ self.counts
        error = value * errors[1] + np.where(value > 0, value * errors[0], all_lasting * (during_error @ self.counts))
        return result(floor, value, error, 1 - all_lasting)

    def _each_notch(self, x, start, end, floor, tolerance):
        def one_notch(x, floor):
            q = x.get("q_error", 1.0) / (1 + (x["notch_sensitivity.alpha"] / x["radius"]) ** self.exponent)
            typical = self.miner.life(x, 1 + q * (x["kt"] - 1))
            earlier = score_of_life(self.error, start, typical) if start else None
            return within(earlier, score_of_life(self.error, end, typical), floor)

        rows, notch = np.divmod(np.arange(len(floor) * len(self.kt)), len(self.kt))
        x = take(x, rows) | {"kt": self.kt[notch], "radius": self.radius[notch]}
        each = expect(one_notch, self.of_each_notch, x, floor[rows] / self.counts.sum(), tolerance)
        return each.reshape(3, len(floor), len(self.kt))
