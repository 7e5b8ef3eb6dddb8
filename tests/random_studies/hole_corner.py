"""A reference for a corner crack at a hole, with five scattering inputs and nine inspections before its target life.

Only the K solution is probfat's. Both tips are grown by Runge-Kutta steps, on a grid of the initial size, its aspect
ratio and the load factor. The toughness only cuts such a history short, and C only scales its time, so neither needs
a history of its own. `python -m tests.random_studies.hole_corner` prints the answers on two grids.
"""

import itertools

import numpy as np
from scipy import special

from probfat.mechanics.geometries.hole_corner import HoleCorner
from probfat.mechanics.stress_intensity import solved, stresses
from tests.random_studies.quadrature import density
from tests.random_studies.variables import read_inputs

STUDY = {
    "method": "damage-tolerance",
    "crack": {
        "geometry": "hole-corner",
        "width": "60 mm",
        "thickness": "6 mm",
        "hole_diameter": "6 mm",
        "initial_size": {"distribution": "lognormal", "median": "0.15 mm", "log_sd": 0.6},
        "aspect_ratio": {"distribution": "lognormal", "median": 1, "log_sd": 0.15},
    },
    "growth": {
        "law": "paris",
        "rate_unit": "m",
        "k_unit": "MPa m^0.5",
        "C": {"distribution": "lognormal", "median": 3e-11, "log_sd": 0.25},
        "m": 3.2,
        "threshold": "1.5 MPa m^0.5",
    },
    "material": {"toughness": {"distribution": "normal", "mean": "35 MPa m^0.5", "sd": "2.5 MPa m^0.5"}},
    "loading": {
        "duration": "1 flight",
        "factor": {"distribution": "lognormal", "median": 1, "log_sd": 0.08},
        "segments": [{"range": "110 MPa", "ratio": 0.1, "cycles": 2}, {"range": "50 MPa", "ratio": 0.4, "cycles": 20}],
    },
    "inspections": [{"every": "2000 flights", "pod": {"median": "1.2 mm", "log_sd": 0.5, "against": "half-length"}}],
    "target": {"probability": 1e-6, "life": "20000 flights"},
}

# By 20,000 flights, on the finer grid. The coarser one differs by under 0.05%.
INSPECTED, UNINSPECTED = 1.2254e-8, 0.11598

_X = read_inputs(STUDY)
_BLOCKS = [[_X[f"loading.segments.{i}.{key}"] for key in ("range", "ratio", "cycles")] for i in range(2)]
_THICKNESS, _RADIUS = _X["crack.thickness"], _X["crack.hole_diameter"] / 2
_BODY = solved(HoleCorner(width=_X["crack.width"], thickness=_THICKNESS, hole_diameter=2 * _RADIUS))


def hole_corner(life=20_000.0, fineness=1):
    """The probability of fracture by `life` in flights: with the inspections, and without."""
    steps = np.array([0.5, 1.0, 0.75]) / fineness
    sizes, aspects, loads = (np.arange(-5, end, step) for end, step in zip((8, 5.1, 8), steps, strict=True))
    scores = np.array([z for z in itertools.product(sizes, aspects, loads) if np.dot(z, z) < 8**2])
    weights = density(scores).prod(axis=1) * steps.prod()
    keys = ("crack.initial_size", "crack.aspect_ratio", "loading.factor")
    a, aspect, factor = (_X[key].at(z) for key, z in zip(keys, scores.T, strict=True))
    grows = _rates(a, a / aspect, factor)[0] > 0  # the others need a size and a load too low to matter
    histories = np.moveaxis(_grown(a[grows], (a / aspect)[grows], factor[grows], 80 * fineness), 2, 0)
    return tuple(weights[grows] @ np.array([_failing(*history, life, fineness) for history in histories]))


