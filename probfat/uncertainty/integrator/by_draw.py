"""The probability of failure given each draw of what is not known, with the scatter integrated out.

The credible band needs it, and so does the first failure among several features, which share their draw. All draws
have the same lines, so that they differ by nothing else.
"""

from dataclasses import dataclass, replace

import numpy as np

from probfat.numerics.arrays import Floats, Integers
from probfat.uncertainty.draws import Draws
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.integrator.proposal import Proposal, across, unit
from probfat.uncertainty.integrator.sample import REPLICATES, Sample, importance_sample
from probfat.uncertainty.model import Model

_BULK_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class NestedSample:
    """`lines` run draw by draw. Both sets of weights are as in a `Sample`. `origin` indexes the space's own draws."""

    lines: Lines
    draw_weights: Floats
    line_weights: Floats
    origin: Integers

    @classmethod
    def of_sample(cls, sample: Sample) -> "NestedSample":
        """Where each line holds all the scatter of its draw."""
        return cls(sample.lines, sample.weights, np.ones((1 + REPLICATES, 1)), sample.lines.draw)

    @classmethod
    def drawn(
        cls, model: Model, proposal: Proposal, draws: int | Draws, lines: int, level: int, rng: np.random.Generator
    ) -> "NestedSample":
        """`draws` is their number, or the draws themselves."""
        space, axes = proposal.space, np.eye(proposal.space.size)
        if isinstance(draws, Draws):
            origin, draw_weights = np.zeros(len(draws), int), np.tile(draws.weights, (1 + REPLICATES, 1))
        else:
            wider = replace(proposal, bulk_share=_BULK_SHARE)
            points, origin, draw_weights = importance_sample(wider, axes[:, ~space.is_scatter], draws, rng, True)
            values = space.only(~space.is_scatter, space.draws).values(points[:, ~space.is_scatter], origin)
            draws = Draws({name: np.broadcast_to(each, len(origin)) for name, each in values.items()}, draw_weights[0])
        direction = scatter_direction(proposal)
        basis, nowhere = across(direction), np.ones((len(proposal.modes), 1))
        single = replace(proposal, space=replace(space, draws=Draws.certain()), draws=nowhere, bulk_share=0.25)
        points, _, line_weights = importance_sample(single, axes[:, space.is_scatter] @ basis, lines, rng, True)
        offsets, draw = (
            np.tile(points[:, space.is_scatter], (len(draws), 1)),
            np.repeat(np.arange(len(draws)), len(points)),
        )
        found = Lines.of(model, space.only(space.is_scatter, draws), offsets, draw, direction, level)
        return cls(found, draw_weights, line_weights, origin)

    def per_draw(self, chances: Floats, rows: slice = slice(None)) -> Floats:
        """[row of the weights, draw], from a value for each line."""
        return self.line_weights[rows] @ chances.reshape(-1, self.line_weights.shape[1]).T


def scatter_direction(proposal: Proposal) -> Floats:
    return unit(proposal.direction[proposal.space.is_scatter])


def first_failure(failing: Floats, lasting: Floats, count: int) -> Floats:
    """The chance that any of `count` independent features fails, given that all have lasted."""
    with np.errstate(divide="ignore"):
        return -np.expm1(count * np.log1p(-np.minimum(failing / lasting, 1)))


def updated(weights: Floats, lasting: Floats, count: int) -> Floats:
    """Survival is evidence too: it makes the draws that foretold an early failure less likely."""
    log_evidence = count * np.log(lasting)
    found = weights * np.exp(log_evidence - log_evidence.max(axis=-1, keepdims=True))
    return found / found.sum(axis=-1, keepdims=True)
