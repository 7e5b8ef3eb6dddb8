"""Jobs on a Dask cluster."""

import logging
import queue
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from probfat.errors import InputError, located
from probfat.option_names import option
from probfat.studies.batch.job import Job, Outcome, Setting, perform
from probfat.studies.batch.local import DIED, Numbered, Outcomes

_CONNECTING_SECONDS = 10
_SECONDS_WITHOUT_WORKERS = 120
_SECONDS_BETWEEN_LOOKS = 2
_SECONDS_FOR_A_RESULT = 30
_JOBS_FOR_EACH_WORKER = 4
_RESUME = "What is done has been kept: run the same command again."


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A Dask client."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '`scheduler` needs Dask. Install it here and on the workers: pip install "dask[distributed]"'
        ) from None
    if not address.strip():  # Dask would start a cluster of its own, open to the network
        raise InputError("`scheduler` is empty. Give the address that `dask scheduler` printed.")
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # it logs a traceback for what is reported here in a sentence
    try:
        try:
            client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"{option('scheduler', address)}: no Dask scheduler answers there ({str(error).splitlines()[0]}). "
                "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
            ) from None
        try:
            yield client
        finally:
            client.close(timeout=_CONNECTING_SECONDS)
    finally:
        logger.setLevel(level)


def run_on_cluster(jobs: Numbered, setting: Setting, client: Any) -> Outcomes:
    """Only a few jobs for each worker are handed over at a time. Dask gives a dead worker's jobs to the others."""
    suspects = yield from _survivors(jobs, setting, client)
    # Dask gives up on every job that a few dead workers held, even one that only waited there.
    for suspect in suspects:
        if len(suspects) == 1 or (yield from _survivors(iter([suspect]), setting, client)):
            yield suspect[0], DIED


def _survivors(
    jobs: Numbered, setting: Setting, client: Any
) -> Generator[tuple[int, Outcome], None, list[tuple[int, Job]]]:
    """Returns the jobs that Dask blames for the deaths of workers."""
    from distributed import KilledWorker

    work = partial(perform, setting=replace(setting, cores=1))
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, tuple[int, Job]] = {}
    suspects: list[tuple[int, Job]] = []
    workers, looked, staffed = 1, 0.0, time.monotonic()
    with located(option("scheduler", client.scheduler.address)):
        while True:
            if time.monotonic() - looked > _SECONDS_BETWEEN_LOOKS:
                workers, looked = len(_asked(client.nthreads)), time.monotonic()
                staffed = looked if workers else staffed
                if looked - staffed > _SECONDS_WITHOUT_WORKERS:
                    raise InputError(f"it has had no worker for {_SECONDS_WITHOUT_WORKERS} s. Start some. {_RESUME}")
            for number, job in islice(jobs, max(_JOBS_FOR_EACH_WORKER * max(workers, 1) - len(running), 0)):
                # Wrapped, so that Dask takes nothing in the job's arguments for a task or a key of its own.
                future = _asked(partial(client.submit, partial(work, job), pure=False))
                running[future] = number, job
                future.add_done_callback(ended.put)
            if not running:
                return suspects
            try:
                future = ended.get(timeout=_SECONDS_BETWEEN_LOOKS)
            except queue.Empty:
                continue
            if future.status == "error" and isinstance(_asked(future.exception), KilledWorker):
                suspects.append(running.pop(future))
                future.release()
                continue
            if (outcome := _asked(partial(_fetched, future))) is None:
                future.add_done_callback(ended.put)
                continue
            number, _ = running.pop(future)
            future.release()
            if outcome.ends_the_batch:
                raise InputError(str(outcome.error))
            yield number, outcome


def _fetched(future: Any) -> Outcome | None:
    """A result stays on its worker and dies with it. Dask would then wait for another worker for ever."""
    try:
        return future.result(timeout=_SECONDS_FOR_A_RESULT)
    except TimeoutError:
        return None


def _asked(question: Any) -> Any:
    """A job's own errors come back as outcomes, so any that is raised is the cluster's."""
    try:
        return question()
    except Exception as error:
        cause = (
            f"{type(error).__name__}: {str(error).strip().splitlines()[0] if str(error).strip() else 'no reason given'}"
        )
        raise InputError(
            f"the cluster failed ({cause}). Check that the scheduler runs, and that it and every worker have probfat "
            f"installed. {_RESUME}"
        ) from None
