"""Jobs on this machine's cores."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from types import ModuleType

from probfat.numerics.compiled import core_count
from probfat.registry import is_only_here
from probfat.studies.batch.job import Job, Outcome, Setting, perform

Numbered = Iterator[tuple[int, Job]]
Outcomes = Generator[tuple[int, Outcome], None, None]

DIED = Outcome(error="its worker died, perhaps for lack of memory. Run again with fewer `workers`, or run it alone.")
_START_SECONDS = 3.0  # about what starting workers costs
_FEW_JOBS = 40
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def run_locally(jobs: Numbered, count: int, setting: Setting, workers: int | None) -> Outcomes:
    """Unless `workers` is given, a few quick jobs are done here. So are all, if a script has registered a class."""
    until = time.monotonic() + _START_SECONDS * (workers is None and count <= _FEW_JOBS)
    workers = 1 if is_only_here() else workers or core_count()
    while count and (min(workers, count) == 1 or time.monotonic() < until):
        number, job = next(jobs)
        yield number, perform(job, setting)
        count -= 1
    if not count:
        return
    workers = min(workers, count)
    setting = replace(setting, cores=max(core_count() // workers, 1))
    while first := next(jobs, None):
        suspects = yield from _until_a_death(chain([first], jobs), setting, workers)
        # A death takes all running jobs with it. Alone, the guilty one shows itself.
        for suspect in suspects:
            if (yield from _until_a_death(iter([suspect]), setting, 1)):
                yield suspect[0], DIED


def _until_a_death(
    jobs: Numbered, setting: Setting, workers: int
) -> Generator[tuple[int, Outcome], None, list[tuple[int, Job]]]:
    """Returns the jobs that a worker's death left undone."""
    running: dict[Future[Outcome], tuple[int, Job]] = {}
    lost: list[tuple[int, Job]] = []
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _serve_the_parent)
    try:
        while True:
            for entry in islice(jobs, 0 if lost else 2 * workers - len(running)):
                try:
                    with _as_workers_start():
                        running[pool.submit(perform, entry[1], setting)] = entry
                except BrokenProcessPool:
                    lost.append(entry)
            if not running:
                return lost
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                entry = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    lost.append(entry)
                else:
                    yield entry[0], future.result()
    finally:
        for process in set(multiprocessing.active_children()) - others if running else ():
            process.terminate()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _as_workers_start() -> Iterator[None]:
    """A new worker must not run the user's script again, nor start a thread for every core."""
    script, added = sys.modules["__main__"], [name for name in _THREAD_VARIABLES if name not in os.environ]
    sys.modules["__main__"] = ModuleType("__main__")
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        sys.modules["__main__"] = script
        for name in added:
            del os.environ[name]


def _serve_the_parent() -> None:
    """The parent answers Ctrl-C, and if it is killed its workers must not stay behind."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(300_000, 30, 30)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def end_with_it() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=end_with_it, daemon=True).start()
