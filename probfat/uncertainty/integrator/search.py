"""The search for the failing region, wherever it lies.

It assumes no slope at the typical part, which may never fail. Points with inflated variance and probes along the axes
find the region. Rounds of importance sampling then close in on its likeliest parts, for every decade of probability.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import special

from probfat.numerics.arrays import Flags, Floats, Integers
from probfat.numerics.quasi_random import sobol_points
from probfat.uncertainty.goal import Goal
from probfat.uncertainty.integrator.lines import Lines, node_count
from probfat.uncertainty.integrator.probes import Probes
from probfat.uncertainty.integrator.proposal import Event, Proposal, unit
from probfat.uncertainty.integrator.sketch import Sketch
from probfat.uncertainty.model import LOG_LIFE_RANGE, Chances, Model
from probfat.uncertainty.space import Space

_WIDTHS = (1.0, 2.0, 3.0, 4.5)
_SEARCH_MICROSECONDS, _PROBE_MICROSECONDS, _SKETCH_MICROSECONDS = 4e5, 3e5, 4e5
_CONFIDENT_HITS = 7  # where this many are expected, none is found once in a thousand searches
_CORNER = 4
_LEADING_POINTS, _HALVINGS = 8, 10


@dataclass(eq=False)
class Search:
    """The first of the `models` gives the parts; the others differ from it only in their chances."""

    models: Sequence[Model]
    space: Space
    goal: Goal
    rng: np.random.Generator
    probes: list[Probes] = field(default_factory=list)
    sketch: Sketch | None = None

    _points: list[Floats] = field(default_factory=list)
    _draws: list[Integers] = field(default_factory=list)
    _chances: list[list[Chances]] = field(default_factory=list)
    _sources: list[tuple[int, float, Proposal]] = field(default_factory=list)
    _weights: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def is_free(self) -> Flags:
        held = {name for model in self.models for name in model.held}
        return np.array([name not in held for name in self.space.distributions], dtype=bool)

    def proposal(self) -> Proposal:
        """For the first lines. With one input or none there is nothing to search: a line holds every value."""
        size = self.space.size
        if size > 1 or not self.is_free.all():
            return self.explored()
        blind = Proposal.blind(self.space, self._rising() if size else np.zeros(0))
        self._sketched(blind)
        if self.sketch is None:
            return blind
        nowhere = np.zeros((1, size)), np.zeros(1)
        events = [
            Event(model, log_life, *nowhere)
            for model in range(len(self.models))
            for log_life in self.goal.log_lives(partial(self.sketch.mean, model=model))
        ]
        return replace(self.fitted(events), direction=blind.direction) if events else blind

    def explored(self, thoroughness: int = 1) -> Proposal:
        size, cost = self.space.size, self.models[0].cost(0)
        each = cost.part + cost.shared + sum(model.cost(0).following for model in self.models) / 30
        count = 2 ** int(
            np.clip(np.log2(_SEARCH_MICROSECONDS * (1 + size / 10) / 4 / each), 7, 9 + (size > 6) + (size > 40))
        )
        proposal = Proposal.blind(self.space, np.zeros(size))
        for width in _WIDTHS:
            self._sample(proposal, count // 4 * (thoroughness if width == _WIDTHS[-1] else 1), width)
        is_probed = size > 2 and Probes.count(size) * each < _PROBE_MICROSECONDS * (1 + size / 10)
        bases = [np.zeros(size)]
        for step in range(3 if size < 4 else 4):
            if is_probed and step < 3 and bases:
                self.probes.append(Probes.around(bases, self.models, self.space, self._probed_draw(proposal)))
            if not (events := self._events() or self._later_event()):
                break
            proposal = self.fitted(events)
            if step == 1:
                self._sketched(proposal)
            bases = _bases(proposal) if size > 4 or step == 1 else []
            self._sample(proposal, count, 1.0)
        return (
            self.fitted(events) if (events := self._events()) else Proposal.blind(self.space, unit(1.0 * self.is_free))
        )

    def fitted(self, events: Sequence[Event]) -> Proposal:
        return Proposal.fitted(self.space, events, self.probes, self.sketch, self.is_free)

    def probability(self, log_life: float, model: int = 0) -> float:
        """Rough: from the search's own points."""
        return float(self._carried(model, log_life).sum())

    @property
    def bound(self) -> float:
        """The largest probability that a region may have, and yet be missed by the widest points.

        It takes the hardest shape that is to be expected: a corner, in which four inputs are all extreme at once.
        """
        count = sum(count for count, width, _ in self._sources if width == _WIDTHS[-1])
        sides = min(self.space.size, _CORNER)
        return float(special.ndtr(_WIDTHS[-1] * special.ndtri((_CONFIDENT_HITS / count) ** (1 / sides))) ** sides)

    def _rising(self) -> Floats:
        """The way along the one input in which failure is likelier, since the nodes lie closer there."""
        lines = Lines.of_points(
            self.models[0], self.space, np.array([[-5.0], [5.0]]), np.full(2, self._probed_draw(None))
        )
        failing = self.models[0].chances(lines).failing
        return np.sign([sum(np.diff(failing(log_life))[0] for log_life in np.arange(-5.0, 40, 2)) or 1.0])

    def _probed_draw(self, proposal: Proposal | None) -> int:
        """Of the draws that carry the risk, one in the middle."""
        if proposal is None or self.sketch is None:
            return int(np.argmax(self.space.draws.weights))
        return int(np.argmax(proposal.draws.mean(axis=0)))

    def _sketched(self, proposal: Proposal) -> None:
        if len(self.space.draws) > 1:
            cost, nodes = self.models[0].cost(0), node_count(0) * 1.3 if proposal.direction.any() else 1
            each = nodes * (cost.part + 3) + cost.shared + sum(model.cost(0).following for model in self.models)
            most = int(_SKETCH_MICROSECONDS / each / (1 if self.goal.is_polished else 20))
            centres = np.array([mixture.mean for mixture in proposal.modes])
            self.sketch = Sketch.of(self.models, self.space, centres, proposal.direction, most)

    def _sample(self, proposal: Proposal, count: int, width: float) -> None:
        cube = sobol_points(count, self.space.size + 2, self.rng)
        points, draw = width * proposal.mixture.points(cube[:, :-1]), proposal.draws_at(cube[:, -1])
        lines = Lines.of_points(self.models[0], self.space, points, draw)
        self._points.append(points)
        self._draws.append(draw)
        self._chances.append([model.chances(lines) for model in self.models])
        self._sources.append((count, width, proposal))

    def _events(self) -> list[Event]:
        """All points so far count, weighted as one sample from the mixture of all their densities."""
        points, draw = np.concatenate(self._points), np.concatenate(self._draws)
        squares, size = np.einsum("ij,ij->i", points, points), self.space.size
        log_ratios = [
            np.log(count * source.draw_chances[draw])
            + (source.mixture.log_ratio(points) if width == 1 else squares * (1 - width**-2) / 2 - size * np.log(width))
            for count, width, source in self._sources
        ]
        self._weights = self.space.draws.weights[draw] * np.exp(-np.logaddexp.reduce(log_ratios, axis=0))
        events = [
            Event.of(model, log_life, points, self._carried(model, log_life), np.zeros(size), None)
            for model in range(len(self.models))
            for log_life in self.goal.log_lives(partial(self.probability, model=model))
        ]
        return [event for event in events if event.carried.any() or self._is_probed(event)]

    def _later_event(self) -> list[Event]:
        """Where no point fails by the lives that are asked about, those that fail soonest show the way."""

        def has_failures(log_life: float) -> bool:
            return int(np.count_nonzero(self._carried(0, log_life))) >= _LEADING_POINTS

        if not self.goal.lives or not has_failures(LOG_LIFE_RANGE[1]):
            return []
        early, late = np.log(max(self.goal.lives)), LOG_LIFE_RANGE[1]
        for _ in range(_HALVINGS):
            middle = (early + late) / 2
            early, late = (early, middle) if has_failures(middle) else (middle, late)
        points, nowhere = np.concatenate(self._points), np.zeros(self.space.size)
        return [Event.of(0, late, points, self._carried(0, late), nowhere, None)]

    def _is_probed(self, event: Event) -> bool:
        return any(batch.chances[event.model].failing(event.log_life).any() for batch in self.probes)

    def _carried(self, model: int, log_life: float) -> Floats:
        return self._weights * np.concatenate([chances[model].failing(log_life) for chances in self._chances])


def _bases(proposal: Proposal) -> list[Floats]:
    """The main modes of the events, as far as they lie apart."""
    bases: list[Floats] = []
    centres = [mixture.centres[np.argmax(mixture.shares)] for mixture in proposal.modes]
    for centre in sorted(centres, key=lambda centre: -float(centre @ centre)):
        if len(bases) < 3 and all(np.linalg.norm(centre - base) > 2 for base in [0 * centre, *bases]):
            bases.append(centre)
    return bases
