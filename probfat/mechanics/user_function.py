"""Calling a function that a user wrote, and saying what went wrong with it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat.errors import InputError
from probfat.numerics.arrays import Flags, Floats

_OUTSIDE_ITS_DOMAIN = (ArithmeticError, ValueError)


@dataclass(frozen=True)
class UserFunction:
    """In messages, `subject` names the function, and each of `labels` is a format for one of its inputs."""

    function: Callable[..., Any]
    subject: str
    labels: Sequence[str]

    def __call__(self, inputs: Sequence[Floats], numbers: Mapping[str, Any], refused: float = np.nan) -> Floats:
        """At inputs along one axis. Where it raises an error of arithmetic or of range, its value is `refused`."""
        try:
            values = self._values([x.copy() for x in inputs], {key: x * 1.0 for key, x in numbers.items()})
        except Exception:  # it may take only scalars
            values = np.zeros(())
        # np.vectorize cuts every value to a whole number if the first one is, as with a rate of 0 below a threshold.
        if values.shape == inputs[0].shape and values.dtype.kind not in "iu":
            return values.astype(float, copy=False)
        if values.shape not in ((), inputs[0].shape):
            raise InputError(
                f"{self.subject} gives an array of shape {values.shape} for inputs of shape {inputs[0].shape}. "
                "Return one value for each input."
            )
        values = np.empty(len(inputs[0]))
        for i, row in enumerate(np.column_stack(np.broadcast_arrays(*inputs, *numbers.values())).tolist()):
            one = row[: len(inputs)], dict(zip(numbers, row[len(inputs) :], strict=True))
            try:
                values[i] = self._one_value(*one)
            except _OUTSIDE_ITS_DOMAIN:
                values[i] = refused
            except Exception as error:
                raise InputError(f"{self.fault(True, *one)}. Correct it.") from error
        return values

    def fault(self, where: Flags | bool, inputs: Sequence[Any], numbers: Mapping[str, Any]) -> str:
        """What the function does at the first of the inputs that `where` marks."""
        marked, *columns = np.broadcast_arrays(where, *inputs, *numbers.values())
        row = [float(column.flat[marked.argmax()]) for column in columns]
        named = dict(zip(numbers, row[len(inputs) :], strict=True))
        try:
            outcome = f"gives {self._one_value(row[: len(inputs)], named):.4g}"
        except Exception as error:
            outcome = f"raises {type(error).__name__} ({error})"
        labels = [*self.labels, *(f"{key} = {{}}" for key in named)]
        places = ", ".join(label.format(f"{x:.5g}") for label, x in zip(labels, row, strict=True))
        return f"{self.subject} {outcome} at {places}"

    def _one_value(self, inputs: Sequence[float], numbers: Mapping[str, float]) -> float:
        try:
            return self._values(inputs, numbers).item()
        except (TypeError, AttributeError, ZeroDivisionError) as error:  # it may take only arrays
            try:
                return self._values([np.array([x]) for x in inputs], numbers).item()
            except Exception:
                raise error from None

    def _values(self, inputs: Sequence[Any], numbers: Mapping[str, Any]) -> Floats:
        with np.errstate(all="ignore"):
            returned = self.function(*inputs, **numbers)
        values = np.asarray(returned)
        if values.dtype.kind not in "biufc":
            raise TypeError(f"it must return numbers, and returned {returned!r:.40}")
        if values.dtype.kind == "c" or np.ma.is_masked(returned):
            return np.where((values.imag != 0) | np.ma.getmaskarray(returned), np.nan, values.real)
        return values
