"""Run the jobs that are not done yet, and hand back the results of all."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from probfat import progress
from probfat.errors import InputError
from probfat.studies.batch.cluster import connected, run_on_cluster
from probfat.studies.batch.job import Job, Setting
from probfat.studies.batch.local import run_locally
from probfat.studies.batch.store import Store

PROGRESS_FOLDER = ".probfat-progress"


@dataclass(frozen=True)
class Results:
    """Records stay on disk until they are asked for. `errors` holds the jobs without one, by number."""

    store: Store
    keys: list[tuple[str, str]]
    errors: dict[int, str]
    reused: int

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, number: int) -> dict[str, Any]:
        return self.store.record(*self.keys[number])

    def records(self) -> Iterator[tuple[int, dict[str, Any]]]:
        return ((number, self[number]) for number in range(len(self)) if number not in self.errors)


@dataclass(frozen=True)
class Batch:
    setting: Setting
    store: Store
    workers: int | None
    client: Any

    @classmethod
    @contextmanager
    def started(
        cls, out: Path | None, workers: int | None = None, scheduler: str | None = None, fresh: bool = False
    ) -> Iterator["Batch"]:
        """Progress is kept in `out`; without one, only until the block ends. `fresh` discards what was kept."""
        if workers is not None and (not isinstance(workers, int) or workers < 1):
            raise InputError(f"`workers` is {workers}. Give a whole number, 1 or more.")
        if workers is not None and scheduler is not None:
            raise InputError("`workers` counts processes on this machine, and a cluster has its own. Leave it out.")
        if scheduler is not None and out is None:
            raise InputError("a cluster needs a folder that its workers can see. Give it as `out`.")
        with ExitStack() as stack:
            client = None if scheduler is None else stack.enter_context(connected(scheduler))
            folder = out / PROGRESS_FOLDER if out else Path(stack.enter_context(tempfile.TemporaryDirectory()))
            if fresh:
                shutil.rmtree(folder, ignore_errors=True)
            yield cls(Setting.here(folder), stack.enter_context(Store.opened(folder)), workers, client)

    def run(self, job_at: Callable[[int], Job], count: int, noun: str) -> Results:
        """Jobs are made when needed, and equal ones are done once. A failed job is tried again in the next run."""
        keys = [
            (job.slot or digest, digest) for job in map(job_at, range(count)) for digest in [job.digest(self.setting)]
        ]
        first_with = {key: number for number, key in reversed(list(enumerate(keys)))}
        missing = sorted(number for key, number in first_with.items() if not self.store.holds(*key))
        jobs = ((number, job_at(number)) for number in missing)
        outcomes = (
            run_on_cluster(jobs, self.setting, self.client)
            if self.client
            else run_locally(jobs, len(missing), self.setting, self.workers)
        )
        failed = {}
        with progress.counting(noun, len(missing)) as advance, closing(outcomes):
            for number, outcome in outcomes:
                if outcome.error is None:
                    self.store.keep(*keys[number], outcome)
                else:
                    failed[keys[number]] = outcome.error
                advance()
        done_now = {keys[number] for number in missing}
        errors = {number: failed[key] for number, key in enumerate(keys) if key in failed}
        return Results(self.store, keys, errors, sum(key not in done_now for key in keys))
