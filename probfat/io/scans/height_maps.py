"""Height maps, from arrays, text, .npy, TIFF and instrument files."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError, located
from probfat.formatting import number
from probfat.io import limits
from probfat.io.scans.binary import RawScan, read_instrument, read_npy, read_tiff, read_x3p
from probfat.io.scans.text import read_scan_text
from probfat.io.tables.table import Reading
from probfat.numerics.arrays import Floats

_READERS = {".npy": read_npy, ".tif": read_tiff, ".tiff": read_tiff, ".x3p": read_x3p}
_TEXT = (".txt", ".csv", ".tsv", ".xyz", ".asc", ".dat", "")
_NO_HEIGHT = 1e20  # instruments write 1e38 and the like for a dropout
_LARGEST_PIXEL, _SMALLEST_PIXEL, _FEWEST_PIXELS = 10.0, 1e-6, 8


@dataclass(frozen=True, eq=False)
class HeightMap:
    """`heights` in mm, [row, column], with pits negative and NaN where missing. x runs along a row.

    `pixel` is the spacing in x and in y, in mm.
    """

    heights: Floats
    pixel: tuple[float, float]
    reading: Reading


def read_scan(source: Any, pixel: str | None = None, height_unit: str | None = None) -> HeightMap:
    """`pixel` is "7.66 um" or "5 x 10 um". Both options override what the file says."""
    is_file = isinstance(source, str | os.PathLike)
    reading = Reading(os.path.normpath(source) if is_file else "the scan")
    with located(reading.source):
        raw = _read_file(Path(source), reading) if is_file else RawScan(np.asarray(source))
        if raw.heights.ndim != 2 or min(raw.heights.shape) < _FEWEST_PIXELS or raw.heights.dtype.kind not in "fiu":
            raise InputError(
                f"a scan is one matrix of heights, at least {_FEWEST_PIXELS} by {_FEWEST_PIXELS}, and this has the "
                f"shape {raw.heights.shape}. Export the height channel alone."
            )
        limits.require_within(raw.heights.size, limits.PIXELS, "pixels")
        spacing = _pixel(pixel, raw.pixel, reading)
        return HeightMap(_in_mm(raw.heights, _height_scale(height_unit, raw.height_unit, reading)), spacing, reading)


def _read_file(path: Path, reading: Reading) -> RawScan:
    limits.require_file(path, limits.TEXT_BYTES)
    if path.suffix.lower() in _TEXT:
        return read_scan_text(path, reading)
    try:
        return _READERS.get(path.suffix.lower(), read_instrument)(path)
    except InputError:
        raise
    except Exception as error:  # each format's library has errors of its own
        raise InputError(f"the scan cannot be read ({error}). Export it again, or as a text matrix.") from None


def _pixel(given: str | None, stated: tuple[float, float] | None, reading: Reading) -> tuple[float, float]:
    spacing = stated
    if given is not None:
        with located("`pixel`"):
            parts = re.split(r"\s*(?:[x×]|\bby\b)\s*|,\s+|(?<=[a-zµμ]),", given.strip(), maxsplit=1)
            unit = units.split(parts[-1])[1]
            sizes = [units.quantity(part if units.split(part)[1] else f"{part} {unit}", "length") for part in parts]
        spacing = sizes[0], sizes[-1]
        if stated and not np.allclose(stated, spacing, rtol=0.01, atol=0):
            reading.warnings.append(
                f"The pixel was taken as {given}, though the file says {number(1000 * stated[0])} µm."
            )
    if spacing is None:
        raise InputError('the file gives no pixel size. Give `pixel`, such as "7.66 um" or "5 x 10 um".')
    if not _SMALLEST_PIXEL <= min(spacing) <= max(spacing) <= _LARGEST_PIXEL:
        raise InputError(f"a pixel of {number(max(spacing))} mm is not that of a surface scan. Correct `pixel`.")
    return float(spacing[0]), float(spacing[1])


def _height_scale(given: str | None, stated: str | None, reading: Reading) -> float:
    unit = given or stated
    if unit is None:
        raise InputError("the file gives no unit of height. Give `height_unit`, such as um.")
    if units.kind_of(unit) != "length":
        raise InputError(
            f'the heights are in "{unit}", which is no length: this may be an intensity map. Export the heights, '
            "or give their unit with `height_unit`."
        )
    if given and stated and units.spelling(given) != units.spelling(stated):
        reading.warnings.append(f"The heights were read in {given}, as asked, though the file says {stated}.")
    return units.scale(unit, "length")


def _in_mm(heights: np.ndarray, scale: float) -> Floats:
    """Single precision halves the memory, and is enough once the stand-off has been taken away."""
    sample = np.asarray(heights[:: 1 + len(heights) // 64], dtype=float)
    sample = sample[np.abs(sample) < _NO_HEIGHT]
    offset = float(np.median(sample)) if len(sample) else 0.0
    result, measured = np.empty(heights.shape, np.float32), 0
    for start in range(0, len(heights), 64):
        block = np.asarray(heights[start : start + 64], dtype=float)
        real = np.abs(block) < _NO_HEIGHT
        result[start : start + 64] = (
            (block - offset) * scale if real.all() else np.where(real, block - offset, np.nan) * scale
        )
        measured += int(np.count_nonzero(real))
    if measured < 0.2 * heights.size:
        raise InputError("over 80% of the pixels are missing. Scan again, or crop to the measured area.")
    return result
