"""An invented steel whose truth is known: its coupons, its corroded plates, and what instruments see of them.

Nothing here uses probfat. Lengths are in mm, stresses are amplitudes in MPa at R = 0.1, and the load runs along x.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

RATIO = 0.1
CURVE = {"beta0": 22.5, "beta1": -2.3, "sigma": 0.2, "mu_gamma": float(np.log(260)), "sigma_gamma": 0.04}
NOTCHES = {"alpha": 0.1, "sigma": 0.2}
PROBE = {"slope": 2.4, "intercept": -2.2, "sigma": 0.5, "noise": 1.2, "noise_log_sd": 0.1, "noise_specimen_sd": 0.08}
GROWTH = {"C": 6e-9, "m": 3.0, "sigma_specimen": 0.15}  # mm a cycle, with K in MPa m^0.5
DETECTION = {"a50": 3.0, "sigma": 0.25}  # a logit in ln of the crack's whole length
PIXEL, SIDE, CELL = 0.01, 4.0, 0.5


class Plate(NamedTuple):
    """Each pit is half an ellipsoid: `width` across the load, `height` along it."""

    x: np.ndarray
    y: np.ndarray
    width: np.ndarray
    height: np.ndarray
    depth: np.ndarray

    @classmethod
    def random(cls, rng, severity=None, pits=60):
        """`severity` is the typical depth over the height; by default from 0.04 to 0.25. Pits do not touch."""
        severity = severity or np.exp(rng.uniform(np.log(0.04), np.log(0.25)))
        height = np.clip(rng.lognormal(np.log(0.13), 0.3, pits), 0.07, 0.3)
        width = height * np.clip(rng.lognormal(0, 0.15, pits), 0.7, 1.4)
        places, reach = np.empty((0, 2)), np.maximum(width, height) / 2 + 0.03
        while (i := len(places)) < pits:
            place = rng.uniform(0.4, SIDE - 0.4, 2)
            if (np.hypot(*(places - place).T) > reach[:i] + reach[i]).all():
                places = np.vstack([places, place])
        return cls(*places.T, width, height, height * np.minimum(rng.lognormal(np.log(severity), 0.25, pits), 0.5))

    @property
    def kt(self):
        shape = self.width * self.depth / (self.height * (self.width / 2 + self.depth))
        return 1 + 2.1 * shape + 0.27 * shape**2

    @property
    def radius(self):
        return self.depth / 2 + self.height**2 / (8 * self.depth)

    def notch_factors(self, scores):
        """Each pit's Kf, given its standard normal score along the last axis."""
        return 1 + (self.kt - 1) / (1 + NOTCHES["alpha"] / self.radius) * np.exp(NOTCHES["sigma"] * scores)

    def test(self, rng, amplitude):
        """The cycles to the first crack, and the pit where it starts; or, if none does, the one with the largest Kf."""
        kf = self.notch_factors(rng.standard_normal(len(self.x)))
        lives = coupon_lives(rng, kf * amplitude)
        return lives.min(), np.argmin(lives) if np.isfinite(lives.min()) else np.argmax(kf)

    def heights(self, rng):
        """What an optical scan sees, in µm: the pits, a fine finish, a tilt and noise."""
        y, x = np.mgrid[: round(SIDE / PIXEL), : round(SIDE / PIXEL)] * PIXEL
        finish = ndimage.gaussian_filter(rng.standard_normal(x.shape), 5)
        surface = 0.15 * finish / finish.std() + 0.03 * rng.standard_normal(x.shape) + rng.normal(0, 1) * x
        for own_x, own_y, width, height, depth in zip(*self, strict=True):
            near = tuple(slice(round(at / PIXEL) - 25, round(at / PIXEL) + 25) for at in (own_y, own_x))
            inside = 1 - (2 * (x[near] - own_x) / height) ** 2 - (2 * (y[near] - own_y) / width) ** 2
            surface[near] -= 1000 * depth * np.sqrt(np.maximum(inside, 0))
        return surface


def coupon_lives(rng, amplitudes):
    life_error, limit_error = rng.standard_normal((2, *np.shape(amplitudes)))
    return np.exp(log_lives(amplitudes, limit_error) + CURVE["sigma"] * life_error)


