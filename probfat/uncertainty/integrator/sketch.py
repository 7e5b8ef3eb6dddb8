"""A rough probability for every draw, which shows the draws that carry the risk at each life."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from probfat.numerics.arrays import Floats, normalised
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.integrator.surrogate import Surrogate, spread_choice
from probfat.uncertainty.model import Chances, Model
from probfat.uncertainty.space import Space

_MOST_LINES, _APART = 3, 1.5


@dataclass(frozen=True, eq=False)
class Sketch:
    """The same few `lines`, with their `weights`, for each draw; or for some, if the `surrogate` guesses the rest."""

    lines: Lines
    weights: Floats
    surrogate: Surrogate | None
    chances: list[Chances]

    @classmethod
    def of(cls, models: Sequence[Model], space: Space, centres: Floats, direction: Floats, most: int) -> "Sketch":
        """The lines pass through some of the `centres`. There are about `most` lines in all."""
        offsets = _apart(centres - np.outer(centres @ direction, direction))
        index, surrogate, draws = np.arange(len(space.draws)), None, space.draws
        if len(draws) * len(offsets) > 1.5 * most:
            coordinates = np.column_stack([*draws.values.values()]) if space.coordinates is None else space.coordinates
            index, inclusion = spread_choice(coordinates, draws.weights, max(most // len(offsets), 160))
            surrogate = Surrogate.of(coordinates, draws.weights, index, draws.weights[index] / inclusion)
        lines = Lines.of(
            models[0], space, np.tile(offsets, (len(index), 1)), np.repeat(index, len(offsets)), direction, 0
        )
        weights = normalised(-0.5 * (offsets**2).sum(axis=1))
        return cls(lines, weights, surrogate, [model.chances(lines) for model in models])

    def under(self, model: Model) -> "Sketch":
        return replace(self, chances=[model.chances(self.lines)])

    def probabilities(self, model: int, log_life: float) -> Floats:
        known = self._known(model, log_life)
        return known if self.surrogate is None else self.surrogate.guess(known)

    def mean(self, log_life: float, model: int) -> float:
        weights = self.lines.space.draws.weights if self.surrogate is None else self.surrogate.few_weights
        return float(weights @ self._known(model, log_life))

    def _known(self, model: int, log_life: float) -> Floats:
        return self.chances[model].failing(log_life).reshape(-1, len(self.weights)) @ self.weights


def _apart(offsets: Floats) -> Floats:
    """Their mean; or, if they spread, those furthest from each other."""
    kept = [offsets.mean(axis=0)]
    while len(kept) < _MOST_LINES:
        distances = np.linalg.norm(offsets[:, None] - np.array(kept), axis=2).min(axis=1)
        if distances.max() < _APART:
            break
        kept.append(offsets[np.argmax(distances)])
    return np.array(kept)
