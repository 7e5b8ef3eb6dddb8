"""How many lines to take, and at what level. Costs are in estimated microseconds of one core."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from probfat.uncertainty.goal import Goal
from probfat.uncertainty.integrator.by_draw import scatter_direction
from probfat.uncertainty.integrator.lines import node_count
from probfat.uncertainty.integrator.proposal import Proposal
from probfat.uncertainty.model import FINEST_LEVEL, Model

# What goes unnoticed, what the band may take, and the most for one sample.
_UNNOTICED, _FOR_BAND, _BUDGET = 2.5e5, 4e5, 1.0e7
_DEAR_LINE = 500
_POLISHED = 3e-4
_FEWEST_LINES, _TRUSTED_LINES = 256, 1024
_MOST_LINES, _MOST_POINTS, _MOST_NESTED, _MOST_SCORES = 2**15, 2**19, 2**15, 4e7


@dataclass(frozen=True, eq=False)
class Effort:
    """`is_pointwise` takes single points in place of lines."""

    models: Sequence[Model]
    proposal: Proposal
    goal: Goal
    is_pointwise: bool = False

    @cached_property
    def has_direction(self) -> bool:
        return bool(self.proposal.direction.any()) and not self.is_pointwise

    @cached_property
    def has_lines_across(self) -> bool:
        """Whether one line cannot hold all the scatter of a draw."""
        direction = scatter_direction(self.proposal)
        return len(direction) > int(direction.any())

    @property
    def has_line_for_each_draw(self) -> bool:
        crosses_draws = self.proposal.direction[~self.proposal.space.is_scatter].any()
        return not (self.has_lines_across or crosses_draws or self.is_pointwise)

    def is_exhaustive(self, count: int) -> bool:
        return self._is_single and count >= len(self.proposal.space.draws)

    def cost(self, count: int, level: int) -> float:
        count = min(count, len(self.proposal.space.draws)) if self._is_single else count
        first, few = self.split(count, level)
        return self._cost(count, first, self.has_direction, 1) + (few and self._cost(few, level, self.has_direction, 1))

    def split(self, count: int, level: int) -> tuple[int, int]:
        """The level of all lines, and how many are computed again at `level`: none if that is affordable for all."""
        if (
            level < 2
            or count < 128
            or self.is_exhaustive(count)
            or self._cost(count, level, self.has_direction, 1) < _BUDGET / 8
        ):
            return level, 0
        return 1 if level < 4 else 2, min(count // 4, max(count // 16, 192))

    def is_dear(self, count: int, level: int, error: float) -> bool:
        """Whether it would take long to get from this error to the tolerance."""
        shared = self.models[0].cost(level).shared * count  # single points would not save this
        return (
            self.cost(count, level) * (error / self.goal.tolerance) ** 2 > _BUDGET / 5
            and shared < self.cost(count, level) / 4
        )

    def first(self) -> tuple[int, int]:
        """The first sample's size and level."""
        count, draws = _FEWEST_LINES, len(self.proposal.space.draws)
        if draws == 1 and self.proposal.space.size == 2 and self.cost(count, 1) > _BUDGET / 20:
            count //= 4  # in one dimension across, a few lines may do
        allowed = _UNNOTICED * (1 if self.goal.is_polished else 0.1)
        # A user can check the band against a sum over their own draws, so all of those are taken if they can be.
        is_checkable = self.proposal.space.finite and self.goal.is_polished
        if self._is_single and self.cost(draws, 1) < (_BUDGET / 2 if is_checkable else 2 * allowed):
            count = max(count, draws)
        elif draws > 1 and self.cost(_TRUSTED_LINES, 1) < 4 * allowed:
            count = _TRUSTED_LINES
        return count, next((level for level in (3, 2) if self.cost(4 * count, level) < allowed), 1)

    def after(self, count: int, level: int, error: float, bias: float) -> tuple[int, int] | None:
        """The next sample's size and level, given the last one's errors; None if it is the final one."""
        goal, finer = self.goal, level
        is_cheap = goal.is_polished and level < FINEST_LEVEL - 1 and self.cost(count, level + 1) < _UNNOTICED
        if level < FINEST_LEVEL and bias > (_POLISHED if is_cheap else 0.65 * goal.tolerance):
            needed = count * (4 if error > bias and count < _TRUSTED_LINES else 1)
            finer += self.cost(needed, level + 1) < self._budget(bias) / (1.5 if level < 3 else 4)
        if self.is_exhaustive(count):
            return (count, finer) if finer > level else None
        allowed = math.sqrt(max(goal.tolerance**2 - (bias**2 if finer == level else 0), 0.5 * goal.tolerance**2))
        wanted = count
        if error > allowed:
            # Quasi-random points gain on random ones only in few dimensions. The first lines suit the model least.
            power, most = 1.4 if self.proposal.space.size < 7 else 2, 4 if count <= _FEWEST_LINES else 32
            wanted = count * 2 ** max(int(math.log2(min(1.9 * (error / allowed) ** power, most))), 1)
        if goal.is_polished:
            # So few lines may miss a narrow part of the region, and not show that in their spread.
            is_wide = self.proposal.space.size > 2 or len(self.proposal.space.draws) > 1
            wanted = max(wanted, _TRUSTED_LINES if is_wide and self.cost(_TRUSTED_LINES, finer) < _BUDGET / 8 else 0)
            while error > _POLISHED and self.cost(2 * wanted, finer) < _UNNOTICED and wanted < 8 * _TRUSTED_LINES:
                wanted *= 2
        largest = min(
            _MOST_LINES if self.has_direction else _MOST_POINTS, _MOST_SCORES / (self.proposal.space.size + 1)
        )
        while wanted > min(count, _FEWEST_LINES) and (
            wanted > largest or self.cost(wanted, finer) > self._budget(error * (count / wanted * 2) ** 0.5)
        ):
            wanted //= 2
        return (wanted, finer) if wanted > count or finer > level else None

    def first_nested(self) -> tuple[int, int, int]:
        """Draws, lines for each, and their level: enough for the band."""
        least = 16 if self.has_lines_across else 1
        draws = next((n for n in (4096, 2048, 1024, 512, 256) if self._nested_cost(n, least, 1) < _FOR_BAND), 128)
        space = self.proposal.space
        if space.finite and space.is_scatter.all() and self._nested_cost(len(space.draws), least, 1) < _BUDGET / 2:
            draws = max(draws, len(space.draws))
        level = int(self.goal.count > 1 or self._nested_cost(draws, least, 1) < 3 * _FOR_BAND)
        return draws, self._nested_lines(draws, level), level

    def given_nested(self, draws: int) -> tuple[int, int]:
        """Lines for each of a fleet's draws, and their level."""
        return self._nested_lines(draws, 0), int(self._nested_cost(draws, 1, 1) < _UNNOTICED / 2)

    def nested_after(self, draws: int, lines: int, level: int, errors: Sequence[float]) -> tuple[int, int] | None:
        """`errors` are those from the draws and from their lines."""
        tolerance, error = self.goal.tolerance, math.hypot(*errors)
        factors = [4 if part > 2 * tolerance else 2 if part > 0.6 * tolerance else 1 for part in errors]
        while error > tolerance and max(factors) > 1:
            more = draws * factors[0], lines * factors[1]
            if math.prod(more) <= _MOST_NESTED and self._nested_cost(*more, level) < self._budget(error):
                return more
            lesser = min((i for i in range(2) if factors[i] > 1), key=lambda i: errors[i] / factors[i])
            factors[lesser] //= 2
        return None

    @property
    def _is_single(self) -> bool:
        """Whether one line holds every value of the distributions."""
        return self.proposal.space.size == self.has_direction

    def _budget(self, error: float) -> float:
        """It grows with the number of inputs, as the work does.

        An answer that is not yet resolved is worth more, and most of all a verdict's, where every line is dear.
        """
        budget = self.goal.share * _BUDGET * max(1, self.proposal.space.size / 100)
        if error < 1.4 * self.goal.tolerance:
            return budget
        is_decisive = self.goal.lives and self.goal.share == 1 and self.models[0].cost(1).shared > _DEAR_LINE
        return budget * (5 if is_decisive else 2)

    def _cost(self, count: int, level: int, has_direction: bool, sharing: int) -> float:
        costs, nodes = [model.cost(level) for model in self.models], 1.5 * node_count(level) if has_direction else 1
        following = sum(cost.following for cost in costs) * (1 if has_direction else 1 / 30)
        asking = nodes * (8 if self.goal.span else 2)
        each = nodes * (costs[0].part + 0.03 * self.proposal.space.size) + costs[0].shared / sharing
        return costs[0].once + count * (each + following + asking)

    def _nested_lines(self, draws: int, level: int) -> int:
        if not self.has_lines_across:
            return 1
        return next((lines for lines in (32, 16) if self._nested_cost(draws, lines, level) < _FOR_BAND), 8)

    def _nested_cost(self, draws: int, lines: int, level: int) -> float:
        distributions = self.proposal.space.distributions
        is_shared = all(distributions[name].kind != "scatter" for name in self.models[0].held if name in distributions)
        has_direction = bool(scatter_direction(self.proposal).any())
        return self._cost(draws * lines, level, has_direction, lines if is_shared else 1) + 30 * draws
