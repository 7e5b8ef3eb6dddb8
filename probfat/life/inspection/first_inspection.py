"""The latest time at which periodic inspections may start."""

import math

from probfat.life.inspection.intervals import IntervalSearch

_AT_ONCE = 1e-3  # of an interval


def latest_start(search: IntervalSearch, origin: float, every: float, life: float, looks: int) -> float | None:
    """The latest start after `origin` that passes; None if none does.

    Leaving out whole intervals can only raise the risk, so their number is found by halving. Within the next
    interval the whole plan shifts and the risk need not rise steadily, so `looks` starts are tried in turn.
    """
    low, high = 0, math.ceil((life - origin) / every)
    if search.passes(life):
        return life
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if search.passes(origin + middle * every) else (low, middle)
    passing = origin + low * every if low else None
    for look in range(low > 0, looks + 1):
        start = min(origin + max(low + look / looks, _AT_ONCE) * every, life)
        if search.passes(start):
            passing = start
        elif passing is not None:
            return max(search.edge(passing, start), passing)
    return passing
