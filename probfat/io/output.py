"""Files written whole or not at all."""

import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from probfat.errors import InputError

_STAGING_PREFIX = ".probfat-partial-"
_ABANDONED_SECONDS = 24 * 3600


def require_writable(folder: Path) -> None:
    """Find out before the work, and leave no trace of the attempt."""
    nearest = next(parent for parent in [folder, *folder.absolute().parents] if os.path.lexists(parent))
    with _explained(folder):
        tempfile.TemporaryFile(dir=nearest).close()


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` together, once the block has ended well."""
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(folder)
        staging = Path(tempfile.mkdtemp(prefix=_STAGING_PREFIX, dir=folder))
        try:
            yield staging
            files = sorted(staging.iterdir())
            for file in files:
                with file.open("r+b") as written:
                    os.fsync(written.fileno())  # a full disk may only show here
                if (folder / file.name).is_dir():
                    raise IsADirectoryError(0, f"{file.name} is a folder")
            with _alone_in(folder), _uninterrupted():
                for file in files:
                    file.replace(folder / file.name)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write here ({error.strerror or error}). Earlier results are untouched. "
            "Free some space, or choose another `folder`."
        ) from None


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Keep two runs from interleaving their files."""
    if os.name == "nt":
        from filelock import FileLock

        with FileLock(folder / ".probfat.lock"):
            yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)  # locking the folder itself leaves no lock file behind
    try:
        with suppress(OSError):  # some network drives have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    before = {n: signal.signal(n, lambda number, _: held.append(number)) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for number in held[:1]:  # type: ignore[assignment]
            signal.raise_signal(number)


def _remove_abandoned(folder: Path) -> None:
    for staging in folder.glob(f"{_STAGING_PREFIX}*"):
        with suppress(OSError):
            if time.time() - staging.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(staging)
