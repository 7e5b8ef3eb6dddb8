"""Where to sample: the direction of the lines, the importance density, and each draw's chance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from probfat.numerics.arrays import Flags, Floats, Integers
from probfat.uncertainty.integrator.mixture import Mixture
from probfat.uncertainty.integrator.modes import fitted_modes
from probfat.uncertainty.integrator.probes import Probes, probed_modes
from probfat.uncertainty.integrator.sketch import Sketch
from probfat.uncertainty.integrator.surrogate import tree_order
from probfat.uncertainty.resampling import chosen, thinned
from probfat.uncertainty.space import Space

_MOST_POINTS = 1500
_EVEN_SHARE = 0.12  # of the draws, chosen without regard to the sketch, in case it is wrong about some


class Event(NamedTuple):
    """Failure of one of the models by a ln life. `carried` is each point's part in its probability."""

    model: int
    log_life: float
    points: Floats
    carried: Floats

    @classmethod
    def of(
        cls, model: int, log_life: float, offsets: Floats, carried: Floats, direction: Floats, chances: Floats | None
    ) -> "Event":
        """From lines, as if each one's failing parts were its whole upper end. Of many, some stand for all."""
        kept, inclusion = thinned(carried, _MOST_POINTS + 10 * offsets.shape[1])
        points = offsets[kept].astype(float)
        if chances is not None and direction.any():
            z = special.ndtri(np.clip(chances[kept], 1e-300, 1 - 1e-16))
            points += np.exp(-z * z / 2 - special.log_ndtr(z))[:, None] / np.sqrt(2 * np.pi) * direction
        return cls(model, log_life, points, carried[kept] / inclusion)


@dataclass(frozen=True, eq=False)
class Proposal:
    """For each event: its `modes`, its `share` of the sample, and each draw's part in it as a row of `draws`.

    The `bulk_share` goes to the inputs' own distribution.
    """

    space: Space
    modes: list[Mixture]
    draws: Floats
    shares: Floats
    direction: Floats
    bulk_share: float = 0.12

    @classmethod
    def blind(cls, space: Space, direction: Floats) -> "Proposal":
        even = np.full((1, len(space.draws)), 1 / len(space.draws))
        return cls(space, [Mixture.at(np.zeros(space.size))], even, np.ones(1), direction, 0.4)

    @classmethod
    def fitted(
        cls, space: Space, events: Sequence[Event], probes: Sequence[Probes], sketch: Sketch | None, is_free: Flags
    ) -> "Proposal":
        """The lines run towards the failing parts, among the inputs that are free to vary along them."""
        modes, draws = [], []
        for event in events:
            probed = probed_modes(probes, event.model, event.log_life)
            is_searched = space.size > 1 or not is_free.all()
            modes.append(fitted_modes(event.points, event.carried, probed) if is_searched else _mean_of(event))
            carried = space.draws.weights * sketch.probabilities(event.model, event.log_life) if sketch else np.zeros(1)
            draws.append(carried / carried.sum() if carried.any() else np.full(len(space.draws), 1 / len(space.draws)))
        means = np.array([mixture.mean for mixture in modes]) * is_free
        # Events so likely that they have no direction count less, and so do those of the models beside the first.
        votes = np.array([0.25 if event.model else 1.0 for event in events])
        towards = votes @ (means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 2.0))
        direction = unit(towards if np.linalg.norm(towards) > 1e-6 else 1.0 * is_free)
        return cls(space, modes, np.array(draws), np.sqrt(votes) / np.sqrt(votes).sum(), direction)

    @cached_property
    def mixture(self) -> Mixture:
        tail = zip((1 - self.bulk_share) * self.shares, self.modes, strict=True)
        return Mixture.joined([(self.bulk_share, Mixture.at(np.zeros(self.space.size))), *tail])

    @cached_property
    def draw_chances(self) -> Floats:
        tail = (1 - _EVEN_SHARE) * self.shares @ self.draws + _EVEN_SHARE / len(self.space.draws)
        return self.bulk_share * self.space.draws.weights + (1 - self.bulk_share) * tail

    def draws_at(self, shares: Floats) -> Integers:
        return self._order[chosen(self.draw_chances[self._order], shares)]

    @cached_property
    def _order(self) -> Integers:
        """Neighbours have like parts in every event, so that evenly spread shares are a stratified sample."""
        if len(self.space.draws) == 1:
            return np.zeros(1, int)
        parts = np.vstack([self.draws, self.space.draws.weights]) / self.draw_chances
        return tree_order(np.sqrt(parts).T)


def unit(vector: Floats) -> Floats:
    return vector / max(float(np.linalg.norm(vector)), 1e-300)


def across(direction: Floats) -> Floats:
    """Orthonormal columns at right angles to the direction; all axes if there is none."""
    if not direction.any():
        return np.eye(len(direction))
    # A reflection, so that an input with no part in the direction keeps an axis of its own.
    first = np.argmax(np.abs(direction))
    mirror = unit(direction + np.sign(direction[first]) * np.eye(len(direction))[first])
    return np.delete(np.eye(len(direction)) - 2 * np.outer(mirror, mirror), first, axis=1)


def _mean_of(event: Event) -> Mixture:
    return Mixture.at(event.carried @ event.points / max(event.carried.sum(), 1e-300))
