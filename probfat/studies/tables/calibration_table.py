"""A model's table that hands its parameters to a life method."""

from typing import ClassVar

from probfat.inference.measured import MeasuredFit
from probfat.life.parameters import Parameters
from probfat.settings import KeyedError
from probfat.studies.tables.library_table import LibraryTable


class CalibrationTable(LibraryTable):
    """`kinds` are the kinds of fit that serve, and `fixed_keys` those that a fit settles."""

    fit_kind = MeasuredFit
    kinds: ClassVar[tuple[str, ...]]
    fixed_keys: ClassVar[tuple[str, ...]] = ()

    def prepare(self) -> None:
        super().prepare()
        if self._fit is not None:
            if self._fit.kind not in self.kinds:
                raise KeyedError(("fit", f"is of another kind: {self._fit.description}. Name the right file."))
            if stray := self.given(*self.fixed_keys):
                raise KeyedError(*((key, "is fixed by the saved fit. Leave it out, or fit again.") for key in stray))

    def require(self, *keys: str) -> None:
        """Of parameters that are written out."""
        if self.tests is None and (missing := [key for key in keys if not self.given(key)]):
            raise KeyedError(*((key.rstrip("_"), "is missing. Add it.") for key in missing))

    def parameters(self, seed: int, *also: str, **scales: float) -> Parameters:
        """`also` are keys that count beside a fit too."""
        written = {key.rstrip("_"): getattr(self, key) for key in self.given(*self.written_keys, *also)}
        return Parameters(self.library_table, written, self.fitted(seed), scales)
