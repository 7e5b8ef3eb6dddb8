"""Fits as netCDF: groups of arrays in ArviZ's layout, and one JSON record."""

import copy
import hashlib
import io
import json
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from probfat.errors import InputError
from probfat.inference.record import Groups, Record, entries
from probfat.io import limits
from probfat.io.stamps import stamp_of
from probfat.io.writers import to_json

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 2

_CHECKSUM = "probfat_checksum"
_CHAINS = ("chain", "draw")
# Each group's leading axes, and then those of an array for which the record's `dims` names none.
_FORMAT_1 = {
    "posterior": (_CHAINS, ()),
    "sample_stats": (_CHAINS, ()),
    "log_likelihood": (_CHAINS, ("test",)),
    "observed_data": ((), ("test",)),
    "constant_data": ((), ("test",)),
    "notches": ((), ("notch",)),
    "weighted_draws": (("draw",), ()),
}
_AXES = _FORMAT_1 | {"posterior_predictive": (_CHAINS, ("test",)), "prior_predictive": (_CHAINS, ("test",))}
_AXES |= {"prior": (_CHAINS, ()), "predictions": (_CHAINS, ())}


def as_tree(record: Mapping[str, Any], groups: Groups) -> "xr.DataTree":
    """In the oldest format that holds it all, so that as many releases as possible open it."""
    import xarray as xr

    dims, coords = record.get("dims", {}), record.get("coords", {})

    def axes(group: str, name: str, count: int) -> list[str]:
        leading, usual = _AXES.get(group, ((), ()))
        return [*leading, *dims.get(name, usual), *(f"{name}_dim_{i}" for i in range(count))][:count]

    version = FORMAT_VERSION if dims or groups.keys() - _FORMAT_1.keys() else 1
    nodes = {"/": xr.Dataset(attrs={"probfat_format_version": version, "probfat": to_json(record, indent=None)})}
    for group, arrays in groups.items():
        data = xr.Dataset({name: (axes(group, name, values.ndim), values) for name, values in arrays.items()})
        nodes[group] = data.assign_coords({dim: coords.get(dim, np.arange(size)) for dim, size in data.sizes.items()})
    return xr.DataTree.from_dict(nodes)


def write_fit(path: Path, record: Record, groups: Groups) -> None:
    checked = {
        f"/{group}": {name: {"fletcher32": values.ndim > 0} for name, values in arrays.items()}
        for group, arrays in groups.items()
    }
    tree = as_tree(record, groups)
    # Release 0.1.0 wrote no checksum. Every group holds a copy, so that no damage makes a file pass for one of those.
    checksum = _checksum(tree.attrs["probfat_format_version"], tree.attrs["probfat"], groups)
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


def is_saved_fit(path: Path) -> bool:
    import h5py

    with suppress(OSError), path.open("rb") as stream, h5py.File(stream, "r") as file:
        return "probfat" in file.attrs
    return False


def read_fit(path: Path) -> tuple[Record, Groups]:
    limits.require_file(path, limits.TEXT_BYTES)
    return copy.deepcopy(_content(path.absolute(), stamp_of(path).digest))


@lru_cache(maxsize=8)
def _content(path: Path, digest: str) -> tuple[Record, Groups]:
    """Remembered by the file's digest, since every part of a fleet names the same few fits."""
    import h5py  # netCDF-4 is HDF5, and xarray takes a second longer to start

    foreign = InputError(
        "this is not a fit saved by probfat. Name the fit.nc that `probfat fit` wrote. "
        "The draws of another model go in as a posterior."
    )
    if not h5py.is_hdf5(path):
        raise foreign
    try:
        # By its name, HDF5 would refuse a file that xarray or ArviZ holds open with other locks.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            if "probfat" not in file.attrs:
                raise foreign
            if (version := int(np.ravel(file.attrs["probfat_format_version"])[0])) > FORMAT_VERSION:
                raise InputError("this fit was saved by a newer probfat. Upgrade probfat to open it.")
            text = file.attrs["probfat"]
            groups = {
                group: {name: array[()] for name, array in arrays.items() if not array.is_scale}
                for group, arrays in file.items()
                if version > 1 or group in _FORMAT_1
            }
            checksums = {node.attrs.get(_CHECKSUM) for node in (file, *(file[group] for group in groups))}
        if (version > 1 or checksums != {None}) and checksums != {_checksum(version, text, groups)}:
            raise InputError(
                "the file is damaged, or was edited: it does not match its checksum. "
                "Copy it again, or run the fit again."
            )
        record = json.loads(text)
        for group in {"posterior", "weighted_draws"} & groups.keys():
            draws = entries(groups[group], record)
            if not all(np.isfinite(draws[name]).all() for name in record["parameters"]):
                raise ValueError("draws are not finite")
        if "sample_stats" in groups:
            groups["sample_stats"]["diverging"] = groups["sample_stats"]["diverging"].astype(bool)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError):
        raise InputError("the file is cut short or damaged. Copy it again, or run the fit again.") from None
    return record, groups