def log_lives(amplitudes, limit_scores):
    excess = amplitudes - np.exp(CURVE["mu_gamma"] + CURVE["sigma_gamma"] * limit_scores)
    with np.errstate(divide="ignore"):
        return CURVE["beta0"] + CURVE["beta1"] * np.log(np.maximum(excess, 0))


def cell_rq(heights):
    """[row, column], each cell about its own plane."""
    size = round(CELL / PIXEL)
    count = len(heights) // size
    cells = heights.reshape(count, size, count, size).swapaxes(1, 2).reshape(count**2, -1).T
    plane = np.column_stack([np.ones(size**2), *np.mgrid[:size, :size].reshape(2, -1)])
    return (cells - plane @ np.linalg.lstsq(plane, cells)[0]).std(axis=0).reshape(count, count)


def ultrasonic_rq(rng, optical):
    """One plate's readings, in µm."""
    signal, floor = rng.standard_normal((2, *optical.shape))
    floor = PROBE["noise"] * np.exp(PROBE["noise_specimen_sd"] * rng.standard_normal() + PROBE["noise_log_sd"] * floor)
    return np.sqrt(floor**2 + np.exp(PROBE["intercept"] + PROBE["sigma"] * signal) * optical ** PROBE["slope"])


def cracked_by(plate, amplitude, cycles):
    """The true chance of a first crack by each number of cycles."""
    scores = np.linspace(-8, 8, 65)
    weights, limits = special.softmax(-(scores**2) / 2), np.linspace(-8, 8, 321)
    stresses = amplitude * np.exp(np.linspace(0, 1.6, 300))
    errors = (np.log(cycles)[:, None, None] - log_lives(stresses[:, None], limits)) / CURVE["sigma"]
    at_stress = np.log(special.ndtr(errors) @ special.softmax(-(limits**2) / 2) + 1e-300)
    local = np.log(amplitude * plate.notch_factors(scores[:, None]))
    each = np.array([weights @ np.exp(np.interp(local, np.log(stresses), row)) for row in at_stress])
    return -np.expm1(np.log1p(-np.minimum(each, 1 - 1e-16)).sum(axis=1))


def broken_by(plate, lives, *, peak, load_sd, cycles, every, crack, toughness):
    """The true chance of fracture by each life, in missions of `cycles` cycles, inspected `every` so many.

    The first crack is a through crack of half length `crack`. One lognormal factor scales all of a part's loads.
    """
    step, scores = every / 32, np.linspace(-6, 6, 25)
    starts, weights = np.arange(0, max(lives) + step, step), special.softmax(-(scores**2) / 2)
    nodes, total = np.geomspace(step, starts[-1], 40), np.zeros(len(lives))
    for load_weight, top in zip(weights, peak * np.exp(load_sd * scores), strict=True):
        known = special.ndtri(np.clip(cracked_by(plate, top * (1 - RATIO) / 2, cycles * nodes), 1e-300, 1 - 1e-16))
        cracking = np.diff(np.r_[0, special.ndtr(np.interp(np.log(starts[1:]), np.log(nodes), known))])
        critical = 1000 * (toughness / top) ** 2 / np.pi
        for weight, level in zip(weights, np.exp(GROWTH["sigma_specimen"] * scores), strict=True):
            # With m = 3, one over the root of the size falls at a steady pace.
            pace = cycles * level * GROWTH["C"] * (top * (1 - RATIO) * np.sqrt(np.pi / 1000)) ** 3 / 2
            growth = (crack**-0.5 - critical**-0.5) / pace
            ages = every - (np.arange(32)[:, None] + 0.5) * step + every * np.arange(growth // every + 1)
            lengths = 2 * (crack**-0.5 - pace * np.minimum(ages, growth)) ** -2
            seen = special.expit(np.log(lengths / DETECTION["a50"]) / DETECTION["sigma"]) * (ages < growth)
            unseen = np.resize((1 - seen).prod(axis=1), len(cracking))
            total += load_weight * weight * np.interp(lives - growth, starts, np.r_[0, np.cumsum(cracking * unseen)])
    return total
