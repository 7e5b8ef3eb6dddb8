"""What crack geometries and growth laws have in common: named parameters, whose values are arrays that broadcast."""

import inspect
from abc import ABC
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

from probfat.mechanics.user_function import UserFunction

Names = tuple[str, ...]


class Formula(ABC):
    """A subclass needs its `parameters`, and has a class attribute to stand in for each `optional` one."""

    name: ClassVar[str]
    spellings: ClassVar[Names] = ()
    parameters: ClassVar[Names] = ()
    optional: ClassVar[Names] = ()
    quantities: ClassVar[Mapping[str, str]] = {}

    def __init__(self, **values: Any) -> None:
        vars(self).update(values)

    @property
    def numbers(self) -> dict[str, Any]:
        """The values that may differ from crack to crack, as a table does not."""
        return {key: value for key, value in vars(self).items() if key != "table"}

    def having(self, **values: Any) -> Self:
        return type(self)(**vars(self) | values)

    def guarded(self, method: str, noun: str, *inputs: str) -> UserFunction:
        """A method that a user wrote, as a function of its inputs and of this formula's numbers."""
        return UserFunction(
            lambda *x, **numbers: getattr(self.having(**numbers), method)(*x), f'{noun} "{self.name}"', inputs
        )

    @classmethod
    def of_function(cls, function: Callable[..., Any], method: str, inputs: int, **attributes: Any) -> type[Self]:
        """A subclass whose `method` is a plain function. The arguments after its `inputs` are its parameters."""
        try:
            arguments = [*inspect.signature(function).parameters.values()][inputs:]
        except (TypeError, ValueError):  # compiled functions may have no signature
            arguments = []
        named = [one for one in arguments if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]
        attributes |= {
            "name": getattr(function, "__name__", "function").replace("<lambda>", "function"),
            "parameters": tuple(one.name for one in named if one.default is one.empty),
            "optional": tuple(one.name for one in named if one.default is not one.empty),
            method: lambda self, *x: function(*x, **vars(self)),
        }
        return type("PlainFunction", (cls,), attributes)
