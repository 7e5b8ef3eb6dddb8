"""One job of a batch, run alike in any process on any machine."""

import hashlib
import json
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from probfat import progress
from probfat.errors import InputError
from probfat.inference.cache import sharing_fits
from probfat.inference.fitting import CONTENT, installation
from probfat.io.stamps import Stamp, files_read
from probfat.life.library import FOLDERS_VARIABLE
from probfat.numerics.compiled import on_cores
from probfat.registry import load_plugins

# The working folder and the environment belong to a whole process, so its jobs take turns.
_turn = threading.RLock()


@dataclass(frozen=True)
class Setting:
    """What a worker must have in common with the process that started the batch.

    `folder` holds the progress, and `cores` is each job's share of its machine.
    """

    folder: Path
    working_folder: Path
    library: str
    versions: dict[str, str]
    cores: int | None = None

    @classmethod
    def here(cls, folder: Path) -> "Setting":
        return cls(folder.absolute(), Path.cwd(), os.environ.get(FOLDERS_VARIABLE, ""), installation())

    @contextmanager
    def entered(self) -> Iterator[None]:
        before = os.environ.get(FOLDERS_VARIABLE, "")
        with _turn, nullcontext() if Path.cwd() == self.working_folder else chdir(self.working_folder):
            os.environ[FOLDERS_VARIABLE] = self.library
            try:
                load_plugins()
                with on_cores(self.cores), sharing_fits(self.folder / "fits"):
                    yield
            finally:
                os.environ[FOLDERS_VARIABLE] = before

    def mismatch(self) -> str | None:
        """Why this process could not give the same numbers."""
        here = _installation_at(int(time.monotonic()))
        if here != self.versions:
            here = installation()
        name = next((name for name in self.versions | here if here.get(name) != self.versions.get(name)), None)
        if name == CONTENT:
            return (
                "a worker runs other code of probfat than this process does, so their numbers could differ. Install "
                "the same commit on both, and restart whichever was running while its files changed."
            )
        if name:
            return (
                f"a worker has {name} {here.get(name)}, and this machine {self.versions.get(name)}, so their numbers "
                "could differ. Install the same versions on both."
            )
        if hidden := next((path for path in (self.working_folder, self.folder) if not path.is_dir()), None):
            return f"a worker cannot see {hidden}. Workers need the inputs and the output folder under the same paths."
        return None


@lru_cache(maxsize=1)
def _installation_at(second: int) -> dict[str, str]:
    """Looking at every file of the package takes longer than a small job."""
    return installation()


@dataclass(frozen=True)
class Job:
    """`work` is a module's function, and takes and returns what JSON can hold.

    The result is kept under `slot`, or under the job's digest if there is none.
    """

    work: Callable[..., dict[str, Any]]
    arguments: dict[str, Any]
    slot: str | None = None

    def digest(self, setting: Setting) -> str:
        described = [self.work.__name__, self.arguments, str(setting.working_folder), setting.library, setting.versions]
        return hashlib.sha256(json.dumps(described, sort_keys=True, default=str).encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """A result as JSON with the files that it rests on, or why there is none."""

    record: str | None = None
    files: dict[str, Stamp] | None = None
    error: str | None = None
    ends_the_batch: bool = False


def perform(job: Job, setting: Setting) -> Outcome:
    if mismatch := setting.mismatch():
        return Outcome(error=mismatch, ends_the_batch=True)
    try:
        with setting.entered(), progress.silenced(), files_read() as files:
            return Outcome(json.dumps(job.work(**job.arguments)), files)
    except InputError as error:
        return Outcome(error=str(error))
    except MemoryError:
        return Outcome(error="memory ran out. Run again with fewer `workers`.")
    except Exception as error:  # even a fault of probfat's own must not cost the other jobs
        return Outcome(
            error=f"probfat itself failed ({type(error).__name__}: {error}). Run this one alone to see where."
        )