def _rates(a, c, factor):
    """da and dc in mm a flight at the median C, and the largest K."""
    k = factor * stresses(_BODY, a, c)[:2]
    sums = sum(n * (span * k) ** _X["growth.m"] * (span * k > _X["growth.threshold"]) for span, _, n in _BLOCKS)
    return *(1000 * _X["growth.C"].first * sums), k.max(axis=0) * max(span / (1 - ratio) for span, ratio, _ in _BLOCKS)


def _grown(a, c, factor, steps):
    """[step, crack] arrays of the time, ln of the longer tip, and the largest K: a corner crack's, then through."""
    records = []
    wall = np.full(len(a), _THICKNESS)
    is_through = a >= wall

    def corner(log_a, state):
        a, c = np.minimum(np.exp(log_a), wall * (1 - 1e-12)), np.exp(state[1])
        da, dc, peak = _rates(np.where(is_through, wall, a), c, factor)
        pace = a / np.where(is_through, 1, da)
        return np.array([pace, pace * dc / c]), np.maximum(a, c), peak

    def through(log_c, state):
        c = np.exp(log_c)
        _, dc, peak = _rates(wall, c, factor)
        return np.array([c / dc, np.ones(len(c))]), np.maximum(wall, c), peak

    def follow(slopes, start, end, state):
        h = (end - start) / steps
        for i in range(steps + 1):
            s = start + i * h
            k1, longer, peak = slopes(s, state)
            records.append((state[0], np.log(longer), peak))
            if i < steps:
                k2 = slopes(s + h / 2, state + h / 2 * k1)[0]
                k3 = slopes(s + h / 2, state + h / 2 * k2)[0]
                state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + slopes(s + h, state + h * k3)[0])
        return state

    state = follow(corner, np.log(np.minimum(a, wall)), np.log(wall), np.array([0 * c, np.log(c)]))
    ligament = np.log(0.995 * (_X["crack.width"] / 2 - _RADIUS))
    follow(through, np.minimum(state[1], ligament), ligament, state)
    return np.moveaxis(records, 1, 0)


def _failing(times, log_sizes, peaks, life, fineness):
    """One history's chance of fracture, unseen and at all. Arrays are [toughness, interval, C]."""
    nodes, shares = special.roots_legendre(12 * fineness)
    # K falls as the crack breaks through the wall, so life jumps at the toughness that just gets it there.
    toughness, wall = _X["material.toughness"], len(times) // 2
    jump = np.clip(toughness.score(peaks[:wall].max()), -6, 5)
    lasts, weights = [], []
    for stage, lower, upper in (slice(wall), -6, jump), (slice(wall, None), jump, 5):
        z = lower + (upper - lower) * (1 + nodes) / 2
        lasts.append(np.interp(toughness.at(z), np.maximum.accumulate(peaks[stage]), times[stage]))
        weights.append(density(z) * (upper - lower) * shares / 2)
    lasts = np.concatenate(lasts)[:, None, None] + 1e-9
    due = np.arange(_X["inspections.0.every"], life, _X["inspections.0.every"])
    spread = _X["growth.C"].second
    edges = np.log(lasts / np.r_[due, life][:, None]) / spread
    lower, upper = np.clip(edges[:, 1:], -6, 8), np.clip(edges[:, :-1], -6, 8)
    scores = lower + (upper - lower) * (1 + nodes) / 2
    unseen = density(scores) * (upper - lower) * shares / 2
    for i, time in enumerate(due):
        log_size = np.interp(time * np.exp(spread * scores[:, i:]), times, log_sizes)
        below = (np.log(_X["inspections.0.pod.median"]) - log_size) / _X["inspections.0.pod.log_sd"]
        unseen[:, i:] *= special.ndtr(below)
    before_first, ever = special.ndtr(-edges[:, 0, 0]), special.ndtr(-edges[:, -1, 0])
    return np.array([before_first + unseen.sum(axis=(1, 2)), ever]) @ np.concatenate(weights)


if __name__ == "__main__":
    for fineness in (1, 2):
        print("{:.5g} with inspections, {:.5g} without".format(*hole_corner(fineness=fineness)), flush=True)
