"""The [overlay] table: another curve of failure probability, to be drawn beside the result."""

from pydantic import Field, PrivateAttr

from probfat.io.curve_tables import CurveTable, read_curve
from probfat.io.tables import roles
from probfat.read_settings import ReadSettings
from probfat.settings import Source

_LIFE, _PROBABILITY = roles.Role("life", r"life|cycles|hours|flights"), roles.Role("probability", r"probability|pf")


class Overlay(ReadSettings):
    file: Source = Field(description="Columns `life`, in the study's unit of life, and `probability`.")
    label: str = Field(default="Overlay", description="Its name in the legend.")

    _points: CurveTable = PrivateAttr()

    @property
    def points(self) -> CurveTable:
        return self._points

    def prepare(self) -> None:
        self._points = read_curve(self.file, _LIFE, _PROBABILITY, self.read_options)
