"""Progress on standard error: bars on a terminal or in a notebook; elsewhere, if asked, one line for a slow step."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

VARIABLE = "PROBFAT_PROGRESS"
_PATIENCE_SECONDS = 1.5
_SECONDS_BETWEEN_LINES = 15
_COMPILING = " (the first run also compiles)"

_asked: ContextVar[bool] = ContextVar("asked", default=False)
_silent: ContextVar[bool] = ContextVar("silent", default=False)
_lock = threading.RLock()
_display: "Progress | None" = None
_steps: list["_Step"] = []


class _Step:
    """`show` takes the text again when it changes."""

    def __init__(self, text: str) -> None:
        self.text, self.thread = text, threading.get_ident()
        self.show: Callable[[str], None] = lambda text: None


@contextmanager
def step(description: str) -> Iterator[None]:
    """Show `description` while the block runs. Steps may nest."""
    if _silent.get() or not _is_wanted():
        yield
        return
    current = _Step(description)
    with _step_bar(current) if _has_screen() else _delayed_line(current):
        with _lock:
            _steps.append(current)
        try:
            yield
        finally:
            with _lock:
                _steps[:] = [other for other in _steps if other is not current]


def note_compiling() -> None:
    """Say so beside the innermost step. A thread of a pool has no steps, and works for the latest of another."""
    with _lock:
        steps = [current for current in _steps if current.thread == threading.get_ident()] or _steps
        if steps and not steps[-1].text.endswith(_COMPILING):
            steps[-1].text += _COMPILING
            steps[-1].show(steps[-1].text)


@contextmanager
def counting(noun: str, total: int) -> Iterator[Callable[[], None]]:
    """Show how many of `total` are done. Call what this gives after each one."""
    done, told, wanted = 0, time.monotonic(), _is_wanted()
    with _bar(f"0 of {total:,} {noun} done", total) if wanted and _has_screen() and total else nullcontext() as update:

        def advance() -> None:
            nonlocal done, told
            done += 1
            text = f"{done:,} of {total:,} {noun} done"
            if update:
                update(description=text, completed=done)
            elif wanted and time.monotonic() - told > _SECONDS_BETWEEN_LINES:
                told = time.monotonic()
                _print(text)

        yield advance


def asked_for() -> AbstractContextManager[None]:
    """Show progress inside even without a screen, as the command line does."""
    return _switched_on(_asked)


def silenced() -> AbstractContextManager[None]:
    """Hide the steps inside, which are those of one job among many."""
    return _switched_on(_silent)


@contextmanager
def _switched_on(switch: ContextVar[bool]) -> Iterator[None]:
    token = switch.set(True)
    try:
        yield
    finally:
        switch.reset(token)


def _is_wanted() -> bool:
    if word := os.environ.get(VARIABLE, "").strip().lower():
        return word not in ("0", "false", "no", "off")
    return _asked.get() or _has_screen()


def _has_screen() -> bool:
    """Importing ipykernel does not make a notebook: a kernel must be running."""
    ipython = sys.modules.get("IPython")
    in_notebook = hasattr(getattr(ipython, "get_ipython", lambda: None)(), "kernel")
    return in_notebook or getattr(sys.stderr, "isatty", bool)()


def _print(line: str) -> None:
    if sys.stderr is not None:
        sys.stderr.write(f"{line}\n")  # one write, so that the lines of nested steps do not run together


@contextmanager
def _delayed_line(current: _Step) -> Iterator[None]:
    def tell() -> None:
        with _lock:
            current.show = lambda text: _print(f"{text} ...")
            current.show(current.text)

    timer = threading.Timer(_PATIENCE_SECONDS, tell)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def _step_bar(current: _Step) -> Iterator[None]:
    with _bar(current.text) as update:
        current.show = lambda text: update(description=text, refresh=True)
        yield


@contextmanager
def _bar(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """All threads share one display, which ends with its last bar."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    global _display
    with _lock:
        display = _display = _display or Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=16),
            TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=5,
        )
        task = display.add_task(description, total=total)
        display.start()
    try:
        yield partial(display.update, task)
    finally:
        with _lock:
            display.remove_task(task)
            if not display.tasks:
                display.stop()
                _display = None


def _forget_the_parent() -> None:
    """A forked process has none of the threads that held the lock or drew the bars."""
    global _lock, _display
    _lock, _display = threading.RLock(), None
    _steps.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_the_parent)
