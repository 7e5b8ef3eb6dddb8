"""Numbers as people type them: decimal commas, grouped thousands, 1,2E+06, 2 x 10^6."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from probfat.errors import InputError
from probfat.io.tables.sheet import Cells
from probfat.numerics.arrays import Floats

OTHER_MARK = {".": ",", ",": "."}
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_SPACERS = " '’_\u00a0\u202f\u2009"
_SAMPLE = 2000
_NUMERIC = re.compile(
    rf"[>≥±]?=?\s*[-+−–]?\s?[.,]?\d[\d.,{_SPACERS}]*([eEdD][-+−]?\d+|([x×*·]\s*10)?\^?[-+\d{SUPERSCRIPTS}]+)?\s*[-+*%]?"
    r"|\(\d[\d.,]*\)"
)
_RESPELLINGS = (
    ("[−–]", "-"),
    (r"^([-+]) ", r"\1"),
    (r"(\d)[dD]([-+]?\d+)$", r"\1e\2"),  # Fortran
    (r"^\(([\d.,]+)\)$", r"-\1"),  # accountants
    (r"^([\d.,]+)-$", r"-\1"),
)
# A cell's number, and the unit or words behind it.
LEADING_NUMBER = re.compile(
    r"([-+−–]?\s?[.,]?\d(?:[\d.,'’_]|\s(?=\d{3}\b))*(?:[eE][-+−]?\d+|\s*[x×*·]\s*10(?:\^[-+]?\d+|[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+))?)\s*(.*)"
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


def looks_numeric(cell: str) -> bool:
    return len(cell) < 60 and _NUMERIC.fullmatch(cell) is not None


def caret_powers(text: str) -> str:
    """10⁶ as 10^6."""
    plain = str.maketrans(SUPERSCRIPTS, "0123456789-")
    return re.sub(f"[{SUPERSCRIPTS}]+", lambda power: "^" + power[0].translate(plain), text)


def shown_decimal_mark(columns: Iterable[Cells]) -> str | None:
    """The decimal mark that these cells prove, as 1,5 and 1.234.567 do and 1.234 does not."""
    votes: Counter[str] = Counter()
    for cells in columns:
        # Only a number's shape matters, and a column has few shapes.
        shapes = pc.replace_substring_regex(_typed_sample(cells), "[2-9]", "1")
        for shape, count in Counter(shapes.to_pylist()).items():
            digits = _digits_of(shape)
            marks = re.findall(r"[.,]", digits)
            if not marks or _EITHER_WAY.fullmatch(digits):
                continue
            if len(marks) == 1 or re.fullmatch(r"\d{1,3}(([.,])\d{3})+(?!\2)[.,]\d*", digits):
                votes[marks[-1]] += count
            elif re.fullmatch(r"\d{1,3}([.,]\d{3})+", digits):
                votes[OTHER_MARK[marks[0]]] += count
    return votes.most_common(1)[0][0] if votes else None


def presumed_decimal_mark(cells: Cells, separator: str, whole: bool) -> tuple[str, str | None]:
    """The decimal mark where nothing proves it, and what was assumed. `whole` says that the cells are counts."""
    sample = _typed_sample(cells)
    if not pc.any(pc.match_substring_regex(sample, "[.,]")).as_py():
        return ".", None
    typed = list(map(_digits_of, sample.to_pylist()))
    doubtful = [match for digits in typed if (match := _EITHER_WAY.fullmatch(digits))]
    if not doubtful:
        return ".", None
    example, mark = doubtful[0][0], doubtful[0][1]
    plain = [int(digits) for digits in typed if digits.isdecimal()]
    beside_hundreds = bool(plain) and 100 <= min(plain) <= max(plain) < 1000
    if whole or (beside_hundreds and all(len(match[0]) == 5 for match in doubtful)):
        return OTHER_MARK[mark], f"{example} was read as {example.replace(mark, '')} (`decimal` overrides)."
    if (mark == ",") == (separator == ";"):
        return mark, None
    raise InputError(
        f"{example} may be {example.replace(mark, '.')} or {example.replace(mark, '')}. "
        'Name the decimal mark: `decimal="point"` or `decimal="comma"`.'
    )


def parse_numbers(cells: Cells, decimal: str) -> Floats:
    """The cells' values; NaN where a cell is not a finite number."""
    if cells.stored is not None and not np.isnan(cells.stored).any():
        values = cells.stored.copy()
    else:
        values = np.concatenate([np.zeros(0), *(_parse(chunk, decimal) for chunk in cells.text.chunks)])
        if cells.stored is not None:
            values = np.where(np.isnan(cells.stored), values, cells.stored)
    values[np.isinf(values)] = np.nan
    return values


def _typed_sample(cells: Cells) -> pa.ChunkedArray:
    """A sample of the cells that are stored as text."""
    count = len(cells.text)
    sample = np.unique(np.r_[: min(count, _SAMPLE), 0 : count : max(count // _SAMPLE, 1)]).astype(int)
    if cells.stored is not None:
        sample = sample[np.isnan(cells.stored[sample])]
    # Chunk by chunk, since taking from the whole column would first join its chunks.
    ends = np.cumsum([len(chunk) for chunk in cells.text.chunks], dtype=int)
    taken = [
        chunk.take(sample[(end - len(chunk) <= sample) & (sample < end)] - (end - len(chunk)))
        for chunk, end in zip(cells.text.chunks, ends, strict=True)
    ]
    return pa.chunked_array(taken, cells.text.type)


def _digits_of(cell: str) -> str:
    """A number's digits and marks; empty if the cell is no number."""
    if not (looks_numeric(cell) and (match := re.search(r"[.,]?\d[\d.,]*", cell))):
        return ""
    has_power = re.match(r"[eEdD]|\s*[x×*·]\s*10", cell[match.end() :])
    return match[0] + "0000" if has_power else match[0]  # 1.234e5 groups no thousands


def _parse(text: pa.Array, decimal: str) -> Floats:
    if decimal == "." or not pc.any(pc.match_substring(text, ".")).as_py():
        try:
            plain = text if decimal == "." else pc.replace_substring(text, ",", ".")
            return plain.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            pass
    for pattern, replacement in _RESPELLINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    if pc.any(pc.match_substring_regex(text, f"[{SUPERSCRIPTS}^０-９]")).as_py():
        text = pa.array([unicodedata.normalize("NFKC", caret_powers(cell)) for cell in text.to_pylist()], pa.string())
        text = pc.replace_substring_regex(pc.replace_substring_regex(text, r"\s*[x×*·]\s*10\^", "e"), r"^10\^", "1e")
    group = f"[{OTHER_MARK[decimal]}{_SPACERS}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    valid = pc.match_substring_regex(text, rf"^[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$")
    text = pc.replace_substring(pc.replace_substring_regex(text, group, ""), decimal, ".")
    return pc.if_else(valid, text, "nan").cast(pa.float64()).to_numpy(zero_copy_only=False)
