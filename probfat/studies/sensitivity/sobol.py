"""First-order and total Sobol indices of ln life, by Saltelli's scheme on scrambled Sobol points."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from probfat.errors import InputError
from probfat.numerics.arrays import Floats
from probfat.numerics.quasi_random import sobol_points
from probfat.studies.sensitivity.factors import Choice, Factor, point_of, values_at
from probfat.studies.sensitivity.part_life import PartLife

WANTED_ERROR = 0.004
_SCRAMBLES = 16  # independent, so that their spread is the sampling error
FEWEST_SAMPLES, MOST_SAMPLES = 256, 2**20
_FIRST_SAMPLES, _USUAL_MOST = 2048, 2**16
_BUDGET_MICROSECONDS = 2.5e7
_BATCH = 64

_Design = list[tuple[list[Factor], Floats]]


@dataclass(frozen=True)
class Index:
    """Shares of the variance: from a factor alone, and with all its interactions; and their standard errors."""

    first: float
    total: float
    first_error: float
    total_error: float


@dataclass(frozen=True)
class Bounds:
    """The lives between which all were held, 0 and infinity if none was, and the shares of parts that were moved."""

    floor: float
    cap: float
    floored: float
    capped: float
    infinite: float


@dataclass(frozen=True)
class SobolIndices:
    """`indices` are by group. `samples` parts were each computed once for every group, and twice more."""

    indices: dict[str, Index]
    log_life_sd: float
    samples: int
    bounds: Bounds

    @property
    def worst_error(self) -> float:
        return max(max(index.first_error, index.total_error) for index in self.indices.values())


def sobol_indices(
    life: PartLife,
    factors: Sequence[Factor],
    groups: Mapping[str, frozenset[str]],
    seed: int,
    samples: int | None = None,
    cap: float | None = None,
) -> SobolIndices:
    """`groups` are sets of factors' keys. Without `samples`, they double until the error is small or they are dear."""
    # The parts as first drawn, as drawn again, and with one group of the first replaced from the second.
    swaps = [frozenset(), frozenset(factor.key for factor in factors), *groups.values()]
    affordable = np.clip(_BUDGET_MICROSECONDS / life.microseconds / len(set(swaps)), FEWEST_SAMPLES, _USUAL_MOST)
    most = 2 ** (math.ceil(math.log2(samples)) if samples else int(math.log2(affordable))) // _SCRAMBLES
    design = _design(factors, most, life.sharing, np.random.default_rng(seed))
    logs, count = np.zeros((len(swaps), _SCRAMBLES, 0)), most if samples else min(most, _FIRST_SAMPLES // _SCRAMBLES)
    while True:
        edges = [*range(logs.shape[-1], count, _BATCH), count]
        added = [_log_lives(life, design, swaps, start, stop) for start, stop in pairwise(edges)]
        logs = np.concatenate([logs, *added], axis=-1)
        bounds = _bounds(logs, cap)
        with np.errstate(divide="ignore"):
            held = np.clip(logs, *np.log([bounds.floor, bounds.cap]))
        if np.ptp(held[:2]) < 1e-9:
            raise InputError(_without_variance(logs, cap))
        whole = {name: Index(1.0, 1.0, 0.0, 0.0) for name, group in groups.items() if group == swaps[1]}
        found = SobolIndices(_indices(held, list(groups)) | whole, float(held[:2].std()), held[0].size, bounds)
        if count >= most or found.worst_error <= WANTED_ERROR:
            return found
        count *= 2


def _design(factors: Sequence[Factor], count: int, sharing: int, rng: np.random.Generator) -> _Design:
    """Sets of factors, each with its points: [first or second, source, scramble, draw, part of that draw]."""
    shared = [factor for factor in factors if factor.kind == "knowledge" and sharing > 1]
    design = []
    for members, each in ((shared, 1), ([factor for factor in factors if factor not in shared], sharing)):
        if size := sum(len(member.sources) for member in members):
            cubes = [sobol_points(count // sharing * each, 2 * size, rng).T for _ in range(_SCRAMBLES)]
            design.append((members, np.stack(cubes, axis=1).reshape(2, size, _SCRAMBLES, -1, each)))
    return design


def _log_lives(life: PartLife, design: _Design, swaps: list[frozenset[str]], start: int, stop: int) -> Floats:
    """[swap, scramble, part]."""
    first: dict[str, Choice] = {}
    second: dict[str, Choice] = {}
    for members, points in design:
        batch = points[..., start // life.sharing : stop // life.sharing, :]
        first |= values_at(members, batch[0])
        second |= values_at(members, batch[1])
    found, shape = {}, (_SCRAMBLES, (stop - start) // life.sharing, life.sharing)
    for swap in dict.fromkeys(swaps):
        point = point_of(life.inputs, [(second if key in swap else first)[key] for key in first])
        with np.errstate(all="ignore"):
            found[swap] = np.broadcast_to(life.log_life(point), shape).reshape(_SCRAMBLES, -1)
        if np.isnan(found[swap]).any():
            raise InputError("some of the inputs' values give a life that is not a number. Narrow their distributions.")
    return np.array([found[swap] for swap in swaps])


def _bounds(logs: Floats, cap: float | None) -> Bounds:
    """Round lives just beyond the bulk: the longest finite life would change with every sample."""
    drawn = logs[:2].ravel()
    finite = drawn[np.isfinite(drawn)] / math.log(10)
    low, high = np.quantile(finite, [0.01, 0.99]) if len(finite) else (-1, 1)
    if cap is None:
        cap = 10.0 ** min(math.floor(high) + 1, 300) if (logs == np.inf).any() else math.inf
    floor = min(10.0 ** (math.ceil(low) - 1), cap / 10) if (logs == -np.inf).any() else 0.0
    floored = (drawn < math.log(floor)).mean() if floor else 0.0
    return Bounds(floor, cap, float(floored), float((drawn > math.log(cap)).mean()), float((drawn == np.inf).mean()))


def _indices(logs: Floats, names: list[str]) -> dict[str, Index]:
    from scipy import stats

    def estimated(table: Floats) -> Floats:
        """[first or total, scramble, group]."""
        # SciPy centres its input in place, and fails on a single group; so it gets a copy with one more.
        table = np.concatenate([table, table[:1]])
        with np.errstate(all="ignore"):
            found = stats.sobol_indices(func={"f_A": table[0], "f_B": table[1], "f_AB": table[2:]}, n=table.shape[-1])
        return np.reshape([found.first_order, found.total_order], (2, table.shape[1], -1))[..., :-1]

    pooled = np.clip(estimated(logs.reshape(len(logs), 1, -1))[:, 0], 0, 1)
    errors = estimated(logs).std(axis=1, ddof=1) / math.sqrt(_SCRAMBLES)
    return {name: Index(*pooled[:, i].tolist(), *errors[:, i].tolist()) for i, name in enumerate(names)}


def _without_variance(logs: Floats, cap: float | None) -> str:
    parts = f"all {logs[:2].size:,} parts that were drawn"
    if (logs[:2] == np.inf).all():
        return f"{parts} last for ever, so life has no variance to share out. Use `vary` to see what moves the risk."
    if cap is not None and (logs[:2] >= math.log(cap)).all():
        return f"{parts} outlast `cap`, so life has no variance to share out. Raise it."
    return f"{parts} have the same life, so it has no variance to share out. Use `vary` to see what moves it."
