"""Carry what is not known through a life model: choose the draws, and how finely to integrate each."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from probfat.life.inputs import Inputs
from probfat.life.knowledge import Knowledge
from probfat.life.model import LifeModel, Scores
from probfat.numerics.arrays import Floats, stratified_choice
from probfat.numerics.roots import solve_increasing

LOG_LIFE_RANGE = (-25.0, 70.0)
_GUIDE_PROBABILITIES = (1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 0.5)
_MOST_DRAWS, _FEWEST_DRAWS, _CHECKED_DRAWS = 1500, 300, 16
_TOLERANCE = 0.003
_FINEST_LEVEL = 8
_REMEMBERED = 12


@dataclass(frozen=True)
class Survey:
    """A quick look at one part of many: on given draws, and accurate at given lives.

    Where `draws_for` has none for a model's inputs, the model chooses its own.
    """

    draws_for: Callable[[Inputs], Knowledge | None]
    log_lives: list[float]


_survey: ContextVar[Survey | None] = ContextVar("survey", default=None)


@contextmanager
def surveying(survey: Survey) -> Iterator[None]:
    token = _survey.set(survey)
    try:
        yield
    finally:
        _survey.reset(token)


def is_surveying() -> bool:
    """If so, a method may leave out what only a part's own report shows."""
    return _survey.get() is not None


@dataclass(frozen=True)
class Propagation:
    """`scores` gives one feature's failure score for each draw of `knowledge`."""

    model: LifeModel
    knowledge: Knowledge
    level: int
    scores: Scores

    _recent: dict[float, Floats] = field(default_factory=dict, init=False, repr=False, compare=False)
    _at_other_level: dict[bytes, Scores] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, model: LifeModel, seed: int) -> "Propagation":
        """A sketch on all draws shows which of them carry each decade of probability; only those are refined."""
        if (survey := _survey.get()) and (given := survey.draws_for(model.inputs)) is not None:
            return cls._refined(model, len(given), lambda _: given, survey.log_lives)
        pool = Knowledge.of(model.inputs, np.random.default_rng(seed))
        if len(pool) > (most := max(int(1 / model.work(0)), _MOST_DRAWS)):
            pool = pool.thinned(most, pool.weights + 2 / len(pool), np.arange(len(pool)))
        few = pool.take(np.arange(0, len(pool), max(len(pool) // _FEWEST_DRAWS, 1)))
        guides = _guide_lives(model.failure_scores(few.point, len(few), 0), few.weights / few.weights.sum())
        sketch = model.failure_scores(pool.point, len(pool), 0)
        sketched = np.array([sketch(log_life) for log_life in guides])

        def affordable_draws(level: int) -> Knowledge:
            count = int(np.clip(1 / model.work(level), _FEWEST_DRAWS, _MOST_DRAWS))
            return pool if len(pool) <= count else _thinned(pool, sketched, count)

        return cls._refined(model, len(pool), affordable_draws, guides[1::2])

    @classmethod
    def _refined(
        cls, model: LifeModel, size: int, draws_at: Callable[[int], Knowledge], log_lives: list[float]
    ) -> "Propagation":
        """At the first level that is accurate at these lives, or the last affordable. `size` counts the pool."""
        level = 1 if size > 1 or model.work(3) > 0.1 else 3
        while True:
            knowledge = draws_at(level)
            result = cls(model, knowledge, level, model.failure_scores(knowledge.point, len(knowledge), level))
            affordable = level < _FINEST_LEVEL and model.work(level + 1) * min(size, _FEWEST_DRAWS) <= 1
            if not (affordable and log_lives) or result.numerical_error(log_lives) < _TOLERANCE:
                return result
            level += 1

    def through(self, model: LifeModel) -> "Propagation":
        """The same draws through a variant of the model, so that the two differ by the variant alone."""
        scores = model.failure_scores(self.knowledge.point, len(self.knowledge), self.level)
        return Propagation(model, self.knowledge, self.level, scores)

    def scores_at(self, log_life: float) -> Floats:
        """`scores`, remembering the last few: the error is asked for where an answer was just found."""
        if log_life not in self._recent:
            if len(self._recent) >= _REMEMBERED:
                del self._recent[next(iter(self._recent))]
            self._recent[log_life] = self.scores(log_life)
        return self._recent[log_life]

    def numerical_error(self, log_lives: list[float]) -> float:
        """The relative change of Pf at these lives with another level, on the draws that carry it."""
        ours = special.ndtr([self.scores_at(log_life) for log_life in log_lives])
        carried = ours * self.knowledge.weights
        telling = carried.sum(axis=1) > 1e-15
        if not telling.any():
            return 0.0
        ours, carried = ours[telling], carried[telling] / carried[telling].sum(axis=1, keepdims=True)
        chance = carried.mean(axis=0)
        index, repeats = np.unique(stratified_choice(chance, _CHECKED_DRAWS), return_counts=True)
        level = self.level + (1 if self.model.work(self.level + 1) * len(index) <= 1.5 else -1)
        if (key := index.tobytes()) not in self._at_other_level:
            self._at_other_level.clear()
            self._at_other_level[key] = self.model.failure_scores(
                self.knowledge.point.indexed(index), len(index), level
            )
        other = self._at_other_level[key]
        theirs = special.ndtr([other(log_life) for log_life in np.array(log_lives)[telling]])
        weights = repeats * self.knowledge.weights[index] / chance[index]
        change = np.abs(theirs - ours[:, index]) @ weights
        return float((change / np.maximum(np.maximum(theirs, ours[:, index]) @ weights, 1e-300)).max())


def _guide_lives(scores: Scores, weights: Floats) -> list[float]:
    """ln lives that span the decades of probability, up to the most that is ever reached."""

    def predictive(log_life: Floats | float) -> Floats:
        return special.ndtri(np.clip(weights @ special.ndtr(scores(float(log_life))), 1e-300, 1 - 1e-16))

    ceiling = special.ndtr(predictive(LOG_LIFE_RANGE[1]))
    lives, start = [], LOG_LIFE_RANGE[0]
    for probability in _GUIDE_PROBABILITIES:
        z = special.ndtri(min(probability, 0.9 * ceiling))
        life = float(solve_increasing(lambda x, z=z: predictive(x) - z, start, LOG_LIFE_RANGE[1], 0.02))  # type: ignore[misc]
        start = float(np.clip(life, start, LOG_LIFE_RANGE[1]))
        lives.append(start)
    return lives


def _thinned(pool: Knowledge, sketched: Floats, count: int) -> Knowledge:
    carried = special.ndtr(sketched) * pool.weights
    shares = carried / np.maximum(carried.sum(axis=1, keepdims=True), 1e-300)
    # Half for the bulk, which draws the band; a little for all, in case the sketch is wrong about some.
    importance = 0.4 * pool.weights + 0.5 * shares.mean(axis=0) + 0.1 / len(pool)
    return pool.thinned(count, importance, np.argsort(np.clip(sketched, -40, 40).mean(axis=0), kind="stable"))
