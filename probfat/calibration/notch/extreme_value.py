"""Notch sensitivity from all notches of each specimen, whose Kf is the largest of theirs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from probfat.calibration.notch.peterson import NotchModel, log_errors
from probfat.calibration.notch.tests import read_all_notches, require_notch_effect, require_notch_factors
from probfat.errors import InputError
from probfat.inference.algebra import Algebra, Named
from probfat.io.measurements import Measurements
from probfat.io.tables.reader import ReadOptions
from probfat.mechanics.notch_sensitivity import FORMS, sensitivity
from probfat.numerics.arrays import Floats
from probfat.numerics.clusters import cluster, cluster_means
from probfat.numerics.compiled import kernel
from probfat.numerics.families import LOG_ROOT_TWO_PI, log_normal_cdf

_CLUSTERS = 56
_PER_TEST, _PER_CLUSTER = 4, 6


@dataclass(frozen=True, kw_only=True)
class ExtremeValue(NotchModel):
    """Notch sensitivity from specimens with many notches, of which the one with the largest Kf cracks.

    Each notch has ln(Kf - 1) = ln(Kt - 1) - ln(1 + alpha / r) + sigma e of its own, with alpha in the unit of the radii
    r. A specimen that did not crack says that all lie below its Kf. `fit` takes the result of `read_specimens`, or the
    pair of notches and specimens.

    Parameters
    ----------
    form : "peterson" or "neuber"
        The curve: q = 1 / (1 + alpha / r), or q = 1 / (1 + sqrt(alpha / r)).
    priors : dict of Distribution, optional
        Replaces default priors by name: alpha and sigma.

    References
    ----------
    Rusk, Hoppe, Braisted and Powar, Modeling and Prediction of Corrosion-Fatigue Failures in AF1410 Steel Test
    Specimens, NAWCADPAX/TR-2008/60.

    Examples
    --------
    >>> radii, kt = [0.1, 0.3, 0.2, 0.5, 0.4, 1, 0.8, 2], [3, 2.2, 2.6, 2.1, 2.4, 1.8, 1.9, 1.5]
    >>> notches = {"specimen": list("AABBCCDD"), "radius [mm]": radii, "kt": kt}
    >>> specimens = {"specimen": list("ABCD"), "kf": [1.8, 1.75, 2.0, 1.68]}
    >>> round(probfat.ExtremeValue().fit_mle((notches, specimens)).parameters["alpha"], 2)
    0.2
    """

    kind = name = "extreme-value"
    observed = "kf"
    columns = ("runout", "error")
    title = "extreme value"

    def _read(self, tests: Any) -> Measurements:
        if isinstance(tests, tuple | list) and len(tests) == 2:
            tests = read_all_notches(tests[0], tests[1], ReadOptions())
        if not isinstance(tests, Measurements) or not tests.notches:
            raise InputError("the extreme-value model needs notches and specimens: use read_specimens.")
        require_notch_factors(tests)
        require_notch_effect(tests)
        return tests

    def _known(self, tests: Measurements) -> dict[str, Any]:
        """Each specimen's notches in clusters, with their means and covariance in ln(Kt - 1) and ln r."""
        notches, exponent = tests.notches, FORMS[self.form]
        shapes = np.column_stack([np.log(notches["kt"] - 1), exponent * np.log(notches["radius"])])
        severity = shapes[:, 0] + np.log(sensitivity(notches["radius"], np.median(notches["radius"]), exponent))
        order, blocks = np.argsort(notches["test"], kind="stable"), []
        for rows in np.split(order, np.cumsum(np.bincount(notches["test"]))[:-1]):
            notch_shapes, counts = shapes[rows], notches["count"][rows]
            labels = cluster(
                np.column_stack([severity[rows], 0.5 * notch_shapes[:, 1]]), severity[rows], counts, _CLUSTERS
            )
            means = [cluster_means(column, labels, counts) for column in notch_shapes.T]
            a, r = (column - mean[labels] for column, mean in zip(notch_shapes.T, means, strict=True))
            spreads = [cluster_means(product, labels, counts) for product in (a * a, a * r, r * r)]
            blocks.append(np.column_stack([np.bincount(labels, counts), *means, *spreads]))
        columns = {"kf": tests["kf"], "runout": tests["runout"] * 1.0, "error": log_errors(tests)}
        return columns | {"blocks": np.concatenate(blocks), "lengths": np.array([*map(len, blocks)])}

    def _data(self, known: Named, algebra: Algebra) -> Named:
        heads = algebra.rows(algebra.log(known["kf"] - 1), known["error"], known["runout"], known["lengths"] * 1.0)
        start = np.array([len(known["lengths"]), FORMS[self.form]])
        return {"packed": algebra.tools.concatenate([start, heads, known["blocks"].ravel()])}

    def _simulated(self, values: Named, known: Named, rng: np.random.Generator) -> Floats:
        """The largest notch of each cluster comes from its quantile function, so a million cost no more than one."""
        (size, log_kt, log_radius, aa, ar, rr), lengths = known["blocks"].T, known["lengths"]
        odds = values["alpha"] ** FORMS[self.form] * np.exp(-log_radius)
        lost = odds / (1 + odds)
        mean = log_kt - np.log1p(odds) - 0.5 * rr * lost * (1 - lost)
        within = np.maximum(aa + lost * (2 * ar + lost * rr), 0)
        sd = np.sqrt(values["sigma"] ** 2 + np.repeat(known["error"], lengths) ** 2 + within)
        largest = mean - sd * special.ndtri(-np.expm1(-rng.standard_exponential(mean.shape) / size))
        return 1 + np.exp(np.maximum.reduceat(largest, np.cumsum(lengths) - lengths, axis=-1))

    def _terms(self, values: Named, data: Named, algebra: Algebra) -> Any:
        return algebra.call(_log_likelihood, [values["alpha"], values["sigma"]], data["packed"])


