"""One method of inspection: each failing crack counts with the product of its chances of being missed."""

import numpy as np
from scipy import special

from tests.random_studies.cracks import RATE, SIZE
from tests.random_studies.feature import Feature, NoReferenceError
from tests.random_studies.quadrature import density, integrate, mass, result, summed
from tests.random_studies.variables import number, take

_SINGLE_INTERVALS = 30  # later ones are taken in groups
_GROUP_ERROR = 1e-3
_MOST_INTERVALS = 1e9


class Inspected(Feature):
    """The intervals between inspections are integrated apart, since the chance of a miss jumps at each."""

    depth = 1

    def __init__(self, feature, study):
        (plan,) = study["inspections"]
        self.feature, self.listed = feature, np.array([number(time) for time in plan.get("at", [])])
        self.every = number(plan.get("every", 0))
        self.first = number(plan.get("first", self.every))
        is_doubled = plan["pod"]["against"] == "surface-length" and study["crack"]["geometry"] != "edge-crack"
        self.length_per_size = 2 if is_doubled else 1
        is_due = number(study.get("part", {}).get("survived", 0)) >= self._time(0)
        if (self.every and feature.key == RATE) or (is_due and feature.key not in (SIZE, RATE)):
            raise NoReferenceError

    def limits(self, variables):
        return self.feature.limits(variables)

    def failing(self, x, start, end, floor, tolerance):
        first, last = self._done_by(start), self._done_by(end)
        guide = result(floor, 0.0, guides=special.ndtr(self.feature.score(x, start)) if start else 0.0)
        grouped_from = first + _SINGLE_INTERVALS
        if last <= grouped_from + 1:
            return guide + self._singly(x, np.arange(first, last + 1), start, end, floor, tolerance)
        singles = np.r_[np.arange(first, grouped_from), [last] if last < _MOST_INTERVALS else []]
        edges = np.unique(np.r_[np.minimum(np.round(grouped_from * 1.1 ** np.arange(36)), last), last])
        early = self._singly(x, singles, start, end, floor, tolerance)
        return guide + early + self._grouped(x, edges, floor, tolerance)

    def gone(self, x, life, floor, tolerance):
        """Broken, or found."""
        broken, done = self.feature.gone(x, life, floor, tolerance), int(self._done_by(life))

        def found(rows, z, floor):
            fracture, _, cracks = self.feature.crack(take(x, rows), z)
            size, missed = self.feature.growth.history(cracks), 1.0
            for time in self._time(np.arange(done)):
                sizes = np.where(np.isinf(fracture), cracks[SIZE], size(np.maximum(fracture - time, 0)))
                missed = missed * self._miss(cracks, sizes)
            return result(floor, 1 - missed)

        return broken + (integrate(found, self.feature.score(x, life), np.inf, floor, tolerance) if done else 0)

    def _time(self, index):
        """Of an inspection, counted from 0."""
        if self.every:
            return self.first + index * self.every
        return np.r_[self.listed, np.inf][np.asarray(index, dtype=int)]

    def _done_by(self, life):
        if self.every:
            return np.clip(np.floor((life - self.first) / self.every + 1e-9) + 1, 0, _MOST_INTERVALS)
        return np.sum(self.listed <= life)

    def _singly(self, x, intervals, start, end, floor, tolerance):
        """An interval is named by the number of inspections before it."""
        rows, place = np.divmod(np.arange(len(floor) * len(intervals)), len(intervals))
        x, done = take(x, rows), intervals[place]
        opens, closes = (
            np.maximum(np.where(done > 0, self._time(done - 1), 0), start),
            np.minimum(self._time(done), end),
        )
        lower, upper = np.where(opens > 0, self.feature.score(x, opens), -np.inf), self.feature.score(x, closes)

        def unseen(pairs, z, floor):
            fracture, growing, cracks = self.feature.crack(take(x, pairs), z)
            since_last = np.clip(fracture, opens[pairs], closes[pairs]) - self._time(done[pairs] - 1)
            return result(floor, self._missed(cracks, growing, done[pairs], since_last))

        each = integrate(unseen, np.where(done > 0, lower, upper), upper, floor[rows] / len(intervals), tolerance)
        each[0] += np.where(done > 0, 0, mass(lower, upper))
        return summed(rows, each, len(floor))

    def _grouped(self, x, edges, floor, tolerance):
        """Cracks that break at one phase of any interval of a group fare alike, and the midpoint rule counts them."""
        rows, group = np.divmod(np.arange(len(floor) * (len(edges) - 1)), len(edges) - 1)
        x, low, high = take(x, rows), edges[group], edges[group + 1]
        high_time = np.where(high < _MOST_INTERVALS, self._time(high - 1), np.inf)

        def breaking(x, pairs, earliest, latest):
            ends = self._time(low[pairs] - 1) + earliest * self.every, high_time[pairs] + latest * self.every
            return mass(*(self.feature.score(x, end) for end in ends))

        def unseen(pairs, phase, floor):
            _, growing, cracks = self.feature.crack(take(x, pairs), 0 * phase)
            middle = (low[pairs] + high[pairs] - 1) / 2
            missed = self._missed(cracks, growing, middle, phase * self.every)
            # The phase is uniform, which `integrate` does not expect.
            return result(floor, missed * breaking(take(x, pairs), pairs, phase - 0.5, phase - 0.5) / density(phase))

        most, floors = breaking(x, ..., -0.5, 0.5), floor[rows] / len(edges)
        matters = most > 0.05 * tolerance * floors
        each = integrate(unseen, 0.0, 1.0 * matters, floors, tolerance)
        each[1] += np.where(matters, _GROUP_ERROR * each[0], most)
        return summed(rows, each, len(floor))

    def _missed(self, x, growing, done, since_last):
        """By all of the `done` inspections, from the last backwards, until the crack is too small to be seen."""
        size, growing = self.feature.growth.history(x), np.broadcast_to(growing, done.shape)
        product, rows, back = np.ones(len(done)), np.arange(len(done)), 0
        looks = {key: value for key, value in x.items() if key.startswith("inspections")}
        while len(rows):
            left = since_last[rows] + self._time(done[rows] - 1) - self._time(done[rows] - 1 - back)
            miss = np.where(left < growing[rows], self._miss(take(looks, rows), size(left, rows)), 1)
            # The middle of a group may lie half way between two intervals.
            product[rows] *= np.where(done[rows] - back < 1, np.sqrt(miss), miss)
            back += 1
            rows = rows[(done[rows] > back) & (miss < 1 - 1e-7) & (product[rows] > 1e-15)]
        return product

    def _miss(self, x, size):
        below = np.log(x["inspections.0.pod.median"] / (self.length_per_size * size)) / x["inspections.0.pod.log_sd"]
        coverage = x.get("inspections.0.coverage", 1.0)
        return 1 - coverage + coverage * special.ndtr(below)
