"""An importance sample of lines, made of independent replicates so that its error can be measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from probfat.numerics.arrays import Floats, Integers
from probfat.numerics.quasi_random import sobol_points
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.integrator.proposal import Proposal, across
from probfat.uncertainty.model import Model
from probfat.uncertainty.resampling import thinned

REPLICATES = 8
_CONTROLLED = 128  # fewer points cannot bear many controls
# Eight replicates tell their own spread only roughly. With this factor, three errors hold 99.7% of Student's t.
_ALLOWANCE = 1.5


@dataclass(frozen=True, eq=False)
class Sample:
    """`weights` is [1 + REPLICATES, line]: those of the whole sample, then those with each replicate left out.

    Where fine lines are dear, only some are computed at that level, and correct the rest. `finer` is then those few as
    they are here, and at the finer level.
    """

    lines: Lines
    weights: Floats
    finer: "tuple[Sample, Sample] | None" = None

    @property
    def finest(self) -> "Sample":
        return self.finer[1] if self.finer else self

    def with_finer(self, model: Model, carried: Sequence[Floats], count: int, level: int) -> "Sample":
        few = self.thinned(carried, count)
        return replace(self, finer=(few, Sample(few.lines.at_level(model, level), few.weights)))

    @classmethod
    def drawn(
        cls, model: Model, proposal: Proposal, direction: Floats, count: int, level: int, rng: np.random.Generator
    ) -> "Sample":
        offsets, draw, weights = importance_sample(proposal, across(direction), count, rng)
        return cls(Lines.of(model, proposal.space, offsets, draw, direction, level), weights)

    def thinned(self, carried: Sequence[Floats], count: int) -> "Sample":
        """About `count` lines that stand for all, in each of the sums whose terms are `carried`."""
        importance = np.sum([terms / max(terms.sum(), 1e-300) for terms in carried], axis=0)
        order = np.argsort(importance, kind="stable")
        kept, inclusion = thinned(importance[order], count) if importance.any() else (np.zeros(1, int), np.ones(1))
        return Sample(self.lines.take(order[kept]), self.weights[:, order[kept]] / inclusion)


def importance_sample(
    proposal: Proposal, basis: Floats, count: int, rng: np.random.Generator, is_one_net: bool = False
) -> tuple[Floats, Integers, Floats]:
    """Points in the span of the columns of `basis`, their draws, and their weights as in a `Sample`.

    With `is_one_net` the replicates are stretches of one sequence. That is more even, and overstates its error.
    """
    pool, size = proposal.space.draws, basis.shape[1]
    if not size and count >= len(pool):
        return np.zeros((len(pool), len(basis))), np.arange(len(pool)), np.tile(pool.weights, (1 + REPLICATES, 1))
    has_draws, nets = int(len(pool) > 1), 1 if is_one_net else REPLICATES
    mixture = proposal.mixture.projected(basis)
    offsets, draws, ratios = np.empty((count, len(basis)), np.float32 if count * size > 1e6 else float), [], []
    for net in range(nets):
        cube = sobol_points(count // nets, has_draws + size + 1, rng)
        points = mixture.points(cube[:, has_draws:]) if size else np.zeros((len(cube), 0))
        offsets[net * len(cube) : (net + 1) * len(cube)] = points @ basis.T
        draws.append(draw := proposal.draws_at(cube[:, 0]))
        # A draw's part in an event, over its chance, has a mean of 1 and is nearly in proportion to its terms.
        events = proposal.draws[:, draw] if has_draws and count >= _CONTROLLED else ()
        weights = pool.weights[draw] * np.exp(-mixture.log_ratio(points))
        ratios.append(np.column_stack([weights, *events]) / proposal.draw_chances[draw, None])
    used, draw, replicate = np.concatenate(ratios), np.concatenate(draws), np.arange(count) * REPLICATES // count
    weights = used[:, 0]
    rows = [weights * _calibration(used, replicate != left_out) for left_out in range(-1, REPLICATES)]
    return offsets, draw, np.array([row / row.sum() for row in rows])


def jackknife_error(estimates: Floats) -> float:
    """The relative error of the first of the estimates, from the others, each of which leaves out one replicate."""
    if estimates[0] <= 0:
        return 0.0
    return _ALLOWANCE * float(np.sqrt(REPLICATES - 1) * (estimates[1:] / estimates[0]).std())


def _calibration(controls: Floats, included: Floats) -> Floats:
    """Factors near 1 that give the controls their known mean of 1: the regression estimator, as weights."""
    mean = controls[included].mean(axis=0)
    centred = controls[included] - mean
    covariance = centred.T @ centred / len(centred)
    slopes = np.linalg.solve(covariance + 1e-3 * np.eye(len(mean)), 1 - mean)
    return included * np.maximum(1 + (controls - mean) @ slopes, 0.05)
