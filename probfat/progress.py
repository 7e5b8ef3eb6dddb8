"""Progress on standard error: a bar on a terminal or in a notebook, elsewhere one line for a slow step."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE_SECONDS = 1.5
_SECONDS_BETWEEN_LINES = 15
_display: "Progress | None" = None
_silent: ContextVar[bool] = ContextVar("silent", default=False)


@contextmanager
def step(description: str) -> Iterator[None]:
    """Show `description` while the block runs. Steps may nest."""
    with nullcontext() if _silent.get() else _bar(description) if _has_screen() else _delayed_line(description):
        yield


@contextmanager
def counting(noun: str, total: int) -> Iterator[Callable[[], None]]:
    """Show how many of `total` are done. Call what this gives after each one."""
    done, told = 0, time.monotonic()
    with _bar(f"0 of {total:,} {noun} done", total) if _has_screen() and total else nullcontext() as update:

        def advance() -> None:
            nonlocal done, told
            done += 1
            text = f"{done:,} of {total:,} {noun} done"
            if update:
                update(description=text, completed=done)
            elif time.monotonic() - told > _SECONDS_BETWEEN_LINES:
                told = time.monotonic()
                print(text, file=sys.stderr)

        yield advance


@contextmanager
def silenced() -> Iterator[None]:
    """Hide the steps inside, which are those of one job among many."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def _has_screen() -> bool:
    return (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules


@contextmanager
def _delayed_line(description: str) -> Iterator[None]:
    # One write, so that the lines of nested steps do not run together.
    timer = threading.Timer(_PATIENCE_SECONDS, lambda: print(f"{description} ...\n", end="", file=sys.stderr))
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def _bar(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    global _display
    outermost = _display is None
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
        display.remove_task(task)
        if outermost:
            display.stop()
            _display = None
