"""Fits as netCDF: groups of arrays in ArviZ's layout, and one JSON record."""

import copy
import hashlib
import io
import json
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from probfat.errors import InputError
from probfat.io import limits
from probfat.io.stamps import stamp_of
from probfat.io.writers import to_json

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
Groups = dict[str, dict[str, np.ndarray]]

_CHECKSUM = "probfat_checksum"
_DIMENSIONS = {
    "posterior": ("chain", "draw"),
    "sample_stats": ("chain", "draw"),
    "log_likelihood": ("chain", "draw", "test"),
    "observed_data": ("test",),
    "constant_data": ("test",),
    "notches": ("notch",),
    "weighted_draws": ("draw",),
}


def as_tree(record: dict[str, Any], groups: Groups) -> "xr.DataTree":
    import xarray as xr

    attributes = {"probfat_format_version": FORMAT_VERSION, "probfat": to_json(record, indent=None)}
    nodes = {"/": xr.Dataset(attrs=attributes)}
    for group, arrays in groups.items():
        data = xr.Dataset({name: (_DIMENSIONS[group], values) for name, values in arrays.items()})
        nodes[group] = data.assign_coords({name: np.arange(size) for name, size in data.sizes.items()})
    return xr.DataTree.from_dict(nodes)


def write_fit(path: Path, record: dict[str, Any], groups: Groups) -> None:
    checked = {f"/{group}": {name: {"fletcher32": True} for name in arrays} for group, arrays in groups.items()}
    tree = as_tree(record, groups)
    # Release 0.1.0 wrote no checksum. Every group holds a copy, so that no damage makes a file pass for one of those.
    checksum = _checksum(FORMAT_VERSION, tree.attrs["probfat"], groups)
    for node in tree.subtree:
        node.attrs[_CHECKSUM] = checksum
    # Built in memory, because HDF5 can crash the interpreter when a disk fills under it.
    buffer = io.BytesIO()
    tree.to_netcdf(buffer, engine="h5netcdf", encoding=checked)
    path.write_bytes(buffer.getvalue())


def _checksum(version: int, record: str, groups: Groups) -> str:
    """SHA-256 of the record, and of each array's name, shape and values as little-endian doubles."""
    digest = hashlib.sha256(f"{version}\n{record}".encode())
    for group in sorted(groups):
        for name, values in sorted(groups[group].items()):
            digest.update(f"\n{group}/{name} {np.shape(values)}\n".encode())
            digest.update(np.ascontiguousarray(values, "<f8").tobytes())
    return digest.hexdigest()


def read_fit(path: Path) -> tuple[dict[str, Any], Groups]:
    limits.require_file(path, limits.TEXT_BYTES)
    return copy.deepcopy(_content(path.absolute(), stamp_of(path).digest))


@lru_cache(maxsize=8)
def _content(path: Path, digest: str) -> tuple[dict[str, Any], Groups]:
    """Remembered by the file's digest, since every part of a fleet names the same few fits."""
    import h5py  # netCDF-4 is HDF5, and xarray takes a second longer to start

    foreign = InputError("this is not a fit saved by probfat. Name the fit.nc that `probfat fit` wrote.")
    if not h5py.is_hdf5(path):
        raise foreign
    try:
        with h5py.File(path, "r", locking=False) as file:
            if "probfat" not in file.attrs:
                raise foreign
            if (version := int(np.ravel(file.attrs["probfat_format_version"])[0])) > FORMAT_VERSION:
                raise InputError("this fit was saved by a newer probfat. Upgrade probfat to open it.")
            text = file.attrs["probfat"]
            groups = {
                group: {name: array[()] for name, array in file[group].items() if name not in dimensions}
                for group, dimensions in _DIMENSIONS.items()
                if group in file
            }
            checksums = {node.attrs.get(_CHECKSUM) for node in (file, *(file[group] for group in groups))}
        if checksums != {None} and checksums != {_checksum(version, text, groups)}:
            raise InputError(
                "the file is damaged, or was edited: it does not match its checksum. "
                "Copy it again, or run the fit again."
            )
        record = json.loads(text)
        for group in {"posterior", "weighted_draws"} & groups.keys():
            if not all(np.isfinite(groups[group][name]).all() for name in record["parameters"]):
                raise ValueError("draws are not finite")
        if "sample_stats" in groups:
            groups["sample_stats"]["diverging"] = groups["sample_stats"]["diverging"].astype(bool)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError):
        raise InputError("the file is cut short or damaged. Copy it again, or run the fit again.") from None
    return record, groups
