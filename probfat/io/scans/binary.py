"""Binary formats of height maps."""

import warnings
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from probfat import units
from probfat.errors import InputError
from probfat.io import limits

_X3P_TYPES = {"I": "<i2", "L": "<i4", "F": "<f4", "D": "<f8"}


class RawScan(NamedTuple):
    """Heights as [row, column] in `height_unit`, and the pixel in mm, as far as the file says."""

    heights: np.ndarray
    pixel: tuple[float, float] | None = None
    height_unit: str | None = None


def read_npy(path: Path) -> RawScan:
    return RawScan(np.load(path, mmap_mode="r", allow_pickle=False))


def read_tiff(path: Path) -> RawScan:
    """The resolution tags are left alone: programs fill them with a screen's 72 dots an inch."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        limits.require_within(file.series[0].size, limits.PIXELS, "pixels")
        return RawScan(np.squeeze(file.asarray()))


def read_x3p(path: Path) -> RawScan:
    """ISO 25178-72. SurfaceTopography refuses files with a nested folder or an empty offset, which are common."""
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.require_within(unpacked // limits.MEGABYTE, limits.TEXT_BYTES // limits.MEGABYTE, "MB unpacked")
        main = min((name for name in archive.namelist() if PurePosixPath(name).name == "main.xml"), key=len)
        root, folder = ElementTree.fromstring(archive.read(main)), PurePosixPath(main).parent

        def text(place: str) -> str:
            return (root.findtext(".//" + "/".join(f"{{*}}{tag}" for tag in place.split("/"))) or "").strip()

        shape = int(text("SizeY")), int(text("SizeX"))
        if link := text("PointDataLink"):
            heights = np.frombuffer(archive.read(str(folder / link)), _X3P_TYPES[text("CZ/DataType")])
        else:
            heights = np.array([float(datum.text or "nan") for datum in root.iterfind(".//{*}Datum")])
        heights = heights * float(text("CZ/Increment") or 1)
        if link := text("ValidPointsLink"):
            valid = np.unpackbits(np.frombuffer(archive.read(str(folder / link)), np.uint8), bitorder="little")
            heights = np.where(valid[: len(heights)], heights, np.nan)
    return RawScan(heights.reshape(shape), (1e3 * float(text("CX/Increment")), 1e3 * float(text("CY/Increment"))), "m")


def read_instrument(path: Path) -> RawScan:
    try:
        from SurfaceTopography import open_topography
        from SurfaceTopography.Exceptions import CannotDetectFileFormat
    except ImportError:
        raise InputError(
            f"a {path.suffix} file needs the extra [scans]. Install its library: pip install SurfaceTopography"
        ) from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            reader = open_topography(str(path))
        except CannotDetectFileFormat:  # its text is the complaint of every reader that was tried
            raise InputError(
                "the scan cannot be read: it is damaged or of an unknown format. Export it again, or as a text matrix."
            ) from None
        # The default channel is only the first, and may hold a phase or a voltage.
        channel = next(filter(_holds_heights, reader.channels), None) or reader.default_channel
        sizes = {} if channel.physical_sizes else {"physical_sizes": channel.nb_grid_pts}
        surface = reader.topography(channel_index=channel.index, **sizes)
        # The library's order is x, y.
        heights: np.ndarray = np.ma.filled(np.ma.array(surface.heights(), dtype=float, copy=True), np.nan).T
        reader.close()
    # A channel that is not a height has its own unit apart, or a pair of units: the plane's and its own.
    lateral, vertical = surface.unit if isinstance(surface.unit, tuple) else (surface.unit, channel.data_unit)
    lateral = "Å" if lateral == "A" else lateral
    vertical = lateral if _holds_heights(channel) else vertical or "counts"
    if not (channel.physical_sizes and lateral and heights.ndim == 2):
        return RawScan(heights, None, vertical)
    across, down = (size * units.scale(lateral, "length") for size in surface.pixel_size)
    return RawScan(heights, (across, down), vertical)


def _holds_heights(channel: Any) -> bool:
    return channel.is_height_channel and not isinstance(channel.unit, tuple)
