"""Does the curve describe the tests, and do the tests identify the curve?"""

from typing import NamedTuple

import numpy as np
from scipy import special

from probfat.calibration.sn.fit import SNFit
from probfat.estimate import Estimate
from probfat.formatting import listed, number
from probfat.inference.predictive import lasting_runouts, stopping_lives
from probfat.io.sn_tests import SNTests
from probfat.numerics.arrays import Floats
from probfat.uncertainty.resampling import stratified_choice

_SURPRISE = 0.005
_EVALUATIONS = 60_000
_FEW_FAILURES = 8


class Check(NamedTuple):
    """A feature of the tests, and the share of simulated campaigns in which it is smaller."""

    name: str
    observed: float
    lower: float
    upper: float
    share_below: float

    @property
    def passed(self) -> bool:
        return _SURPRISE <= self.share_below <= 1 - _SURPRISE


def residuals(fit: SNFit) -> Floats:
    """Each test's standard normal score under the curve fitted without it; for a run-out, a lower bound."""
    tests, draws = fit.tests, fit.draws
    # Leaving a test out moves weight to the tail draws, so the thinning keeps them.
    chance = np.sqrt(draws.weights)
    index, repeats = np.unique(stratified_choice(chance, max(_EVALUATIONS // len(tests), 50)), return_counts=True)
    curves = fit.curves(draws.at(index[:, None]))
    log_life = np.log(tests.cycles)
    pointwise = np.maximum(curves.log_likelihood(tests.amplitude, log_life, tests.runout), -1e4)
    log_weights = special.log_softmax(np.log(repeats * chance[index])[:, None] - pointwise, axis=0)
    log_failed = special.logsumexp(log_weights + curves.log_failed(tests.amplitude, log_life), axis=0)
    return np.clip(special.ndtri_exp(np.minimum(log_failed, -1e-300)), -8, 8)


def predictive_checks(fit: SNFit) -> list[Check]:
    """Compare the tests with simulated campaigns that are stopped as the real one was."""
    tests = fit.tests
    x = np.log(tests.amplitude)
    x = (x - x.mean()) / x.std()
    curved = len(np.unique(x.round(1))) > 2
    basis = np.vander(x, 3 if curved else 2)
    lives = np.vstack([tests.cycles, fit.simulate(draws=int(np.clip(4e6 // len(tests), 200, 2000)))])
    features = {}
    if tests.runout.any():
        features["number of run-outs"] = (lives >= stopping_lives(tests.cycles, tests.runout)).sum(axis=1)
    errors = np.log(np.clip(lives, 1e-300, 1e300, out=lives), out=lives)  # in place: fresh memory costs the most
    coefficients = errors @ np.linalg.pinv(basis).T
    errors -= coefficients @ basis.T
    if curved:
        features["curvature"] = coefficients[:, 0]
    for name, half in (("scatter at high stress", x > 0), ("scatter at low stress", x <= 0)):
        if half.sum() >= 4:
            features[name] = np.sqrt((errors[:, half] ** 2).mean(axis=1))
    features["earliest failure"] = errors[:, ~tests.runout].min(axis=1)
    return [
        Check(
            name,
            float(values[0]),
            float(np.quantile(values[1:], 0.05)),
            float(np.quantile(values[1:], 0.95)),
            float(np.mean((values[1:] < values[0]) + 0.5 * (values[1:] == values[0]))),
        )
        for name, values in features.items()
    ]


def fit_warnings(fit: SNFit, limit: Estimate | None) -> list[str]:
    """`limit` is the fatigue limit, if the curve has one."""
    tests, warnings = fit.tests, []
    scores = residuals(fit)
    threshold = -special.ndtri(0.02 / len(tests))
    for i in np.flatnonzero((scores > threshold) | ((scores < -threshold) & ~tests.runout))[:5]:
        warnings.append(
            f"Row {tests.rows[i]} is an outlier: {number(tests.cycles[i], 7)} cycles at {number(tests.amplitude[i])} "
            f"{tests.unit} is far {'longer' if scores[i] > 0 else 'shorter'} than the other tests suggest. "
            "It was kept; check the record."
        )
    if failed := [check.name for check in predictive_checks(fit) if not check.passed]:
        remedy = fit.maker.remedy
        warnings.append(f"The model does not reproduce the tests' {listed(failed)}. {remedy}, and compare by LOO.")
    failures = int((~tests.runout).sum())
    if failures < _FEW_FAILURES:
        warnings.append(f"Only {failures} failures: the scatter, and so every low probability, is weakly known.")
    return warnings + ([] if limit is None else _limit_warnings(fit.tests, limit.lower, limit.upper))


def _limit_warnings(tests: SNTests, lower: float, upper: float) -> list[str]:
    lasting = lasting_runouts(tests.cycles, tests.runout)
    if lasting.any() and upper < 1.5 * lower:
        return []
    interval = f" (90% interval {number(lower, 3)} to {number(upper, 3)} {tests.unit})" if np.isfinite(upper) else ""
    cause = "the tests show little sign of one" if lasting.any() else "no test ran out, so it rests on curvature alone"
    return [
        f"The fatigue limit is weakly known{interval}: {cause}. "
        "Do not rely on it; test at lower stress, or use the Basquin model."
    ]
