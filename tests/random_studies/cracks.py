"""Damage tolerance and total life: a through crack that grows by Paris's law, each block above the threshold alone."""

import numpy as np
from scipy import integrate

from tests.random_studies.feature import Feature, NoReferenceError, life_per_mission
from tests.random_studies.stress_life import SafeLife, block
from tests.random_studies.variables import is_random, merge

SIZE, RATE, FACTOR, THRESHOLD = "crack.initial_size", "growth.C", "loading.factor", "growth.threshold"


def geometry_factor(geometry, share):
    """Y at a size over the plate's width: 1, the secant formula, or Tada's for an edge crack."""
    if geometry == "centre-crack":
        return np.cos(np.pi * share) ** -0.5
    if geometry == "edge-crack":
        angle = np.pi * share / 2
        return np.sqrt(np.tan(angle) / angle) * (0.752 + 2.02 * share + 0.37 * (1 - np.sin(angle)) ** 3) / np.cos(angle)
    return 1.0


class InfinitePlate:
    """k is K for a stress of 1 MPa. The `reserve` of a size is the integral of k^-m from there on, for m above 2."""

    def k(self, size):
        return np.sqrt(np.pi * size / 1000)

    def size_at_k(self, k):
        return 1000 / np.pi * k * k

    def reserve(self, size, m):
        return size ** (1 - m / 2) * (1000 / np.pi) ** (m / 2) / (m / 2 - 1)

    def size_at_reserve(self, reserve, m):
        return (reserve * (m / 2 - 1) * (np.pi / 1000) ** (m / 2)) ** (1 / (1 - m / 2))


class FinitePlate:
    """The same, from a table that holds lives to 1e-6. The critical size must be below 0.45 of the width."""

    def __init__(self, geometry, width, m):
        self._sizes = np.geomspace(0.45 * width, 1e-9, 20_000)
        self._k = geometry_factor(geometry, self._sizes / width) * np.sqrt(np.pi * self._sizes / 1000)
        self._reserves = integrate.cumulative_trapezoid(self._sizes * self._k**-m, -np.log(self._sizes), initial=0)
        self._rising = [np.ascontiguousarray(column[::-1]) for column in (self._sizes, self._k, self._reserves)]

    def k(self, size):
        return np.interp(size, self._rising[0], self._rising[1])

    def size_at_k(self, k):
        return np.interp(k, self._rising[1], self._rising[0])

    def reserve(self, size, m):
        return np.interp(size, self._rising[0], self._rising[2])

    def size_at_reserve(self, reserve, m):
        return np.interp(reserve, self._reserves, self._sizes)


