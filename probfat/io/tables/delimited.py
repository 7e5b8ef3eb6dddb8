"""Text tables: find the separator, and split the text into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from probfat.errors import InputError
from probfat.io import limits
from probfat.io.tables.encoding import to_utf8
from probfat.io.tables.numbers import looks_numeric
from probfat.io.tables.sheet import Cells, Sheet

WHITESPACE = " "
_BLOCK_BYTES = 2**23
_SAMPLE_LINES = 400
_COMMA_NUMBER = re.compile(r"[-+−]?(\d+|\d{1,3}(\.\d{3})+)(,\d+)?([eE][-+]?\d+)?")
_WORD_WITH_UNIT = re.compile(r'"[^"]*"|[^\s\[(]+(?:\s*[\[(][^\])]*[\])])*|[\[(][^\])]*[\])]')


def read_text(raw: bytes, encoding: str | None, decimal: str | None) -> Sheet:
    """Split a text file into cells. Time and memory are linear in its size."""
    raw, guessed = to_utf8(raw, encoding)
    lines = raw.count(b"\n") + 1
    limits.require_within(lines, limits.ROWS, "rows")
    head = [line[:5000] for line in raw[: 2**20].decode(errors="ignore").split("\n")[:_SAMPLE_LINES]]
    separator = find_separator(head, decimal)
    if lines <= 2 and len(cells := split_line(head[0], separator)) > 1 and not any(head[1:]):
        if sum(map(looks_numeric, cells)) > len(cells) / 2:  # a history written along one line
            raw = b"\n".join(raw.split(None if separator == WHITESPACE else separator.encode()))
    width = Counter(len(split_line(line, separator)) for line in _data_lines(head)).most_common(1)

    def cells_of(block: tuple[slice, int]) -> list[tuple[list[pa.Array], np.ndarray]]:
        parts = _rows_of(raw[block[0]], block[1], separator, width[0][0] if width else 1)
        return [(_columns(rows, lines), row_numbers) for rows, row_numbers in parts]

    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        parts = [part for block in pool.map(cells_of, _blocks(raw)) for part in block]
    pieces, numbers = [cells for cells, _ in parts], [row_numbers for _, row_numbers in parts]
    columns = [
        Cells(pa.chunked_array([p[i] if i < len(p) else pa.repeat("", len(p[0])) for p in pieces], pa.string()))
        for i in range(max(map(len, pieces), default=0))
    ]
    notes = [f"The file is not UTF-8, and was read as {guessed} (`encoding` overrides)."] if guessed else []
    return Sheet(columns, np.concatenate(numbers or [np.zeros(0, int)]), separator=separator, assumptions=notes)


def split_line(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _data_lines(head: list[str]) -> list[str]:
    """The last lines of the sample in which a cell is a number: titles and notes must not vote."""
    numeric = re.compile(r'(^|[\t;|, ])"?[-+−>]?[\d.,]*\d[\d.,eE+-]*"?\s*($|[\t;|,]|\s[-+\d])')
    lines = [line for line in head if numeric.search(line) and not re.match(r"\s*#\D", line)]
    lines = [line for line in lines if not re.fullmatch(r"[^\W\d][^\d\t;|,]*\d+\W*", line)] or lines  # "Test 7"
    return (lines or [line for line in head if line.strip()])[-60:]


def find_separator(head: list[str], decimal: str | None) -> str:
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?\s*', head[0], re.IGNORECASE):
        return declared[1]
    lines = _data_lines(head)

    def most(holds: list[bool]) -> bool:
        return sum(holds) > len(holds) / 2

    for separator in ";|\t":
        if most([len(split_line(line.strip(" "), separator)) > 1 for line in lines]):
            return separator
    # A comma may be a decimal mark instead, and a space may group thousands. The header tells which.
    titles = [line for line in head if line.strip() and not re.match(r'\s*#?"?[-+−]?[\d.]', line)]
    names = re.sub(r"[\[(].*?[\])]", "", titles[-1]) if titles else ""
    commas = [len(split_line(line, ",")) for line in lines]
    if "," in names and most([count == len(split_line(names, ",")) for count in commas]):
        return ","
    if most([sum(map(looks_numeric, line.split())) > 1 and not re.search(r",\s|\s,", line) for line in lines]):
        return WHITESPACE
    if most([count > 1 for count in commas]):
        one_name = bool(names) and "," not in names and "#" not in names
        one_number = most([_COMMA_NUMBER.fullmatch(line.strip()) is not None for line in lines])
        if not (one_number and (decimal == "," or one_name or len(set(commas)) > 1)):
            return ","
    return "\t"  # one column, whose name may hold spaces


def _blocks(raw: bytes) -> Iterator[tuple[slice, int]]:
    """Whole lines at a time, with the number of the first. The first block, which holds the header, is short."""
    start, number = 0, 1
    while start < len(raw):
        end = raw.find(b"\n", start + (_BLOCK_BYTES if start else 2**16)) + 1 or len(raw)
        if raw.find(b'"', start, end) >= 0 and raw.count(b'"', start, end) % 2:  # a quoted cell runs on
            end = len(raw)
        yield slice(start, end), number
        start, number = end, number + raw.count(b"\n", start, end)


def _rows_of(block: bytes, first: int, separator: str, width: int) -> Iterator[tuple[pa.ListArray, np.ndarray]]:
    """Lists of cells, and their row numbers. Only the top of a file, and quoted text, are split in Python."""
    if separator != WHITESPACE and b'"' in block:
        yield from _quoted_rows(block, separator, first)
        return
    lines = pc.split_pattern(pa.array([block.removesuffix(b"\n")]).cast("string"), "\n").flatten()
    if separator != WHITESPACE:
        rows = pc.split_pattern(lines, separator)
    elif first > 1:
        rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
    else:
        rows = pa.array([_aligned_words(line, width) for line in lines.to_pylist()], pa.list_(pa.string()))
    yield rows, np.arange(first, first + len(rows), dtype=np.int32)


def _quoted_rows(block: bytes, separator: str, first: int) -> Iterator[tuple[pa.ListArray, np.ndarray]]:
    stream = io.TextIOWrapper(io.BytesIO(block), encoding="utf-8", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    try:
        while True:
            rows, numbers = [], []
            for row in islice(reader, 100_000):
                rows.append(["NaN"] if row == [""] else row or [""])  # "" is how pandas writes a lone missing value
                numbers.append(first + reader.line_num - 1)
            if not rows:
                return
            if len(rows) < numbers[-1] - first + 1:
                _require_closed_quotes(rows, numbers, separator)
            yield pa.array(rows, pa.list_(pa.string())), np.array(numbers, dtype=np.int32)
    except csv.Error as error:
        row_number = first + reader.line_num - 1
        raise InputError(f"row {row_number}: {error}. Look for a quotation mark that is never closed.") from None


def _require_closed_quotes(rows: list[list[str]], numbers: list[int], separator: str) -> None:
    """A stray quotation mark would swallow the rows below it without a word."""
    for row, number in zip(rows, numbers, strict=True):
        for cell in row:
            if "\n" in cell and any(sum(map(looks_numeric, s.split(separator))) for s in cell.split("\n")[1:]):
                start = number - cell.rstrip("\n").count("\n")
                raise InputError(f"row {start}: a quotation mark is not closed on its line. Remove or close it.")


def _aligned_words(line: str, width: int) -> list[str]:
    """Split at spaces, but keep column names such as "Max stress [MPa]" whole where the count allows."""
    words = line.split()
    if not words or (any(map(looks_numeric, words)) and '"' not in line):
        return words or [""]
    bare = line.lstrip("# ").strip()
    for names in (re.split(r"\s{2,}|\t", bare), _WORD_WITH_UNIT.findall(bare)):
        if len(names) in (width, width + 1):  # a last column of flags may be mostly blank
            names = [name.strip('"') for name in names]
            return [f"# {names[0]}", *names[1:]] if words[0].startswith("#") else names
    return words


def _columns(rows: pa.ListArray, lines: int) -> list[pa.Array]:
    offsets = rows.offsets.to_numpy()
    lengths = np.diff(offsets)
    limits.require_within(lengths.max(), limits.COLUMNS, "columns")
    limits.require_within(int(lengths.max()) * lines, limits.TEXT_CELLS, "cells")
    cells = pa.concat_arrays([pc.utf8_trim_whitespace(rows.values), pa.array([""])])
    return [cells.take(np.where(i < lengths, offsets[:-1] + i, len(cells) - 1)) for i in range(lengths.max())]
