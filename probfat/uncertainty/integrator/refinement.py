"""The only integrator: search, sample lines, measure the error, and sample again until it is small enough."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from probfat.numerics.arrays import Floats
from probfat.numerics.blas import one_blas_thread
from probfat.uncertainty.draws import Draws
from probfat.uncertainty.goal import Goal
from probfat.uncertainty.integrator.by_draw import NestedSample, first_failure
from probfat.uncertainty.integrator.effort import Effort
from probfat.uncertainty.integrator.integral import Integral
from probfat.uncertainty.integrator.proposal import Event, Proposal
from probfat.uncertainty.integrator.sample import Sample, jackknife_error
from probfat.uncertainty.integrator.search import Search
from probfat.uncertainty.model import Model
from probfat.uncertainty.space import Space

_CHECKED_LINES, _TRIAL_POINTS = 48, 8192
_MOST_STEPS = 6
_CURVE_SHARE = 0.45
_ROUGH = 0.1  # an error at which the lives to be checked are not yet known well enough
_NEGLIGIBLE = 1e-13


@one_blas_thread()
def integrate(models: Sequence[Model], space: Space, goal: Goal, seed: int) -> list[Integral]:
    """One integral for each model, all on the same parts and draws. The first model gives the parts."""
    search = Search(models, space, goal, np.random.default_rng([seed, 0]))
    refinement = _Refinement(search, Effort(models, search.proposal(), goal), seed, np.random.default_rng([seed, 1]))
    integrals = [replace(integral, goal=goal) for integral in refinement.refined()]
    effort, count = refinement.effort, len(integrals[0].sample.lines)
    if not space.has_knowledge or (effort.has_line_for_each_draw and (goal.count == 1 or effort.is_exhaustive(count))):
        return integrals
    return refinement.with_nested(integrals)


def on_draws(integral: Integral, draws: Draws, log_life: float) -> tuple[Floats, Floats]:
    """For each of these draws of all that is not known: roughly, its probability, and ln of that of the service."""
    lines, level = Effort([integral.model], integral.proposal, integral.goal).given_nested(len(draws))
    rng, count = np.random.default_rng([integral.seed, 3]), integral.goal.count
    nested = NestedSample.drawn(integral.model, integral.proposal, draws, lines, level, rng)
    failing, lasting = integral.model.chances(nested.lines)
    lasted = nested.per_draw(lasting)[0]
    return first_failure(nested.per_draw(failing(log_life))[0], lasted, count), count * np.log(lasted)


@dataclass(eq=False)
class _Refinement:
    """`checked` are the places at which the error is measured: a model's index, and a ln life.

    Each says whether it was asked about. The rest of the curve gets a share of the budget.
    """

    search: Search
    effort: Effort
    seed: int
    rng: np.random.Generator
    checked: dict[tuple[int, float], bool] = field(default_factory=dict)

    def refined(self) -> list[Integral]:
        """For one feature. Every sample is a fresh one, from a proposal that is fitted to the sample before."""
        (count, level), errors, biases = self.effort.first(), np.ones(1), dict[int, Floats]()
        may_take_points = (
            self.effort.has_direction
            and self.search.space.size > 3
            and all(model.is_smooth for model in self.search.models)
        )
        for step in range(_MOST_STEPS):
            integrals = self._sampled(self.effort, count, level)
            if errors.max() > _ROUGH:
                self.checked, biases = self._places_to_check(integrals), {}
            if not self.checked or self.search.goal.tolerance == math.inf:
                break
            errors = self._errors(integrals)
            if may_take_points and step and self.effort.is_dear(count, level, errors.max()):
                # Where a part can fail in many ways no direction suits them all, and plain points may do better.
                may_take_points, pointwise = False, replace(self.effort, is_pointwise=True)
                trial = self._errors(others := self._sampled(pointwise, _TRIAL_POINTS, level))
                if trial.max() ** 2 * pointwise.cost(_TRIAL_POINTS, level) < errors.max() ** 2 * self.effort.cost(
                    count, level
                ):
                    self.effort, integrals, errors, count, biases = pointwise, others, trial, _TRIAL_POINTS, {}
            if level not in biases:
                biases[level] = self._level_errors(integrals)
            following = self._following(count, level, errors, biases[level])
            if following is None or step == _MOST_STEPS - 1:
                break
            count, level = following
            if not self.effort.is_exhaustive(count):
                self.effort = replace(self.effort, proposal=self._adapted(integrals, errors))
            integrals = []  # their memory is needed
        return integrals

    def with_nested(self, integrals: list[Integral]) -> list[Integral]:
        """The band needs few draws. The first failure among several features rests on them, so they are refined."""
        if self.search.space.size == 1 and self.checked:  # one line needed no search, but its draws need the result
            self.effort = replace(self.effort, proposal=self._adapted(integrals, np.ones(len(self.checked))))
            integrals = [replace(integral, proposal=self.effort.proposal) for integral in integrals]
        draws, lines, level = self.effort.first_nested()
        for step in range(_MOST_STEPS):
            rng = np.random.default_rng([self.seed, 3, step])
            nest = cache(
                partial(NestedSample.drawn, self.search.models[0], self.effort.proposal, draws, lines, level, rng)
            )
            integrals = [replace(integral, nest=nest) for integral in integrals]
            if self.search.goal.count == 1 or not self.checked or self.search.goal.tolerance == math.inf:
                break
            errors = [
                self._counted(integrals, model, at) * np.array([*integrals[model].sampling_errors(at), 0, 0][1:3])
                for model, at in self.checked
            ]
            asked = [error for error, is_asked in zip(errors, self.checked.values(), strict=True) if is_asked]
            following = self.effort.nested_after(draws, lines, level, np.max(asked or [[0, 0]], axis=0).tolist())
            following = following or self._for_curve.nested_after(draws, lines, level, np.max(errors, axis=0).tolist())
            if following is None:
                break
            draws, lines = following
        return integrals

    @property
    def _for_curve(self) -> Effort:
        return replace(self.effort, goal=replace(self.effort.goal, share=_CURVE_SHARE * self.effort.goal.share))

    def _sampled(self, effort: Effort, count: int, level: int) -> list[Integral]:
        search, proposal = self.search, effort.proposal
        (first, few), goal = effort.split(count, level), replace(search.goal, count=1)
        sample = Sample.drawn(
            search.models[0], proposal, proposal.direction * effort.has_direction, count, first, self.rng
        )
        integrals = [Integral(model, goal, proposal, sample, search.sketch, self.seed) for model in search.models]
        if not few:
            return integrals
        carried = [*(integrals[i].carried(at) for i, at in self.checked), sample.weights[0]]
        sample = sample.with_finer(search.models[0], carried, few, level)
        return [replace(integral, sample=sample) for integral in integrals]

    def _places_to_check(self, integrals: list[Integral]) -> dict[tuple[int, float], bool]:
        return {
            (model, at): is_asked and (not model or at in map(math.log, self.search.goal.lives))
            for model, integral in enumerate(integrals)
            for at, is_asked in self.search.goal.log_lives(integral.probability).items()
            if integral.probability(at) > 1e-200
        }

    def _counted(self, integrals: list[Integral], model: int, log_life: float) -> float:
        """How far an error counts: less below 1e-9, and on the curves beside the first; not where it is negligible."""
        probability = self.search.goal.count * float(integrals[model].of_one(log_life)[0])
        is_asked = self.checked[model, log_life]
        # The lowest place on the curve stands for those above it, too.
        share = 1.0 if probability > (8e-10 if is_asked else 1e-10) else 0.3 * (probability > _NEGLIGIBLE)
        return share * (0.5 if model and not is_asked else 1.0)

    def _errors(self, integrals: list[Integral]) -> Floats:
        return np.array(
            [self._counted(integrals, i, at) * jackknife_error(integrals[i].of_one(at)) for i, at in self.checked]
        )

    def _level_errors(self, integrals: list[Integral]) -> Floats:
        lines = min(_CHECKED_LINES, max(len(integrals[0].sample.lines) // 8, 16))
        few = integrals[0].sample.finest.thinned([integrals[i].finely_carried(at) for i, at in self.checked], lines)
        other = integrals[0].at_other_level(few)
        return np.array(
            [self._counted(integrals, i, at) * integrals[i].change(few, other, at) for i, at in self.checked]
        )

    def _following(self, count: int, level: int, errors: Floats, biases: Floats) -> tuple[int, int] | None:
        """The next sample's size and level; None if the last one is final."""
        asked = np.array(list(self.checked.values()))
        wishes = [self._for_curve.after(count, level, errors.max(), biases.max())]
        wishes += [self.effort.after(count, level, errors[asked].max(), biases[asked].max())] if asked.any() else []
        return max((wish for wish in wishes if wish), key=lambda wish: self.effort.cost(*wish), default=None)

    def _adapted(self, integrals: list[Integral], errors: Floats) -> Proposal:
        """The lines know more than the search did. Events with larger errors get more of the next sample."""
        lines = integrals[0].sample.lines
        events = [
            Event.of(
                i, at, lines.offsets, integrals[i].carried(at), lines.direction, integrals[i].chances(lines).failing(at)
            )
            for i, at in self.checked
        ]
        shares = (
            self.effort.proposal.shares if len(self.effort.proposal.shares) == len(errors) else np.ones(len(errors))
        )
        errors = errors * np.where(list(self.checked.values()), 1.5, 1)
        shares = np.sqrt(shares) * (errors + errors.mean() / 3 + 1e-12)
        found = replace(self.search.fitted(events), shares=shares / shares.sum())
        return found if self.search.space.size > 1 else replace(found, direction=lines.direction)