class Growth:
    """The time to fracture is piecewise linear in the reserve, with a kink where each block passes the threshold."""

    def __init__(self, study, inputs):
        crack, segments = study["crack"], study["loading"]["segments"]
        self.plate = InfinitePlate()
        if crack["geometry"] != "infinite-plate":
            self.plate = FinitePlate(crack["geometry"], inputs["crack.width"], inputs["growth.m"])
        blocks = [(*block(inputs, i), segment.get("cycles", 1)) for i, segment in enumerate(segments)]
        self.peak = max(amplitude + mean for amplitude, mean, _ in blocks)
        self.blocks = sorted(((2 * amplitude, cycles) for amplitude, _, cycles in blocks), reverse=True)
        self.per_mission = life_per_mission(study)
        merge(inputs, RATE, "growth.rate_factor")

    def critical_size(self, x):
        by_toughness = self.plate.size_at_k(x.get("material.toughness", np.inf) / (x.get(FACTOR, 1.0) * self.peak))
        return np.minimum(by_toughness, x.get("crack.critical_size", np.inf))

    def least_size(self, x):
        """Of a crack that ever fails."""
        return np.minimum(self._threshold_size(x, self.blocks[0][0]), self.critical_size(x))

    def life(self, x):
        reserve = self.plate.reserve(x[SIZE], x["growth.m"])
        life = 0.0
        for slope, offset in self._lines(x):
            life = np.maximum(life, slope * reserve - offset)
        return np.where(x[SIZE] > self.least_size(x), life, np.inf)

    def history(self, x):
        """A function from the time left until fracture to the size, which continues below the threshold."""
        lines, m = self._lines(x), x["growth.m"]

        def size(left, rows=...):
            def of(value):
                return value[rows] if np.ndim(value) else value

            reserve = np.inf
            for slope, offset in lines:
                reserve = np.minimum(reserve, (left + of(offset)) / of(slope))
            return self.plate.size_at_reserve(reserve, of(m))

        return size

    def limits(self, variables):
        """The threshold bounds the innermost of the variables that decide whether the crack grows."""
        deciding = [key for key in variables if key in (SIZE, FACTOR, THRESHOLD)]
        if not deciding:
            return {}
        key = deciding[-1]

        def scores(x):
            if key == SIZE:
                return variables[key].score(self.least_size(x)), np.inf
            # A crack that is critical at once is taken to be above the threshold too.
            k = self.blocks[0][0] * self.plate.k(x[SIZE])
            if key == THRESHOLD:
                return -np.inf, variables[key].score(k * x.get(FACTOR, 1.0))
            return variables[key].score(x.get(THRESHOLD, 0.0) / k), np.inf

        return {key: scores}

    def _threshold_size(self, x, stress_range):
        return self.plate.size_at_k(x.get(THRESHOLD, 0.0) / (x.get(FACTOR, 1.0) * stress_range))

    def _lines(self, x):
        """The time to fracture is the largest of slope x reserve - offset."""
        m = x["growth.m"]
        rate = 1000 * x[RATE] * x.get("growth.rate_factor", 1.0) * x.get(FACTOR, 1.0) ** m / self.per_mission
        at_fracture = self.plate.reserve(self.critical_size(x), m)
        weights = [cycles * stress_range**m for stress_range, cycles in self.blocks]
        slope = 1 / (rate * sum(weights))
        lines = [(slope, slope * at_fracture)]
        for i in range(len(weights) - 1, 0, -1) if THRESHOLD in x else ():
            kink = np.maximum(self.plate.reserve(self._threshold_size(x, self.blocks[i][0]), m), at_fracture)
            slope = 1 / (rate * sum(weights[:i]))
            lines.append((slope, lines[-1][1] + (slope - lines[-1][0]) * kink))
        return lines


class DamageTolerance(Feature):
    """The initial size is integrated in closed form, with the threshold as its lower limit; or else C is."""

    def __init__(self, study, inputs):
        self.growth = Growth(study, inputs)
        if not (THRESHOLD in inputs or "material.toughness" in inputs or is_random(inputs, "growth.m")):
            merge(inputs, RATE, FACTOR, inputs["growth.m"])
        scattering = [key for key in (SIZE, RATE) if is_random(inputs, key) and not inputs[key].is_knowledge]
        if not scattering:
            raise NoReferenceError
        self.key, self.variable = scattering[0], inputs.pop(scattering[0])

    def score(self, x, life):
        if self.key == SIZE:
            return -self.variable.score(np.maximum(self.growth.history(x)(life), self.growth.least_size(x)))
        at_unit_rate = self.growth.life(x | {RATE: 1.0})
        return np.where(np.isinf(at_unit_rate), -np.inf, -self.variable.score(at_unit_rate / life))

    def crack(self, x, z):
        """The life at the score `z`, the time for which there is a crack, and the inputs with that score's value."""
        x = x | {self.key: self.variable.at(-z)}
        return self.growth.life(x), np.inf, x

    def limits(self, variables):
        return {} if self.key == SIZE else self.growth.limits(variables)


class TotalLife(Feature):
    """The life error of initiation is integrated in closed form."""

    key = "life_error"

    def __init__(self, study, inputs):
        self.initiation, self.growth = SafeLife(study, inputs, is_alone=False), Growth(study, inputs)

    def score(self, x, life):
        growing = self.growth.life(x)
        return self.initiation.score(x, np.where(np.isinf(growing), 0, life - growing))

    def crack(self, x, z):
        growing = self.growth.life(x)
        return self.initiation.life(x, z) + growing, growing, x

    def limits(self, variables):
        return self.growth.limits(variables)
