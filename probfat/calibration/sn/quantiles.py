"""A quantile of life or of strength, over weighted draws of an S-N curve.

A few questions are solved one by one. For many, the quantile is traced as a curve of ln strength against ln life, which
is smooth even where lives become infinite, and the answers are read from that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from probfat.calibration.sn.curves import LONGEST_LOG_LIFE, Curves, bracketing_shares, finite_log
from probfat.numerics.arrays import Floats, Integers, weighted_quantile
from probfat.numerics.roots import solve_increasing
from probfat.uncertainty.accuracy import Accuracy
from probfat.uncertainty.draws import Draws
from probfat.uncertainty.resampling import chosen, stratified_choice, thinned

_FEW = 12  # questions that are solved one by one; a sixth as many if each draw needs an integral
_SUBSET, _NEAR_BOUND = 256, 24  # draws
_FIRST_NODES, _MOST_NODES, _BOUND_NODES = 7, 60, 33
_DIRECTIONS = np.linspace(0, np.pi / 2, 7)
_TOLERANCE = 2e-5  # of ln strength, or a tenth of the error that the finite draws leave


class _Node(NamedTuple):
    """`carrying` is each draw's share in the answer, and `error` what the finite draws leave in ln strength."""

    answer: float
    carrying: Floats
    accuracy: Accuracy
    error: float


