"""Compiling hot loops, and running them on all cores."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np

from probfat.numerics.dispatch import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_most_cores: ContextVar[int | None] = ContextVar("most_cores", default=None)


def kernel(function: Function) -> Function:
    """Compile with numba: cached on disk, thread-friendly, and with NumPy's rules for division by 0."""
    return _compiled(function, makes_arrays=True, fastmath=False)


def inner_kernel(function: Function) -> Function:
    """A kernel that makes no arrays and returns none, so that it need not count references to those it is given.

    In a small function with many array arguments, that counting takes longer than the arithmetic.
    """
    return _compiled(function, makes_arrays=False, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """An inner kernel whose sums may be reordered, so that the processor adds several terms at once."""
    return _compiled(function, makes_arrays=False, fastmath={"reassoc", "contract"})


def _compiled(function: Callable[..., Any], makes_arrays: bool, fastmath: bool | set[str]) -> Any:
    """Every option is stated, or numba would take it from whichever caller happened to be compiled first."""
    if numba.config.DISABLE_JIT:
        return function
    return Kernel(function, makes_arrays, {"nogil": True, "error_model": "numpy", "fastmath": fastmath})


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _most_cores.get() or cores)


@contextmanager
def on_cores(count: int | None) -> Iterator[None]:
    """Use no more cores than this inside, because other processes have the rest."""
    token = _most_cores.set(count)
    try:
        yield
    finally:
        _most_cores.reset(token)


def in_parallel(work: Callable[[slice], Any], count: int, least: int = 128) -> np.ndarray:
    """Run `work` on slices of `range(count)`, each at least `least` long, and join the results in order."""
    pieces = min(count // least, 4 * core_count())
    if pieces < 2 or core_count() == 1:
        return work(slice(0, count))
    edges = np.linspace(0, count, pieces + 1).astype(int)
    return np.concatenate(list(_threads(core_count(), os.getpid()).map(work, map(slice, edges[:-1], edges[1:]))))


@cache
def _threads(count: int, process: int) -> ThreadPoolExecutor:
    """Kept, since starting threads costs as much as a small job. A forked `process` needs its own.

    Each thread has one core, so work inside it never waits for the pool.
    """
    return ThreadPoolExecutor(count, initializer=_most_cores.set, initargs=(1,))