@kernel
def _log_likelihood(parameters: Floats, packed: Floats) -> tuple[Floats, Floats]:
    """The product of the notches' chances of lying lower; for a crack, its derivative to Kf."""
    count, exponent, alpha, sigma = int(packed[0]), packed[1], parameters[0], parameters[1]
    terms, slopes, at = np.zeros(count), np.zeros((count, 2)), 2 + _PER_TEST * count
    log_alpha = exponent * math.log(alpha)
    for test in range(count):
        level, error, runout, clusters = packed[2 + _PER_TEST * test : 2 + _PER_TEST * (test + 1)]
        peak, rate, rate_by_alpha, rate_by_sigma = -math.inf, 0.0, 0.0, 0.0
        for _ in range(int(clusters)):
            size, log_kt, log_radius, aa, ar, rr = packed[at : at + _PER_CLUSTER]
            at += _PER_CLUSTER
            odds = math.exp(min(log_alpha - log_radius, 300.0))
            lost = odds / (1 + odds)
            bend = lost * (1 - lost)
            sd = math.sqrt(sigma * sigma + error * error + max(aa + lost * (2 * ar + lost * rr), 0.0))
            z = (level - log_kt + math.log1p(odds) + 0.5 * rr * bend) / sd
            if z > 9 and -0.5 * z * z < peak - 40:
                continue
            # Slopes of ln sd and of z, to ln alpha and to sigma.
            sd_by_alpha, sd_by_sigma = bend * (ar + lost * rr) / (sd * sd), sigma / (sd * sd)
            z_by_alpha = (lost + 0.5 * rr * bend * (1 - 2 * lost)) / sd - z * sd_by_alpha
            z_by_sigma = -z * sd_by_sigma
            below = log_normal_cdf(z)
            log_ratio = -0.5 * z * z - LOG_ROOT_TWO_PI - below
            ratio = math.exp(log_ratio)
            terms[test] += size * below
            slopes[test, 0] += size * ratio * z_by_alpha
            slopes[test, 1] += size * ratio * z_by_sigma
            if log_ratio > peak:
                shrink, peak = math.exp(peak - log_ratio), log_ratio
                rate, rate_by_alpha, rate_by_sigma = rate * shrink, rate_by_alpha * shrink, rate_by_sigma * shrink
            weight = size / sd * math.exp(log_ratio - peak)
            rate += weight
            rate_by_alpha -= weight * ((z + ratio) * z_by_alpha + sd_by_alpha)
            rate_by_sigma -= weight * ((z + ratio) * z_by_sigma + sd_by_sigma)
        if not runout:
            terms[test] += peak + math.log(rate) - level
            slopes[test, 0] += rate_by_alpha / rate
            slopes[test, 1] += rate_by_sigma / rate
        slopes[test, 0] *= exponent / alpha
    return terms, slopes
