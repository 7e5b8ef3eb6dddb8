"""Settings that hold for one thread, where Python and PyTensor offer only settings for the whole process."""

import logging
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

_WARNING_HOOKS = ("showwarning", "_showwarnmsg_impl")
_pytensor_settings: ContextVar[dict[str, Any] | None] = ContextVar("pytensor_settings", default=None)


class _Guests:
    """The threads that are inside `keeping_warning_filters`, and what the first of them found."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.threads: list[int] = []
        self.overlapped = False
        self.filters: list[Any] = []
        self.found: dict[str, Any] = {}


_guests = _Guests()


@contextmanager
def keeping_warning_filters() -> Iterator[None]:
    """If threads were inside together, the last to leave puts back the filters that the first one found.

    numba, SciPy and pandas use `warnings.catch_warnings`. Two threads that do so restore each other's filters.
    """
    guests, thread = _guests, threading.get_ident()
    with guests.lock:
        if not guests.threads:
            guests.overlapped, guests.filters = False, list(warnings.filters)
            guests.found = {name: getattr(warnings, name) for name in ("filters", *_WARNING_HOOKS)}
        guests.threads.append(thread)
        guests.overlapped |= len(set(guests.threads)) > 1
    try:
        yield
    finally:
        with guests.lock:
            guests.threads.remove(thread)
            if guests.overlapped and not guests.threads:
                guests.found["filters"][:] = guests.filters
                vars(warnings).update(guests.found)


@contextmanager
def ignoring_warnings(category: type[Warning] = Warning) -> Iterator[None]:
    """Hide this thread's warnings of `category`. Other threads still get theirs."""
    thread: int | None = threading.get_ident()

    class InThisThread(type):
        def __subclasscheck__(cls, raised: type) -> bool:
            return threading.get_ident() == thread and issubclass(raised, category)

    entry = ("ignore", None, InThisThread("Ignored", (Warning,), {}), None, 0)
    with keeping_warning_filters():
        filters: Any = warnings.filters
        filters.insert(0, entry)
        try:
            yield
        finally:
            thread = None
            holders: list[Any] = [filters, warnings.filters]
            for holder in holders:
                with suppress(ValueError):
                    holder.remove(entry)


@contextmanager
def quiet_import() -> Iterator[None]:
    """Hide a library's notices, and keep the warning filters and the logging levels that the user has chosen."""
    loggers = [logging.getLogger(name) for name in ("pymc", "pytensor", "arviz", "nutpie")]
    chosen = {logger: logger.level for logger in loggers if logger.level != logging.NOTSET}
    noisy = logging.getLogger("pytensor.configdefaults")

    def is_an_error(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.ERROR

    noisy.addFilter(is_an_error)
    try:
        with keeping_warning_filters(), warnings.catch_warnings(), ignoring_warnings():
            yield
    finally:
        noisy.removeFilter(is_an_error)
        for logger, level in chosen.items():
            logger.setLevel(level)


@contextmanager
def pytensor_settings(parameter_class: Any, **settings: Any) -> Iterator[None]:
    """Inside, this thread sees `settings` in `pytensor.config`, and whatever it changes there is its alone.

    PyTensor's `change_flags` changes them for every thread, and PyTensor itself calls it.
    """
    if not hasattr(parameter_class, "_knows_threads"):
        _teach_threads(parameter_class)
    token = _pytensor_settings.set(settings)
    try:
        yield
    finally:
        _pytensor_settings.reset(token)


def _teach_threads(parameter_class: Any) -> None:
    shared_get, shared_set = parameter_class.__get__, parameter_class.__set__

    def read(parameter: Any, config: Any, *rest: Any, **options: Any) -> Any:
        settings = _pytensor_settings.get()
        if settings and config is not None and parameter.name in settings:
            return settings[parameter.name]
        return shared_get(parameter, config, *rest, **options)

    def write(parameter: Any, config: Any, value: Any) -> None:
        settings = _pytensor_settings.get()
        if settings and hasattr(parameter, "val"):  # without one, PyTensor is giving it its default
            settings[parameter.name] = parameter.apply(value)
        else:
            shared_set(parameter, config, value)

    parameter_class.__get__, parameter_class.__set__, parameter_class._knows_threads = read, write, True


def _forget_the_parent() -> None:
    global _guests
    _guests = _Guests()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_the_parent)
