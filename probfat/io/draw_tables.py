"""Draws of a posterior, as PyMC, bambi, Stan, ArviZ and pandas hand them over."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from probfat.errors import InputError, located
from probfat.io import limits
from probfat.io.tables import numbers
from probfat.io.tables.sheet import Sheet
from probfat.io.tables.sources import read_sheets
from probfat.numerics.arrays import Floats

_CHAIN, _DRAW = (re.compile(rf"\.?({name})(__)?") for name in ("chain", "draw|iter|iteration"))
_MOST_CHAINS, _LONGEST_PREAMBLE = 64, 200
_NETCDF = (b"\x89HDF", b"CDF")


@dataclass(frozen=True)
class DrawTable:
    """One column for each scalar, with the `chains` one after another. NaN stands for a cell that is no number.

    `chains` is 0 where the source does not say in what order its draws were made.
    """

    columns: dict[str, Floats]
    chains: int = 0
    divergences: int = 0
    row_numbers: Floats | None = None


def is_netcdf(path: Path) -> bool:
    limits.require_file(path, limits.TEXT_BYTES)
    with path.open("rb") as file:
        return file.read(4).startswith(_NETCDF)


def read_draws(source: Any) -> DrawTable:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        return _from_netcdf(path) if is_netcdf(path) else _from_sheets(read_sheets(path))
    if isinstance(source, list | tuple) and source and all(isinstance(each, str | os.PathLike) for each in source):
        return _from_files(source)
    if hasattr(source, "children") or hasattr(source, "groups"):  # a DataTree, or an InferenceData
        return _from_groups(source)
    if hasattr(source, "dims"):
        return _from_dataset(source if hasattr(source, "data_vars") else source.to_dataset(name=source.name or "x"))
    if hasattr(source, "reset_index"):
        return _from_sheets(read_sheets(source.reset_index(drop=not any(source.index.names))))
    if isinstance(source, Mapping) and source:
        return _from_arrays(source)
    raise InputError(
        f"a {type(source).__name__} holds no named draws. Give an InferenceData, DataTree, Dataset, DataFrame, "
        "dict of arrays, fit, the name of a .nc or .csv file, or a list of such names."
    )


def _from_files(paths: Sequence[Any]) -> DrawTable:
    """One for each chain, as CmdStan writes them."""
    tables: list[DrawTable] = []
    for path in paths:
        with located(os.path.normpath(path)):
            tables.append(read_draws(path))
            if odd := tables[-1].columns.keys() ^ tables[0].columns.keys():
                raise InputError(f'only it or the first file has "{min(odd)}". Give the chains of one model.')
    columns = {name: np.concatenate([table.columns[name] for table in tables]) for name in tables[0].columns}
    are_alike = len({(table.chains, *map(len, table.columns.values())) for table in tables}) == 1
    chains = len(tables) * max(tables[0].chains, 1) * are_alike
    return DrawTable(columns, chains, sum(table.divergences for table in tables))


def _from_netcdf(path: Path) -> DrawTable:
    import xarray as xr

    try:
        with xr.open_datatree(path) as tree:
            return _from_groups(tree)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError):
        raise InputError("this netCDF file is cut short or damaged. Save it again.") from None


def _from_groups(tree: Any) -> DrawTable:
    groups = list(tree.children) if hasattr(tree, "children") else tree.groups()
    if not groups and hasattr(tree, "data_vars"):
        return _from_dataset(tree)
    if "posterior" not in groups:
        raise InputError(f"there is no posterior among its groups ({', '.join(groups)}). Give the one to use.")
    statistics = tree["sample_stats"] if "sample_stats" in groups else {}
    divergences = int(statistics["diverging"].sum()) if "diverging" in statistics else 0
    return replace(_from_dataset(tree["posterior"]), divergences=divergences)


def _from_dataset(data: Any) -> DrawTable:
    along = [dim for dim in ("chain", "draw") if dim in data.dims] if "draw" in data.dims else []
    along = along or [dim for dim in data.dims if dim in ("sample", "__sample__") or len(data.dims) == 1]
    if not along:
        raise InputError(f'none of its dimensions ({", ".join(data.dims)}) is "draw" or "sample". Rename that one.')
    columns: dict[str, Floats] = {}
    weights = {name: data[name] for name in ("weight", "weights") if name in data.coords}
    for name, array in {**data.data_vars, **weights}.items():
        if set(along) <= set(array.dims) and array.dtype.kind in "fiub":
            array = array.transpose(*along, ...)
            labels = [array[dim].values.tolist() for dim in array.dims[len(along) :]]
            columns |= _scalars(str(name), array.values.reshape(-1, *map(len, labels)), labels)
    if len(along) == 1 and "chain" in data.coords and data["chain"].ndim:
        return _by_chain(DrawTable(columns | {"chain": np.unique(data["chain"].values, return_inverse=True)[1]}))
    return DrawTable(columns, data.sizes["chain"] if "chain" in along else 0)


def _from_arrays(named: Mapping[Any, Any]) -> DrawTable:
    """Each array is [draw, ...], or each is [chain, draw, ...]."""
    arrays: dict[str, Floats] = {}
    for name, values in named.items():
        try:
            arrays[str(name)] = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
        except (TypeError, ValueError):
            raise InputError(f'"{name}" is not an array of numbers. Leave it out.') from None
    first, *other_shapes = {array.shape[:2] for array in arrays.values()}
    chains = first[0] if not other_shapes and len(first) == 2 and first[0] <= min(_MOST_CHAINS, first[1]) else 0
    lengths = {name: array.shape[:1] for name, array in arrays.items()}
    if len(set(lengths.values())) > 1 or () in lengths.values():
        found = ", ".join(f"{name} has {length[0] if length else 1:,}" for name, length in lengths.items())
        raise InputError(f"every variable needs an array with one value for each draw, but {found}.")
    columns: dict[str, Floats] = {}
    for name, array in arrays.items():
        array = array.reshape(-1, *array.shape[2:]) if chains else array
        columns |= _scalars(name, array, [list(range(size)) for size in array.shape[1:]])
    return _by_chain(DrawTable(columns, chains))


def _scalars(name: str, array: Floats, labels: list[list[Any]]) -> dict[str, Floats]:
    """The elements of a vector are named as ArviZ does: slope[steel], or theta[0, 2]."""
    columns = np.moveaxis(array.astype(float), 0, -1)
    return {
        name + f"[{', '.join(str(of[i]) for of, i in zip(labels, index, strict=True))}]" * bool(index): columns[index]
        for index in np.ndindex(columns.shape[:-1])
    }


def _from_sheets(sheets: list[Sheet]) -> DrawTable:
    if len(sheets) != 1 or not sheets[0].columns:
        raise InputError("draws need one table, with a column for each variable. Save that table on its own.")
    (sheet,) = sheets
    first = sheet.columns[0]
    is_comment = first.starting_with("#") & ~first.matching(r"^#(N/A|[A-Z/0]+[!?])$")  # a spreadsheet's error is none
    is_filled = np.any([cells.filled() for cells in sheet.columns], axis=0)
    is_data, names = is_filled & ~is_comment, sheet.header
    if names is None:
        rows = sheet.rows(slice(_LONGEST_PREAMBLE))
        start = next(
            (i for i, row in enumerate(rows) if is_data[i] and any(map(numbers.looks_numeric, row))), len(rows)
        )
        # NumPy writes its header as a comment.
        above = np.flatnonzero(is_data[:start] if is_data[:start].any() else is_filled[:start])
        if not len(above):
            raise InputError("its columns have no names. Put the name of each variable in the first row.")
        names = [cell.lstrip("# ") for cell in rows[above[-1]]]
        is_data[:start] = False
    # Stan's warm-up runs from one comment to this one. In joined files, each chain has its own, and its header.
    adapted = first.starting_with("# Adaptation terminated")
    is_data &= ~np.isin(np.cumsum(is_comment), np.cumsum(is_comment)[adapted] - 1) & ~first.starting_with("lp__")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f'two columns are called "{twice[0]}". Rename one.')
    cells = {name: column.select(is_data) for name, column in zip(names, sheet.columns, strict=True) if name}
    mark = numbers.shown_decimal_mark(list(cells.values())[:20]) or ("," if sheet.separator == ";" else ".")
    columns = {name: numbers.parse_numbers(column, mark) for name, column in cells.items()}
    divergences = int(np.nansum(columns.get("divergent__", 0)))
    lengths = np.unique(np.cumsum(adapted)[is_data], return_counts=True)[1]
    chains = len(lengths) * (len(set(lengths)) == 1 and "divergent__" in columns)
    return _by_chain(DrawTable(columns, chains, divergences, sheet.row_numbers[is_data]))


def _by_chain(table: DrawTable) -> DrawTable:
    """With the number of chains, if a column shows that they are equally long and follow each other."""
    chain, draw = (
        next((table.columns[name] for name in table.columns if pattern.fullmatch(name)), None)
        for pattern in (_CHAIN, _DRAW)
    )
    if chain is None or not len(chain):
        return table
    if draw is not None and len(np.unique([chain, draw], axis=1).T) < len(chain):
        raise InputError("a draw stands in several rows. Give one row for each draw, and a column for each element.")
    lengths = np.unique(chain, return_counts=True)[1]
    if np.ptp(lengths) or len(lengths) > _MOST_CHAINS or (np.diff(chain) < 0).any():
        return table
    return replace(table, chains=len(lengths))
