"""Falling back on a library's public interface when `hooks` does not fit its version."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

Result = TypeVar("Result")


class HookError(Exception):
    """Its cause was raised under a hook. The fault may yet be the caller's."""


@contextmanager
def under_hooks() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if isinstance(error, Exception) or type(error).__name__ == "PanicException":  # Rust's is no Exception
            raise HookError from error
        raise


class Fallback:
    """Whether the hooks into one `library` still serve. They are known to fit its versions `below` this one."""

    def __init__(self, library: str, below: str, cost: str) -> None:
        self._library, self._below, self._cost = library, below, cost
        self._failures: list[BaseException | None] = []
        self._trying: set[int] = set()  # threads

    @property
    def is_taken(self) -> bool:
        return bool(self._failures) or threading.get_ident() in self._trying

    def either(self, hooked: Callable[..., Result], plain: Callable[..., Result], *arguments: Any) -> Result:
        """The hooks are blamed, and given up, only if `plain` succeeds where `hooked` has failed."""
        if self.is_taken:
            return plain(*arguments)
        try:
            return hooked(*arguments)
        except HookError as error:
            cause = error.__cause__
        self._trying.add(thread := threading.get_ident())
        try:
            result = plain(*arguments)
        finally:
            self._trying.remove(thread)
        self.take(cause)
        return result

    def take(self, cause: BaseException | None) -> None:
        """It is logged, since a warning could be hidden by a filter, or turned into an error."""
        from importlib.metadata import version

        self._failures.append(cause)
        if self._failures[0] is cause:
            logging.getLogger("probfat").warning(
                f"probfat's shortcuts do not work with {self._library} {version(self._library)} "
                f"({type(cause).__name__}). Answers are as good without them, but {self._cost}. "
                f'Upgrade probfat, or install "{self._library}<{self._below}".'
            )


NUMBA = Fallback("numba", "0.69", "every new process compiles again, which can take a minute")
NUTPIE = Fallback("nutpie", "0.17", "the first fit of every process takes some seconds longer")
