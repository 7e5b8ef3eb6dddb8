"""Fits kept on disk under a digest of everything that decides them."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from probfat.errors import InputError
from probfat.inference.fit import Fit
from probfat.inference.fit_file import FORMAT_VERSION, read_fit, write_fit
from probfat.inference.fitting import installation
from probfat.inference.record import Groups, Record
from probfat.io.output import staged
from probfat.io.stamps import files_read
from probfat.numerics.code_store import user_folder

_shared: ContextVar[Path | None] = ContextVar("shared", default=None)


def cache_folder() -> Path:
    return user_folder() / "fits"


@contextmanager
def sharing_fits(folder: Path) -> Iterator[None]:
    """Inside, fits also pass through `folder`, so that all machines that see it use one and the same."""
    token = _shared.set(folder)
    try:
        yield
    finally:
        _shared.reset(token)


def cached(ingredients: object, compute: Callable[[], Fit]) -> tuple[Record, Groups]:
    """The stored fit for these ingredients. A missing or damaged one is computed; storing it may fail unseen."""
    described = json.dumps([ingredients, installation(), FORMAT_VERSION], default=_describe, sort_keys=True)
    name, shared = f"{_digest(described.encode())}.nc", _shared.get()
    from_own_cache = partial(_stored, cache_folder() / name, compute)
    with files_read():  # the cache is no input of the result
        fit = _stored(shared / name, from_own_cache) if shared else from_own_cache()
    return fit.record, fit.groups


def _stored(path: Path, compute: Callable[[], Fit]) -> Fit:
    if fit := _intact(path):
        return fit
    with _one_at_a_time(path):
        if fit := _intact(path):
            return fit
        fit = compute()
        with suppress(InputError), staged(path.parent) as staging:
            write_fit(staging / path.name, fit.record, fit.groups)
            (staging / path.name).with_suffix(".sha256").write_text(_digest((staging / path.name).read_bytes()))
    return fit


def _intact(path: Path) -> Fit | None:
    with suppress(OSError, InputError):
        if path.with_suffix(".sha256").read_bytes() == _digest(path.read_bytes()).encode():
            return Fit(*read_fit(path))
    return None


@contextmanager
def _one_at_a_time(path: Path) -> Iterator[None]:
    """Processes that want the same fit wait for the first. Where nothing can be locked, each makes its own."""
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(path.with_suffix(".lock")))
        yield


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _describe(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return dict(value) if hasattr(value, "keys") else [type(value).__name__, vars(value)]
