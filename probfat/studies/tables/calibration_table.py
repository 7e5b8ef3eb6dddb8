"""A model's table that hands its parameters to a life method."""

from probfat.inference.measured import MeasuredFit
from probfat.life.parameters import Parameters
from probfat.settings import KeyedError
from probfat.studies.tables.model_table import ModelTable


class CalibrationTable(ModelTable):
    fit_kind = MeasuredFit

    def require(self, *keys: str) -> None:
        """Of parameters that are written out."""
        if self.tests is None and (missing := [key for key in keys if not self.given(key)]):
            raise KeyedError(*((key.rstrip("_"), "is missing. Add it.") for key in missing))

    def parameters(self, seed: int, *also: str, **scales: float) -> Parameters:
        """`also` are keys that count beside a fit too."""
        written = {key.rstrip("_"): getattr(self, key) for key in self.given(*self.written_keys, *also)}
        return Parameters(self.library_table, written, self.fitted(seed), scales)
