"""A user's NumPy function as a life model."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from probfat.errors import InputError
from probfat.life.clock import Clock
from probfat.life.inputs import Inputs, Point
from probfat.numerics.arrays import Flags, Floats
from probfat.settings import Number
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Values
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.model import LOG_LIFE, Chances, Cost

_MOST_SHOWN = 12
_ELEMENTWISE = (
    "It gets arrays, and must return one value for each element: use np.where for if, and np.exp for math.exp."
)


@dataclass(frozen=True, eq=False)
class FunctionOfInputs:
    """`role` is the argument that the function was given as."""

    role: str
    function: Callable[..., Any]
    numbers: Mapping[str, Number]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"{self.role}: must be a function of {', '.join(self.numbers)}.")
        try:
            inspect.signature(self.function).bind(**self.numbers)
        except TypeError as error:
            raise InputError(
                f"{self.role}: its arguments must be named as the inputs are ({', '.join(self.numbers)}), but: {error}."
            ) from None
        except ValueError:  # compiled functions may have no signature
            pass

    def __call__(self, point: Point) -> Floats:
        """In the shape of the point's arrays."""
        arrays = {name: point[number] for name, number in self.numbers.items() if isinstance(number, Distribution)}
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        # Copies, since the function may change them in place.
        arguments = self.numbers | {name: np.broadcast_to(array, shape).flatten() for name, array in arrays.items()}  # type: ignore[operator]
        try:
            with np.errstate(all="ignore"):
                returned = np.ma.asarray(self.function(**arguments))
        except Exception as error:
            raise InputError(
                f"{self.role}: the function raised {type(error).__name__}: {str(error).rstrip('.')}. The first inputs "
                f"were {self.inputs_at(point, 0)}. {_ELEMENTWISE}"
            ) from error
        size = int(np.prod(shape))
        if returned.dtype.kind not in "fiu":
            raise InputError(
                f"{self.role}: the function returned {returned.ravel()[:1].tolist()} for {self.inputs_at(point, 0)}. "
                "It must return real numbers."
            )
        if returned.shape != (size,) and not (returned.ndim == 0 and size == 1):
            raise InputError(
                f"{self.role}: the function returned the shape {returned.shape} for inputs of the shape ({size},), of "
                f"which the first were {self.inputs_at(point, 0)}. {_ELEMENTWISE}"
            )
        return np.ma.filled(returned.astype(float), np.nan).reshape(shape)

    def inputs_at(self, point: Point, index: int) -> str:
        arrays = np.broadcast_arrays(*(point[number] for number in self.numbers.values()))
        pairs = [f"{name} = {array.flat[index]:.6g}" for name, array in zip(self.numbers, arrays, strict=True)]
        return ", ".join(pairs[:_MOST_SHOWN]) + " ..." * (len(pairs) > _MOST_SHOWN)

    def require_elementwise(self, point: Point) -> None:
        """A mean or a maximum over the arrays, or a random number, would give a wrong answer of the right shape."""
        together = self(point)
        for index in range(0, together.size, 100) if together.ndim else ():
            alone = self(point.indexed(slice(index, index + 2)))[0]
            if not np.isclose(alone, together[index], rtol=1e-3, atol=1e-9, equal_nan=True):
                raise InputError(
                    f"{self.role}: the function returned {together[index]:.6g} and then {alone:.6g} for "
                    f"{self.inputs_at(point, index)}. Each value must depend on its own inputs alone: take no mean or "
                    "maximum over the arrays, and make any random number an input."
                )


@dataclass(frozen=True, eq=False)
class FunctionModel:
    """A part whose life is no number or is negative fails at once. `invalid` keeps the first such part, in words."""

    life: FunctionOfInputs
    guide: FunctionOfInputs | None
    clock: Clock
    invalid: list[str] = field(default_factory=list)

    closed_form = held = ()
    can_fail, binning_error = True, 0.0

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs({name: n for name, n in self.life.numbers.items() if isinstance(n, Distribution)}, {})

    def log_life(self, point: Point) -> Floats:
        lives = self.life(point)
        if (bad := _is_invalid(lives)).any() and not self.invalid:
            self.invalid.append(self.first_invalid(point))
        with np.errstate(divide="ignore"):
            return np.log(np.where(bad, 0.0, lives))

    def first_invalid(self, point: Point) -> str:
        """Empty if all these parts have a life."""
        lives = self.life(point)
        found = np.flatnonzero(_is_invalid(lives))
        return f"{lives.flat[found[0]]:.6g} for {self.life.inputs_at(point, found[0])}" if len(found) else ""

    def parts(self, point: Point, level: int) -> Values:
        return {LOG_LIFE: self.log_life(point)}

    def margin(self, point: Point) -> Floats | None:
        return self.guide(point) if self.guide else None

    def chances(self, lines: Lines, survived: float) -> Chances:
        return Chances.since(survived, lambda at: lines.chance_below(lines.parts[LOG_LIFE], at), len(lines))

    def cost(self, level: int) -> Cost:
        return Cost(1.0)


class InvalidLives(FunctionModel):
    """It fails where the function gives no life, so that the integrator finds how likely that is."""

    def log_life(self, point: Point) -> Floats:
        return np.where(_is_invalid(self.life(point)), -np.inf, np.inf)


def _is_invalid(lives: Floats) -> Flags:
    return ~(lives >= 0)
