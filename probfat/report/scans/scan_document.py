"""The result of a scan, and its plots."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from probfat.formatting import listed, number
from probfat.io.writers import plain, to_json
from probfat.numerics.arrays import Floats
from probfat.report.axes import Axes, prepared
from probfat.report.document import Document, Grid, Plot, Section, facts
from probfat.report.scans.cell_sections import cell_section, cell_table
from probfat.studies.scan import Scan
from probfat.version import __version__

_WORST = 8
_PICTURE_PIXELS = 700
_LENGTHS = ("x", "y", "width", "height", "depth", "radius")
_MAP_FORMAT_VERSION = 1


def plot_heights(scan: Scan, ax: Axes | None = None) -> Axes:
    """The filtered height map, with the worst notches numbered. Reducing it keeps the lowest pixels.

    Parameters
    ----------
    scan : Scan
        The result of `scan`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> y, x = np.mgrid[-60:61, -60:61]
    >>> pit = probfat.scan(-8 * np.exp(-(x**2 + y**2) / 50), pixel="10 um", height_unit="um")
    >>> probfat.plot_heights(pit).images[0].colorbar.ax.get_ylabel()
    'Height [µm]'
    """
    return _map(scan, 1000 * _reduced(scan.heights, np.minimum), ax, "Height [µm]", "viridis", None)


def plot_kt(scan: Scan, ax: Axes | None = None) -> Axes:
    """The map of stress concentration, with the worst notches numbered. Reducing it keeps the highest pixels.

    Parameters
    ----------
    scan : Scan
        The result of `scan`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> y, x = np.mgrid[-60:61, -60:61]
    >>> pit = probfat.scan(-8 * np.exp(-(x**2 + y**2) / 50), pixel="10 um", height_unit="um")
    >>> probfat.plot_kt(pit).images[0].colorbar.ax.get_ylabel()
    'Kt'
    """
    return _map(scan, _reduced(scan.kt, np.maximum), ax, "Kt", "inferno_r", (1, max(scan.kt_max, 1.01)))


def scan_document(scan: Scan) -> Document:
    notches, options, reading = scan.notches, scan.options, scan.source.reading
    count, (rows, columns), pixel = len(notches["id"]), scan.kt.shape, 1000 * np.array(scan.source.pixel)
    headline = f"The largest Kt on the map is {number(scan.kt_max)}. Notches found: {count:,}."
    if count:
        depth = number(1000 * notches["depth"][0], 3)
        headline += f" The worst has a Kt of {number(notches['kt'][0])} by its shape, and is {depth} µm deep."
    cutoff = f"{number(options.cutoff)} mm" if options.cutoff else "none"
    base = "plane through the corners" if options.depth_rule == "plane" else "rim"
    read = {
        "Pixels": f"{columns:,} by {rows:,}, of {number(pixel[0])} by {number(pixel[1])} µm; {scan.missing:,} missing",
        "Sq": f"{number(1000 * scan.sq)} µm, after levelling",
        "Load": f"{number(options.load_direction)}° from x, which runs along a row",
        "Filters": f"median {max(options.median, 1)}, cutoff {cutoff}",
        "Notches": f"Kt above {number(options.thresholds[0])}, area from {number(1e6 * options.thresholds[1], 3)} µm²",
        "Depth": f"below the {base}, {options.depth_from}",
    } | {f"Left out, {why}": listed(list(map(str, ids)), 30) for why, ids in scan.dropped.items()}
    maps: list[Grid | Plot] = [
        Plot("heights", "The filtered heights. Numbers mark the worst notches.", partial(plot_heights, scan)),
        Plot("kt", "The elastic stress concentration.", partial(plot_kt, scan)),
        facts("The scan", read, brief=True),
    ]
    sections = [Section("Maps", maps), *([_worst_section(scan)] if count else [])]
    sections += [cell_section(scan)] if scan.cells else []
    settings = options.model_dump() | dict(zip(("kt_threshold", "min_area"), options.thresholds, strict=True))
    result = {
        "shape": [rows, columns],
        "pixel_um": pixel,
        "missing": scan.missing,
        "sq_um": 1000 * scan.sq,
        "kt_max": scan.kt_max,
        "notches": count,
        "worst": [{name: values[i] for name, values in notches.items()} for i in range(min(count, _WORST))],
        "dropped": scan.dropped,
        "cells": len(scan.cells["rq"]) if scan.cells else None,
        "blur": {f"{name}_um": 1000 * values for name, values in scan.blur.items()} or None,
        "options": settings,
        "assumptions": reading.assumptions,
        "warnings": scan.warnings,
    }
    table = {f"{name} [mm]" if name in _LENGTHS else name: values for name, values in notches.items()}
    return Document(
        f"Scan {Path(reading.source).name}",
        headline,
        scan.warnings,
        reading.assumptions,
        sections,
        plain(result),
        {"notches": table | {"depth_rule": np.full(count, options.depth_rule)}} | cell_table(scan),
        files={"maps.nc": partial(_write_maps, scan, settings)},
    )


def _worst_section(scan: Scan) -> Section:
    notches = scan.notches
    rows = [
        [str(notches["id"][i]), *(number(notches[name][i]) for name in ("x", "y"))]
        + [number(1000 * notches[name][i], 3) for name in _LENGTHS[2:]]
        + [number(notches["kt"][i])]
        for i in range(min(len(notches["id"]), _WORST))
    ]
    header = ["Id", "x [mm]", "y [mm]", *(f"{name.capitalize()} [µm]" for name in _LENGTHS[2:]), "Kt"]
    note = "Width lies across the load, and height along it. Look for dirt in the pictures; `exclude` drops an Id."
    pictures = Plot("worst-notches", "The heights round the worst notches; dark is low.", partial(plot_worst, scan))
    return Section("The worst notches", [pictures, Grid("By Kt", header, rows, note, brief=True)])


def _reduced(values: Floats, keep: Any) -> Floats:
    step = -(-max(values.shape) // _PICTURE_PIXELS)
    for _ in range(2):
        lines = values[::step].copy()
        for offset in range(1, step):
            later = values[offset::step]
            keep(lines[: len(later)], later, out=lines[: len(later)])
        values = lines.T
    return values


def _map(
    scan: Scan, values: Floats, ax: Axes | None, label: str, colours: str, limits: tuple[float, float] | None
) -> Axes:
    ax = prepared(ax, "x [mm]", "y [mm]")
    (rows, columns), (across, down) = scan.kt.shape, scan.source.pixel
    extent = -across / 2, (columns - 0.5) * across, (rows - 0.5) * down, -down / 2
    image = ax.imshow(values, colours, extent=extent, clim=limits)
    ax.figure.colorbar(image, ax=ax, label=label)
    ax.grid(False)
    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85}
    for name, x, y in zip(*(scan.notches[key][:_WORST] for key in ("id", "x", "y")), strict=True):
        ax.plot(x, y, "o", mfc="none", mec="#e53935", ms=9)
        ax.annotate(str(name), (x, y), (7, 5), textcoords="offset points", fontsize=8, bbox=box)
    return ax


def plot_worst(scan: Scan, ax: Axes) -> None:
    ax.set_axis_off()
    notches, (across, down) = scan.notches, scan.source.pixel
    for i in range(min(len(notches["id"]), _WORST)):
        reach = max(
            2.5 * min(max(notches["width"][i], notches["height"][i]), 4 * notches["height"][i]), 10 * max(across, down)
        )
        window = tuple(
            slice(max(round((centre - reach) / step), 0), round((centre + reach) / step) + 1)
            for centre, step in ((notches["y"][i], down), (notches["x"][i], across))
        )
        patch = ax.inset_axes((-0.08 + 0.27 * (i % 4), 0.48 - 0.56 * (i // 4), 0.25, 0.45))
        heights = scan.heights[window]
        patch.imshow(_reduced(heights, np.minimum), aspect=down / across)
        patch.set_title(
            f"{notches['id'][i]}: Kt {notches['kt'][i]:.3g}, {number(1000 * across * heights.shape[1], 2)} µm view",
            fontsize=8,
        )
        patch.set_axis_off()


def _write_maps(scan: Scan, settings: dict[str, Any], path: Path) -> None:
    import h5netcdf

    with path.open("w+b") as stream, h5netcdf.File(stream, "w") as file:
        file.attrs["probfat_format_version"] = _MAP_FORMAT_VERSION
        file.attrs["probfat"] = to_json(
            {"kind": "scan", "options": settings, "versions": {"probfat": __version__}}, None
        )
        file.dimensions = dict(zip("yx", scan.kt.shape, strict=True))
        for axis, step in zip("xy", scan.source.pixel, strict=True):
            file.create_variable(axis, (axis,), data=step * np.arange(len(file.dimensions[axis]))).attrs["units"] = "mm"
        file.create_variable("height", ("y", "x"), data=scan.heights).attrs["units"] = "mm"
        file.create_variable("kt", ("y", "x"), data=scan.kt)
