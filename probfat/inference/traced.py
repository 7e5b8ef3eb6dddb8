"""Run plain NumPy code on PyTensor's variables, so that a formula is written once. Importing this loads PyTensor."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from probfat.errors import InputError
from probfat.inference.algebra import graph_algebra
from probfat.inference.stack import load

pt = load("pytensor.tensor")

# Each of NumPy's and SciPy's functions that PyTensor calls otherwise, or that loses its slope there.
_FUNCTIONS: dict[str, Any] = {
    "subtract": pt.sub,
    "multiply": pt.mul,
    "divide": pt.true_div,
    "negative": pt.neg,
    "absolute": pt.abs,
    "less": pt.lt,
    "less_equal": pt.le,
    "greater": pt.gt,
    "greater_equal": pt.ge,
    "equal": pt.eq,
    "not_equal": pt.neq,
    "hypot": lambda a, b: pt.sqrt(a * a + b * b),
    "logaddexp": lambda a, b: pt.switch(a > b, a, b) + pt.log1p(pt.exp(pt.switch(a > b, b - a, a - b))),
    "log_ndtr": graph_algebra().log_normal_cdf,
}


class _Traced(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, variable: Any) -> None:
        self.variable = variable

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **options: Any) -> Any:
        options.pop("out", None)  # x += y then makes a new x
        if method != "__call__" or options:
            raise TypeError(f"this use of {function.__name__} has no counterpart in PyTensor")
        return _applied(function.__name__, arguments)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function not in (np.where, np.clip, np.max) or options:
            raise TypeError(f"{function.__name__} is not elementwise")
        return _applied(function.__name__, arguments)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("it needs the value of an argument, as an if, math.log and np.asarray do")

    __bool__ = __float__ = __array__ = __getitem__ = __setitem__ = _refuse


def on_variables(function: Callable[..., Any], subject: str, /, **variables: Any) -> Any:
    """The variable, or the dict of them, that `function` makes. `subject` names it in a message."""
    try:
        found = function(**{name: _Traced(variable) for name, variable in variables.items()})
    except (TypeError, AttributeError) as error:
        raise InputError(
            f'"{subject}" cannot be sampled: {error}. Write it with arithmetic and NumPy\'s elementwise functions, '
            "such as np.log, np.maximum and np.where. Maximum likelihood takes any function."
        ) from error
    return {name: _variable(value) for name, value in found.items()} if isinstance(found, dict) else _variable(found)


def _applied(name: str, arguments: tuple[Any, ...]) -> _Traced:
    return _Traced((_FUNCTIONS.get(name) or getattr(pt, name))(*map(_variable, arguments)))


def _variable(value: Any) -> Any:
    """PyTensor would keep a plain number in single precision."""
    return value.variable if isinstance(value, _Traced) else pt.as_tensor(np.asarray(value, dtype=float))
