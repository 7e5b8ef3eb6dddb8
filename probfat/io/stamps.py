"""Which files a result came from, so that it is computed again only if one of them changes."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple


class Stamp(NamedTuple):
    """`status` changes whenever the file is touched, and `digest` only with its content."""

    status: str
    digest: str


_read: ContextVar[dict[str, Stamp] | None] = ContextVar("read", default=None)


@contextmanager
def files_read() -> Iterator[dict[str, Stamp]]:
    """Collects the files that are opened inside, each as it was before it was read. An outer block misses them."""
    found: dict[str, Stamp] = {}
    token = _read.set(found)
    try:
        yield found
    finally:
        _read.reset(token)


def note_reading(path: Path) -> None:
    if (found := _read.get()) is not None:
        found.setdefault(str(path.absolute()), stamp_of(path))


def stamp_of(path: Path) -> Stamp:
    status = _status(path)
    return Stamp(status, _digest(path.absolute(), status))


def is_unchanged(path: Path, stamp: Stamp) -> bool:
    try:
        return _status(path) == stamp.status or stamp_of(path).digest == stamp.digest
    except OSError:
        return False


def _status(path: Path) -> str:
    status = path.stat()
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


@lru_cache(maxsize=256)
def _digest(path: Path, status: str) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
