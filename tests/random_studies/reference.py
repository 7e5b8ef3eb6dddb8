"""A study's posterior-predictive failure probability, by quadrature on closed-form lives.

Given what is not known, let S be a feature's chance of being in service at `part.survived`, and q its chance of failing
after that. With n features the answer is E[S^n - (S - q)^n] / E[S^n].
"""

from dataclasses import replace

import numpy as np
from scipy import special

from tests.random_studies.cracks import DamageTolerance, TotalLife
from tests.random_studies.inspections import Inspected
from tests.random_studies.quadrature import REACH, expect, result
from tests.random_studies.stress_life import Corrosion, SafeLife
from tests.random_studies.variables import Variable, is_random, read_inputs

METHODS = {"safe-life": SafeLife, "corrosion": Corrosion, "damage-tolerance": DamageTolerance, "total-life": TotalLife}
ACCURACY = 2e-3
_TOLERANCES = (1e-6, 1e-6, 5e-5, 2e-4)  # by the depth of the quadrature
_LEAST_ERROR = 1e-4  # for tables, and for a kink at which two rules happen to agree
_ROUGH = 0.2
# Innermost come the inputs that usually matter most, so that the outer integrands are smooth.
_ORDER = ("limit", "limit_error", "crack.initial_size", "growth.threshold", "loading.factor")


class Reference:
    def __init__(self, study):
        inputs = read_inputs(study)
        self.count, self.survived = inputs.get("part.count", 1), inputs.get("part.survived", 0.0)
        if is_only_knowledge(study) and "inspections" not in study:
            self.count = 1  # all features are the same
        if self.count == 1:  # the two kinds of uncertainty then average alike
            inputs |= {key: replace(inputs[key], is_knowledge=False) for key in inputs if is_random(inputs, key)}
        self.feature = METHODS[study["method"]](study, inputs)
        if "inspections" in study:
            self.feature = Inspected(self.feature, study)
        keys = [key for key in inputs if is_random(inputs, key)]
        keys.sort(key=lambda key: _ORDER.index(key) if key in _ORDER else -1)
        self.fixed = {key: np.float64(value) for key, value in inputs.items() if key not in keys}
        self.knowledge = {key: inputs[key] for key in keys if inputs[key].is_knowledge}
        self.scatter = {key: inputs[key] for key in keys if not inputs[key].is_knowledge}
        self.depth = len(keys) + self.feature.depth
        self._evidence = None

    def exact(self, life, tolerance=None):
        """The probability by `life`, and a bound on its relative error, which is infinite if nothing fails."""
        if life <= self.survived:
            return 0.0, 0.0
        tolerance, size = tolerance or _TOLERANCES[min(self.depth, 3)], self.rough(life, 1e-11)
        for _ in range(4):
            size, error = self._probability(life, max(size, 1e-13), tolerance)
            if error < (ACCURACY - _LEAST_ERROR) * max(size, 1e-10):
                break
            tolerance /= 3
        # The two rules of a wide panel can agree by chance, which a tighter tolerance exposes.
        finer, finer_error = self._probability(life, max(size, 1e-13), tolerance / 4)
        if abs(finer - size) > error + finer_error:
            finer, finer_error = self._probability(life, max(finer, 1e-13), tolerance / 16)
        size, error = finer, finer_error
        error += 2 * special.ndtr(-REACH) * self.depth * self.count
        return min(size, 1.0), error / size + _LEAST_ERROR if size else np.inf

    def rough(self, life, floor):
        """Within some tens of percent, if it is above `floor`."""
        return self._probability(life, floor, _ROUGH)[0]

    def _probability(self, life, floor, tolerance):
        limits = self.feature.limits(self.knowledge | self.scatter)

        def one_fails(x, floor):
            return self.feature.failing(x, self.survived, life, floor, tolerance)

        def any_fails(x, floor):
            failing, error, guide = expect(one_fails, self.scatter, x, floor / self.count, tolerance, limits)
            lasting, lasting_error = self._lasting(x, len(floor), tolerance)
            value = lasting**self.count * -np.expm1(self.count * np.log1p(-np.minimum(failing / lasting, 1)))
            slope = self.count * np.clip(lasting - failing + error, 0, 1) ** (self.count - 1)
            return result(floor, value, slope * error + value * (self.count - 1) * lasting_error / lasting, guide)

        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            value, error, _ = expect(any_fails, self.knowledge, self.fixed, np.array([floor]), tolerance, limits)[:, 0]
            evidence, evidence_error = self.chance_of_the_record() if self.survived else (1.0, 0.0)
        assert np.isfinite(value + error)
        return float(value / evidence), float((error + value * evidence_error / evidence) / evidence)

    def _lasting(self, x, rows, tolerance):
        if not self.survived:
            return 1.0, 0.0

        def gone(x, floor):
            return self.feature.gone(x, self.survived, floor, tolerance)

        value, error, _ = expect(gone, self.scatter, x, np.full(rows, 0.3 / self.count), tolerance)
        return np.maximum(1 - value, 1e-12), error

    def chance_of_the_record(self):
        def any_gone(x, floor):
            lasting, error = self._lasting(x, len(floor), 5e-5)
            return result(floor, 1 - lasting**self.count, self.count * lasting ** (self.count - 1) * error)

        if self._evidence is None:
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                gone, error, _ = expect(any_gone, self.knowledge, self.fixed, np.array([0.3]), 5e-5)[:, 0]
            self._evidence = 1 - gone, error
        return self._evidence


def variables_of(study):
    return {key: value for key, value in read_inputs(study).items() if isinstance(value, Variable)}


def is_only_knowledge(study):
    return not study.get("sn", {}).get("sigma") and all(value.is_knowledge for value in variables_of(study).values())