@dataclass(frozen=True, eq=False)
class Quantiles:
    """Where the share `probability` has failed. The arrays of `curves` run along `draws`.

    With `of_life`, a question is a ln load and its answer a ln life; without, the reverse. `accuracies` collects those
    of the predictive answers.
    """

    curves: Curves
    draws: Draws
    probability: float
    of_life: bool
    accuracies: list[Accuracy] = field(default_factory=list)

    def solved(self, question: float) -> float:
        """Where the mean over the draws reaches the probability."""
        log_failed = partial(self._log_failed, self.curves, question, of_life=self.of_life)
        return self.draws.solve(log_failed, self.probability, *self._bracket(question, self.of_life))

    def predictive(self, questions: Floats) -> Floats:
        """As `solved`, for any number of questions."""
        if len(self.draws) == 1:
            return self._each(questions)[0]
        if self._are_many(questions):
            return self._traced(questions)
        answers = np.array([*map(self.solved, questions)])
        for question, answer in np.column_stack([questions, answers])[np.isfinite(answers)]:
            chances, later = (self._log_failed(self.curves, question, answer + x, self.of_life) for x in (0, 0.01))
            self.accuracies.append(self._accuracy(np.exp(chances), float(self.draws.weights @ np.exp(later))))
        return answers

    def bounds(self, questions: Floats, levels: Sequence[float]) -> Floats:
        """[level, question]: quantiles over the draws of each draw's own answer."""
        if len(self.curves.shape.scatters) > 1 and self._are_many(questions):
            return self._traced_bounds(questions, levels)
        pieces = np.array_split(questions, len(questions) // 100 + 1)
        return np.hstack([weighted_quantile(self._each(piece), self.draws.weights, levels) for piece in pieces])

    def _are_many(self, questions: Floats) -> bool:
        return len(questions) > (_FEW if len(self.curves.shape.scatters) == 1 else _FEW // 6)

    def _each(self, questions: Floats) -> Floats:
        """[draw, question]."""
        wide = self.curves.indexed((..., None))
        if self.of_life:
            found = wide.log_life_quantile(np.exp(questions), self.probability)
        else:
            found = finite_log(wide.strength_quantile(questions, self.probability))
        return np.broadcast_to(found, (len(self.draws), len(questions)))

    def _log_failed(self, curves: Curves, question: Floats | float, answer: Floats | float, of_life: bool) -> Floats:
        log_load, log_life = (question, answer) if of_life else (answer, question)
        return curves.log_failed(np.exp(log_load), log_life)

    def _specimens(self, question: float, share: float, of_life: bool) -> Floats:
        """Each draw's answer for the specimen that has all its errors at this share."""
        z = special.ndtri(share)
        if of_life:
            return np.clip(self.curves.log_life(np.exp(question), z, z), -LONGEST_LOG_LIFE, LONGEST_LOG_LIFE)
        return finite_log(self.curves.strength(question, z, z))

    def _bracket(self, question: float, of_life: bool) -> tuple[float, float]:
        """The choice of a draw counts as one more error."""
        shares = bracketing_shares(self.probability, len(self.curves.shape.scatters) + 1)
        low, high = (self.draws.quantile(self._specimens(question, share, of_life), share) for share in shares)
        return low - 1e-6, high + 1e-6

    def _accuracy(self, chances: Floats, later: float) -> Accuracy:
        """`later` is the probability where the answer is 0.01 higher."""
        slope = 100 * np.log(max(later, 1e-300) / max(float(self.draws.weights @ chances), 1e-300))
        return Accuracy(self.probability, self.draws.error(chances), 0.0, slope, self.draws.carrying(chances))

    def _node(self, question: float, of_life: bool, carrying: Floats) -> _Node:
        """An answer from about one pass over all draws.

        A subset of the draws, chosen by their shares `carrying` in a like answer, comes near it. The pass gives the
        exact probability there, and a subset chosen by that corrects the small step that remains.
        """
        weights, ends = self.draws.weights, self._bracket(question, of_life)
        index, inclusion = thinned(carrying + np.sqrt(weights) / np.sqrt(weights).sum() / 4, _SUBSET // 2)
        answer = self._among(index, weights[index] / inclusion, question, of_life, ends)
        for tries_left in range(3, -1, -1):
            if is_exact := not tries_left or len(self.curves.shape.scatters) == 1:  # at a fixed limit, chances jump
                answer = replace(self, of_life=of_life).solved(question)
            at = float(np.clip(answer, *ends))
            chances = np.exp(self._log_failed(self.curves, question, at, of_life)) + 1e-300
            order = np.argsort(chances)  # which mostly decides how fast a draw's chance changes
            index, inclusion = thinned((weights * chances)[order], _SUBSET)
            index, mean = order[index], weights @ chances
            scaled = weights[index] / inclusion
            scaled *= mean / (scaled @ chances[index])
            if is_exact:
                break
            answer = self._among(index, scaled, question, of_life, ends)
            is_near = abs(special.ndtri(mean) - special.ndtri(self.probability)) < 0.1 and np.isfinite(answer)
            if is_near or (of_life and np.clip(answer, *ends) == at):
                break
        log_load, log_life = (question, at) if of_life else (at, question)
        moved = self.curves.indexed((index, None)).log_failed(
            np.exp(log_load + np.r_[0.01, 0]), log_life + np.r_[0, 0.01]
        )
        by_load, by_life = (self._accuracy(chances, later) for later in scaled @ np.exp(moved))
        return _Node(
            answer if of_life else float(np.clip(answer, *ends)),
            weights * chances / mean,
            by_life if self.of_life else by_load,
            by_load.of_life,
        )

    def _among(self, index: Integers, weights: Floats, question: float, of_life: bool, ends: Sequence[float]) -> float:
        curves, z = self.curves.indexed(index), special.ndtri(self.probability)

        def excess(answer: Floats) -> Floats:
            return special.ndtri(min(weights @ np.exp(self._log_failed(curves, question, answer, of_life)), 1)) - z

        return float(solve_increasing(excess, ends[0], ends[1], 1e-4))

    def _traced(self, questions: Floats) -> Floats:
        """Nodes are added between the outermost answers until two kinds of spline agree."""
        nodes: dict[float, _Node] = {}  # ln strengths, by ln life

        def add(log_life: float) -> None:
            nearest = min(nodes, key=lambda other: abs(other - log_life), default=None)
            nodes[log_life] = self._node(
                log_life, False, self.draws.weights if nearest is None else nodes[nearest].carrying
            )

        for question in (questions.min(), questions.max()):
            node = self._node(question, self.of_life, self.draws.weights)
            if not self.of_life:
                nodes[question] = node
            elif np.isfinite(node.answer):
                nodes[node.answer] = node._replace(answer=question)
            else:
                add(np.sign(node.answer) * LONGEST_LOG_LIFE)
        if len(nodes) == 1 and self.of_life and np.isinf(node.answer):
            return np.full(len(questions), node.answer)
        if max(nodes) - min(nodes) < 0.01:  # too near for a spline
            for log_life in (min(nodes) - 0.1, max(nodes) + 0.1):
                add(log_life)
        log_lives, axis = self._axis(min(nodes), max(nodes))
        wanted = self._spread(log_lives, axis, _FIRST_NODES)[1:-1]
        while len(wanted) and len(nodes) < _MOST_NODES:
            for log_life in wanted:
                add(log_life)
            known = np.array(sorted(nodes))
            places, (strengths, errors) = (
                np.interp(known, log_lives, axis),
                np.array([(nodes[y].answer, nodes[y].error) for y in known]).T,
            )
            splines = [_spline(places, strengths, degree) for degree in (3, 5)]
            middles = (places[1:] + places[:-1]) / 2
            allowed = np.maximum(np.minimum(errors[1:], errors[:-1]) / 10, _TOLERANCE)
            wanted = np.interp(middles[np.abs(splines[0](middles) - splines[1](middles)) > allowed], axis, log_lives)
        answers = self._read(questions, log_lives, splines[0](axis))
        answered = (answers if self.of_life else questions)[np.isfinite(answers)]
        self.accuracies.extend(
            nodes[y].accuracy for y in known[np.unique(np.abs(known[:, None] - answered).argmin(axis=0))]
        )
        return answers

    def _traced_bounds(self, questions: Floats, levels: Sequence[float]) -> Floats:
        """From first-order quantiles of all draws, each bound corrected by the exact ones of the draws next to it."""
        weights, ends = self.draws.weights, np.array([questions.min(), questions.max()])
        if self.of_life:
            early, late = bracketing_shares(self.probability, 2)
            first = self.draws.quantile(self._specimens(ends[1], early, True), min(levels))
            ends = np.array([first, self.draws.quantile(self._specimens(ends[0], late, True), max(levels))])
        log_lives, axis = self._axis(ends[0] - 0.01, ends[1] + 0.01)
        nodes, found = self._spread(log_lives, axis, _BOUND_NODES), []
        places, asked = np.interp(nodes, log_lives, axis), np.array(levels)[:, None]
        shares = asked + np.minimum(asked, 1 - asked) * np.linspace(-0.3, 0.3, _NEAR_BOUND + 1)
        near, rough = np.empty((len(nodes), *shares.shape), int), np.empty((len(nodes), *shares.shape))
        for i, log_life in enumerate(nodes):
            each = self._first_order(log_life)
            order = np.argsort(each)
            near[i] = order[chosen(weights[order], shares)]
            rough[i] = each[near[i]]
        exact = self.curves.indexed(near[::2]).strength_quantile(nodes[::2, None, None], self.probability)
        shifts = (finite_log(exact) - rough[::2]).mean(axis=-1)
        for bound, shift in zip(rough[..., _NEAR_BOUND // 2].T, shifts.T, strict=True):
            spline = _spline(places, bound + np.interp(places, places[::2], shift), 3)
            found.append(self._read(questions, log_lives, spline(axis)))
        return np.array(found)

    def _first_order(self, log_life: float) -> Floats:
        """Each draw's ln strength at its design point: the likeliest pair of errors that is as rare as the quantile."""
        z = special.ndtri(self.probability)
        # There may be a local one beside each error's axis, so the search starts from the best of a few directions.
        circle = z * np.array([np.cos(_DIRECTIONS), np.sin(_DIRECTIONS)])
        scores = circle[:, np.argmax(z * self.curves.strength(log_life, *circle[..., None]), axis=0)]
        here, *moved = (self.curves.strength(log_life, *(scores + step)) for step in 0.01 * np.eye(3)[:, 1:, None])
        slopes = np.array(moved) - here + 1e-100
        closer = self.curves.strength(log_life, *(z * slopes / np.hypot(*slopes)))
        return finite_log(np.where(z * closer > z * here, closer, here))

    def _axis(self, first: float, last: float) -> tuple[Floats, Floats]:
        """Many ln lives, and a rising measure of them in which every quantile's ln strength is nearly straight."""
        log_lives = first + 5 * np.sinh(np.linspace(0, np.arcsinh((last - first) / 5), 1000))
        curves = self.curves.indexed((stratified_choice(self.draws.weights, 32), None))
        z = special.ndtri(self.probability) / np.sqrt(len(self.curves.shape.scatters))
        return log_lives, 1e-4 * log_lives - finite_log(curves.strength(log_lives, z, z)).mean(axis=0)

    def _spread(self, log_lives: Floats, axis: Floats, count: int) -> Floats:
        """Lives that are spread along the axis, closest towards a fatigue limit."""
        return np.interp(axis[0] + np.ptp(axis) * np.sin(np.linspace(0, np.pi / 2, count)), axis, log_lives)

    def _read(self, questions: Floats, log_lives: Floats, log_strengths: Floats) -> Floats:
        if not self.of_life:
            return np.interp(questions, log_lives, log_strengths)
        beyond = [np.sign(y) * np.inf if abs(y) > LONGEST_LOG_LIFE - 1 else y for y in log_lives[[0, -1]]]
        return np.interp(-questions, np.maximum.accumulate(-log_strengths), log_lives, *beyond)


def _spline(places: Floats, values: Floats, degree: int) -> Any:
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(places, values, degree)
