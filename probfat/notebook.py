"""Lets a result draw itself, and show itself in a notebook, without importing the report layer above it."""

from functools import singledispatch
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The modules that register with `plot_of` and `html_of`. The package's top level names them.
drawing_modules: list[str] = []


@singledispatch
def plot_of(result: Any, ax: "Axes | None") -> "Axes":
    raise NotImplementedError(f"no plot is registered for {type(result).__name__}")


@singledispatch
def html_of(result: Any) -> str | None:
    return None  # a notebook then shows the repr


def _load_drawings() -> None:
    for name in drawing_modules:
        import_module(name)


def plot(result: Any, ax: "Axes | None") -> "Axes":
    _load_drawings()
    return plot_of(result, ax)


class Shown:
    def _repr_html_(self) -> str | None:
        _load_drawings()
        return html_of(self)


class Headlined(Shown):
    """Prints as its headline and its warnings. A dataclass keeps this with `repr=False`."""

    def __repr__(self: Any) -> str:
        return "\n".join([self.headline(), *(f"Warning: {warning}" for warning in self.warnings)])
