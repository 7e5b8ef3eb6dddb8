"""A grid of cells, the form that every kind of source is brought to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, SupportsInt

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from probfat.io import limits
from probfat.numerics.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Cells:
    """One column. `stored` has the cells that the source holds as numbers, and NaN for the others."""

    text: pa.ChunkedArray
    stored: Floats | None = None

    @classmethod
    def of(cls, values: Sequence[Any] | np.ndarray) -> "Cells":
        if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
            stored = values.astype(float)
            return cls(pa.chunked_array([pa.array(stored, from_pandas=True).cast("string").fill_null("")]), stored)
        stored = np.array([float(value) if _is_number(value) else np.nan for value in values], dtype=float)
        return cls(pa.chunked_array([pa.array([_as_text(value) for value in values], pa.string())]), stored)

    def __getitem__(self, index: SupportsInt) -> str:
        return self.text[int(index)].as_py()

    def select(self, keep: Flags | slice) -> "Cells":
        text = self.text[keep] if isinstance(keep, slice) else self.text.filter(pa.array(keep))
        return Cells(text, None if self.stored is None else self.stored[keep])

    def filled(self) -> Flags:
        return ~self.equal_to("")

    def equal_to(self, text: str) -> Flags:
        return pc.equal(self.text, text).to_numpy()

    def starting_with(self, *starts: str) -> Flags:
        return np.logical_or.reduce([pc.starts_with(self.text, start).to_numpy() for start in starts])

    def matching(self, pattern: str) -> Flags:
        return pc.match_substring_regex(self.text, pattern, ignore_case=True).to_numpy()


@dataclass(frozen=True)
class Sheet:
    """Columns of equal length, with the row numbers that the user's editor shows.

    `header` is given where the source names its columns itself, as a DataFrame does.
    """

    columns: list[Cells]
    row_numbers: Integers
    name: str = ""
    separator: str = ""
    header: list[str] | None = None
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[Any]], name: str = "") -> "Sheet":
        width = max(map(len, rows), default=0)
        limits.require_within(width, limits.COLUMNS, "columns")
        columns = [Cells.of([row[i] if i < len(row) else "" for row in rows]) for i in range(width)]
        return cls(columns, np.arange(1, len(rows) + 1), name)

    def rows(self, part: slice) -> list[list[str]]:
        return [list(row) for row in zip(*(cells.text[part].to_pylist() for cells in self.columns), strict=True)]


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _as_text(value: Any) -> str:
    if _is_number(value):
        return "" if value != value else f"{float(value):.15g}"
    text = "" if value is None else str(value).strip()
    return "" if text in ("<NA>", "NaT") else text.encode(errors="replace").decode()
