"""CSV and strict JSON."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

_BLOCK_ROWS = 200_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


@dataclass(frozen=True)
class Records:
    """Columns of finite numbers, which JSON shows as a list of objects. They may have millions of rows."""

    columns: Mapping[str, np.ndarray]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


@dataclass(frozen=True)
class Entries:
    """A list whose entries are made one at a time as they are written, so that none need stay in memory."""

    each: Callable[[], Iterable[Mapping[str, Any]]]


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    """Write columns of numbers or text. NaN and infinity become empty cells; text cannot become a formula."""
    import pyarrow as pa
    from pyarrow import csv

    arrays = []
    for values in map(np.asarray, columns.values()):
        if values.dtype.kind in "fiu":
            arrays.append(pa.array(values, mask=~np.isfinite(values)))
        else:
            arrays.append(pa.array([inert(str(value)) for value in values], pa.string()))
    names = [inert(name) for name in columns]
    header = ",".join(n if not set(n) & set(',;"\n\r\t') else '"' + n.replace('"', '""') + '"' for n in names)
    table = pa.table(arrays, names=names)

    def lines(start: int) -> Any:
        text = pa.BufferOutputStream()
        csv.write_csv(table.slice(start, _BLOCK_ROWS), text, csv.WriteOptions(include_header=False))
        return text.getvalue()

    with path.open("wb") as file, ThreadPoolExecutor(pa.cpu_count()) as pool:
        file.write(f"{header}\n".encode())
        file.writelines(pool.map(lines, range(0, len(table), _BLOCK_ROWS)))


def inert(text: str) -> str:
    """Text that a spreadsheet shows and does not run."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS) else text


def write_json(file: IO[bytes], result: Mapping[str, Any], most_records: float = math.inf) -> None:
    """Write one object. `Records` are streamed, or null if they have more than `most_records` rows."""
    streamed = {key: value for key, value in result.items() if isinstance(value, Records | Entries)}
    file.write(to_json({key: value for key, value in result.items() if key not in streamed})[:-2].encode())
    for key, records in streamed.items():
        file.write(f",\n {json.dumps(key)}: ".encode())
        if isinstance(records, Entries):
            file.write(b"[")
            for i, entry in enumerate(records.each()):
                file.write(f"{',' * bool(i)}\n  {to_json(entry, None)}".encode())
            file.write(b"]")
        elif len(records) > most_records:
            file.write(b"null")
        else:
            _write_records(file, records)
    file.write(b"\n}\n")


def _write_records(file: IO[bytes], records: Records) -> None:
    import pyarrow as pa
    import pyarrow.compute as pc

    file.write(b"[")
    for start in range(0, len(records), _BLOCK_ROWS):
        pieces: list[Any] = []
        for name, values in records.columns.items():
            opening = ", " if pieces else ",\n  {"
            pieces += [f"{opening}{json.dumps(name)}: ", pa.array(values[start : start + _BLOCK_ROWS]).cast("string")]
        lines = pc.binary_join_element_wise(*pieces, "}", "")
        text = lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()]
        file.write(text[0 if start else 1 :])
    file.write(b"]")


def to_json(value: Any, indent: int | None = 1) -> str:
    """JSON in which NaN and infinity are null."""
    return json.dumps(plain(value), indent=indent, allow_nan=False)


def plain(value: Any) -> Any:
    """The same data in the types that JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
