"""Timing inside a process, alike for probfat and for its peers. It needs the standard library alone."""

import json
import statistics
import sys
import time
from collections.abc import Callable

_ENOUGH_SECONDS, _MOST_RUNS = 2.0, 15


def timed(work: Callable, warm_up: Callable | None = None) -> tuple[float, object]:
    """The median time of as many runs as fit in two seconds, after one that is not timed; and the result."""
    (warm_up or work)()
    runs = [_stopwatch(work)]
    while sum(seconds for seconds, _ in runs) < _ENOUGH_SECONDS and len(runs) < _MOST_RUNS:
        runs.append(_stopwatch(work))
    return statistics.median(seconds for seconds, _ in runs), runs[-1][1]


def _stopwatch(work: Callable) -> tuple[float, object]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def serve(sides: dict) -> None:
    """Run the function that the command line names, and print its dict as the last line."""
    name, *arguments = sys.argv[1:]
    print(f"\n{json.dumps(sides[name](*arguments), default=float)}")
