"""A model's table that may also name a library entry, and that hands its parameters to a life method."""

from typing import Any, ClassVar

from pydantic import Field

from probfat.errors import InputError
from probfat.inference.measured import MeasuredFit
from probfat.life.library import library_entry
from probfat.life.parameters import Parameters
from probfat.settings import KeyedError, keyed
from probfat.studies.model_table import ModelTable


class CalibrationTable(ModelTable):
    """`key` is the table's name. `kinds` are the kinds of fit that serve, and `fixed_keys` those that a fit settles."""

    fit_kind = MeasuredFit
    key: ClassVar[str]
    kinds: ClassVar[tuple[str, ...]]
    fixed_keys: ClassVar[tuple[str, ...]] = ()

    library: str | None = Field(default=None, description="A built-in entry, whose keys this table may override.")

    def __init__(self, /, **values: Any) -> None:
        if isinstance(name := values.get("library"), str):
            try:
                if other := [key for key in ("data", "fit") if key in values]:
                    raise InputError(f"and {other[0]} are two sources. Keep one.")
                values = library_entry(self.key, name) | values
            except InputError as error:
                raise KeyedError(*keyed("library", error)) from None
        super().__init__(**values)

    def prepare(self) -> None:
        super().prepare()
        if self._fit is not None:
            if self._fit.record["kind"] not in self.kinds:
                raise KeyedError(
                    ("fit", f"is of another kind: {self._fit.record['description']}. Name the right file.")
                )
            if stray := self.given(*self.fixed_keys):
                raise KeyedError(*((key, "is fixed by the saved fit. Leave it out, or fit again.") for key in stray))

    def require(self, *keys: str) -> None:
        """Of parameters that are written out."""
        if self.tests is None and (missing := [key for key in keys if not self.given(key)]):
            raise KeyedError(*((key.rstrip("_"), "is missing. Add it.") for key in missing))

    def parameters(self, seed: int, *also: str, **scales: float) -> Parameters:
        """`also` are keys that count beside a fit too."""
        written = {key.rstrip("_"): getattr(self, key) for key in self.given(*self.written_keys, *also)}
        return Parameters(self.key, written, self.fitted(seed), scales)
