"""Bring a file, a DataFrame, a dict or an array to sheets of cells."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from probfat.errors import InputError
from probfat.io import limits
from probfat.io.tables.delimited import read_text
from probfat.io.tables.sheet import Cells, Sheet
from probfat.io.tables.workbook import is_workbook, read_workbook


def source_name(source: Any) -> str:
    return os.path.normpath(source) if isinstance(source, str | os.PathLike) else "the table"


def read_sheets(source: Any, encoding: str | None = None, decimal: str | None = None) -> list[Sheet]:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        limits.require_file(path, limits.TEXT_BYTES)
        with path.open("rb") as file:
            if is_workbook(file.read(8)):
                return read_workbook(path.read_bytes())
        return [read_text(path.read_bytes(), encoding, decimal)]
    if hasattr(source, "to_frame") and isinstance(source.name, str):
        source = source.to_frame()
    if hasattr(source, "columns"):
        names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in source.columns]
        if not all(isinstance(name, int) for name in names):
            return [_named_columns(list(map(str, names)), [source[name] for name in source.columns])]
    if isinstance(source, Mapping):
        return [_named_columns(list(map(str, source)), list(source.values()))]
    if isinstance(source, np.ndarray) and source.dtype.names:
        return [_named_columns(list(source.dtype.names), [source[name] for name in source.dtype.names])]
    array = _as_array(source)
    if array.ndim not in (1, 2):
        raise InputError("this is not a table. Give a file name, a DataFrame, a dict of columns or an array.")
    array = array.reshape(-1, 1) if array.ndim == 1 or len(array) == 1 else array
    limits.require_within(array.shape[1], limits.COLUMNS, "columns")
    if array.dtype.kind in "fiu":
        return [_named_columns([""] * array.shape[1], list(array.T))]
    return [Sheet.of_rows(array.tolist())]


def _as_array(values: Any) -> np.ndarray:
    if np.ma.isMaskedArray(values):
        return np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("the rows differ in length. Give every row the same number of cells.") from None
    return array if array.dtype.kind in "fiu" else np.asarray(values, dtype=object)


def _named_columns(names: list[str], columns: list[Any]) -> Sheet:
    arrays = [_as_array(column) for column in columns]
    if any(array.ndim != 1 for array in arrays) or len({len(array) for array in arrays}) != 1:
        raise InputError("the columns are not lists of one length. Give each column one value for each row.")
    limits.require_within(len(arrays[0]), limits.ROWS, "rows")
    return Sheet([Cells.of(array) for array in arrays], np.arange(1, len(arrays[0]) + 1), header=names)
