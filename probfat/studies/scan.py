"""A scan from its file to its notches."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, StrictInt

from probfat import progress, units
from probfat.errors import InputError, located
from probfat.formatting import counted, listed, number, percent
from probfat.io.scans.height_maps import HeightMap, read_scan
from probfat.notebook import Shown
from probfat.numerics.arrays import Flags, Floats
from probfat.settings import Converted, FixedPositive, KeyedError, Settings, Takes, fixed_in, one_of
from probfat.studies.scan_cells import blur_study, cells_of
from probfat.surface.coarsening import coarsened
from probfat.surface.levelling import fill, level
from probfat.surface.median import median_filter
from probfat.surface.notch_metric import inclined_kt, root_radius
from probfat.surface.regions import corner_plane, find_regions, rim_heights
from probfat.surface.stress_map import stress_map

# The least Kt and area in mm^2: 4 and 36 of the published scans' pixels of 7.66 micrometres.
PRESETS = {"polished": (1.1, 4 * 0.00766**2), "grit-blasted": (1.3, 36 * 0.00766**2)}
_FEWEST_PIXELS, _FEWEST_COARSE_PIXELS = 3, 8
_STEEPEST = 0.3
_DIRT_FOOT = 6  # pixels


def _direction(value: Any) -> float:
    text = str(value).strip().lower()
    try:
        return (
            {"x": 0.0, "y": 90.0}[text]
            if text in ("x", "y")
            else units.quantity(text.removesuffix("deg").rstrip("° "), None)
        )
    except InputError:
        raise InputError(f'"{value}" is no direction. Give x, y, or degrees from x towards y.') from None


def _cutoff(value: Any) -> float | None:
    length = None if str(value).lower() == "none" else units.quantity(value, "length")
    if length is not None and length <= 0:
        raise InputError('must be a length above 0, or "none".')
    return length


class ScanOptions(Settings):
    pixel: Annotated[str | None, Takes("length, or two")] = Field(
        default=None, description='Such as `"7.66 um"` or `"5 x 10 um"`, unless the scan states it.'
    )
    height_unit: str | None = Field(default=None, description="The unit of the heights, unless the scan states it.")
    load_direction: Annotated[Converted[float], PlainValidator(_direction), Takes("`x`, `y`, or degrees")] = Field(
        default=0.0, description="x runs along a row, and degrees from x towards y."
    )
    resolution: Annotated[Converted[float | None], fixed_in("length", positive=True)] = Field(
        default=None, description="Averages the pixels to this size, a whole multiple of their own."
    )
    median: StrictInt = Field(default=3, ge=0, le=25, description="The median filter's size in pixels; 1 for none.")
    cutoff: Annotated[Converted[float | None], PlainValidator(_cutoff), Takes('length, or `"none"`')] = Field(
        default=8.0, description="The wavelength that the high-pass filter halves."
    )
    preset: Annotated[str, one_of("preset", PRESETS)] = Field(
        default="polished", description="Sets `kt_threshold` and `min_area` for a finish."
    )
    kt_threshold: FixedPositive | None = Field(
        default=None, description="The least Kt of a notch's pixels, instead of the preset's."
    )
    min_area: Annotated[Converted[float | None], fixed_in("area", positive=True)] = Field(
        default=None, description="The least area of a notch, instead of the preset's."
    )
    height_threshold: Annotated[Converted[float], fixed_in("length")] = Field(
        default=0.001, description="Notches lie below this height."
    )
    depth_rule: Annotated[str, one_of("depth rule", ("plane", "rim"))] = Field(
        default="plane",
        description="Depth is measured below the plane through the scan's corners, or below the notch's own rim. "
        "For a file, it says how that was measured.",
    )
    depth_from: Annotated[str, one_of("source of depth", ("filtered", "unfiltered"))] = Field(
        default="filtered", description="`unfiltered` keeps what the median filter takes off a sharp root."
    )
    dirt_height: Annotated[Converted[float | None], fixed_in("length", positive=True)] = Field(
        default=None, description="Grains this far above the surface are cut out with their foot, and filled."
    )
    max_aspect: FixedPositive | None = Field(
        default=None, description="For replicas: drops regions this many times wider than high."
    )
    exclude: list[int] = Field(default=[], description="Ids of notches to leave out.")

    def prepare(self) -> None:
        if self.median > 1 and self.median % 2 == 0:
            raise KeyedError(("median", "must be odd, so that it has a middle pixel."))
        if self.kt_threshold is not None and self.kt_threshold <= 1:
            raise KeyedError(("kt_threshold", "must be above 1, the Kt of a flat surface."))

    @property
    def thresholds(self) -> tuple[float, float]:
        return self.kt_threshold or PRESETS[self.preset][0], self.min_area or PRESETS[self.preset][1]


class RoughnessOptions(ScanOptions):
    cell_size: Annotated[float | None, fixed_in("length", positive=True)] = Field(
        default=None, description="Also give Ra and Rq in cells of this size."
    )
    blur: list[Annotated[float, fixed_in("length", positive=True)]] = Field(
        default=[], description="Full widths at half maximum, for the study of blurring."
    )

    def prepare(self) -> None:
        super().prepare()
        if self.blur and self.cell_size is None:
            raise KeyedError(("blur", "shows how the cells' roughness changes. Give a cell size too."))


@dataclass(frozen=True, eq=False)
class Scan(Shown):
    """A surface's map of stress concentration, and its notches.

    Attributes
    ----------
    heights : ndarray
        The filtered heights in mm, as [row, column].
    kt : ndarray
        The elastic stress concentration at each pixel.
    sq : float
        The root mean square height after levelling, in mm.
    kt_max : float
        The largest Kt on the map, away from its edges.
    notches : dict of ndarray
        A column for each measure, worst notch first: `id`, `kt`, and `x`, `y`, `width`, `height`, `depth` and `radius`
        in mm, and `inclination` in degrees. `pandas.DataFrame` takes it.
    cells : dict of ndarray
        With a cell size, each cell's `x`, `y`, `ra` and `rq` in mm.
    warnings : list of str
        What limits the result.

    Examples
    --------
    >>> import numpy as np
    >>> y, x = np.mgrid[-60:61, -60:61]
    >>> pit = probfat.scan(-8 * np.exp(-(x**2 + y**2) / 50), pixel="10 um", height_unit="um")
    >>> pit.notches["x"], pit.notches["depth"].round(3)
    (array([0.6]), array([0.008]))
    """

    source: HeightMap
    options: ScanOptions
    heights: Floats
    kt: Floats
    missing: int
    sq: float
    kt_max: float
    notches: dict[str, np.ndarray]
    dropped: dict[str, list[int]]
    warnings: list[str]
    cells: dict[str, Floats]
    blur: dict[str, Floats]

    def __repr__(self) -> str:
        return f"Scan({counted(len(self.notches['id']), 'region')} of interest, largest Kt {number(self.kt_max)})"


def scan(source: Any, **options: Any) -> Scan:
    """Map the stress concentration of a surface from its heights, and measure its notches.

    Parameters
    ----------
    source : path or 2-D array
        Heights, with pits negative and NaN where missing: text, xyz, .npy, TIFF or an instrument's file.
    pixel : str, optional
        The spacing, such as "7.66 um" or "5 x 10 um", unless the file states it.
    height_unit : str, optional
        Such as "um", unless the file states it.
    load_direction : "x", "y" or degrees, default "x"
        x runs along a row.
    cell_size : length, optional
        Also give Ra and Rq in cells of this size.
    **options
        The filters and thresholds of `probfat scan`, such as `cutoff="8 mm"`, `median=3` or `preset="grit-blasted"`.

    Returns
    -------
    Scan
        The maps and the notches.

    References
    ----------
    Rusk, Hoppe, Braisted and Powar, Modeling and Prediction of Corrosion-Fatigue Failures in AF1410 Steel Test
    Specimens, NAWCADPAX/TR-2008/60.

    Examples
    --------
    >>> import numpy as np
    >>> y, x = np.mgrid[-60:61, -60:61]
    >>> pit = probfat.scan(-8 * np.exp(-(x**2 + y**2) / 50), pixel="10 um", height_unit="um")
    >>> pit
    Scan(1 region of interest, largest Kt 1.244)
    """
    return scan_with(source, RoughnessOptions(**options))


def scan_with(source: Any, settings: ScanOptions) -> Scan:
    with progress.step("Reading the scan"):
        surface = read_scan(source, settings.pixel, settings.height_unit)
    with progress.step("Mapping the stress and measuring notches"), located(surface.reading.source):
        return _analysed(_at_resolution(surface, settings.resolution), settings)


def _at_resolution(surface: HeightMap, resolution: float | None) -> HeightMap:
    if resolution is None:
        return surface
    across, down = (max(round(resolution / side), 1) for side in surface.pixel)
    pixel = across * surface.pixel[0], down * surface.pixel[1]
    if any(abs(side / resolution - 1) > 0.02 for side in pixel):
        sides = " x ".join(dict.fromkeys(number(1000 * size) for size in surface.pixel))
        raise InputError(
            f"a resolution of {number(1000 * resolution)} µm is no multiple of the {sides} µm pixel. Give one."
        )
    if min(surface.heights.shape[0] // down, surface.heights.shape[1] // across) < _FEWEST_COARSE_PIXELS:
        raise InputError(f"this resolution leaves fewer than {_FEWEST_COARSE_PIXELS} pixels a side. Give a finer one.")
    if across * down > 1:
        surface.reading.assumptions.append(f"As asked, blocks of {across} by {down} pixels were averaged into one.")
    return HeightMap(coarsened(surface.heights, down, across), pixel, surface.reading)


def _analysed(surface: HeightMap, options: ScanOptions) -> Scan:
    heights, angle = surface.heights, math.radians(options.load_direction)
    missing = np.isnan(heights)
    missing_count, sq = int(np.count_nonzero(missing)), level(heights)
    fill(heights, missing)
    if options.dirt_height:
        flat = stress_map(heights, surface.pixel, 0.0, options.cutoff)[0]
        flat -= np.median(flat[::4, ::4])
        # A grain's foot, left standing, would itself look like a notch.
        from scipy import ndimage  # a tenth of a second, and every report imports this module

        dirt = ndimage.binary_propagation(flat > options.dirt_height, mask=flat > 0.1 * options.dirt_height)
        dirt &= ndimage.binary_dilation(flat > options.dirt_height, iterations=_DIRT_FOOT)
        dirt = ndimage.binary_dilation(dirt, iterations=2)
        surface.reading.assumptions.append(f"{counted(int(dirt.sum()), 'high pixel')} were taken as dirt, and filled.")
        missing |= dirt
        fill(heights, missing)
    cells, blur = {}, {}
    if isinstance(options, RoughnessOptions) and options.cell_size:
        cells = cells_of(heights, missing, surface.pixel, options.cell_size)
        blur = blur_study(heights, missing, surface.pixel, options.cell_size, options.blur)
    smooth = median_filter(heights, options.median)
    filtered, kt = stress_map(smooth, surface.pixel, angle, options.cutoff)
    for_depth = filtered + (heights - smooth) if options.depth_from == "unfiltered" else filtered
    del smooth
    notches, slopes = _notches(filtered, for_depth, kt, missing, surface.pixel, options)
    if unknown := sorted(set(options.exclude) - set(notches["id"].tolist())):
        raise InputError(
            f"there is no notch {unknown[0]} to exclude. Ids change with the options: take them from the same run."
        )
    dropped = {"excluded": np.isin(notches["id"], options.exclude)}
    dropped["too wide for their height"] = notches["width"] > (options.max_aspect or np.inf) * notches["height"]
    keep = ~np.logical_or(*dropped.values())
    inside = tuple(slice(edge, -edge) for edge in _margins(heights.shape, surface.pixel))
    kt_max = float(kt[inside].max(where=~missing[inside], initial=1.0))
    kept = {name: values[keep] for name, values in notches.items()}
    warnings = [
        *surface.reading.warnings,
        *_warnings(kept, slopes[keep], missing_count / heights.size, surface.pixel, options),
    ]
    listed_ids = {why: notches["id"][which].tolist() for why, which in dropped.items() if which.any()}
    return Scan(surface, options, filtered, kt, missing_count, sq, kt_max, kept, listed_ids, warnings, cells, blur)


def _margins(shape: tuple[int, ...], pixel: tuple[float, float]) -> list[int]:
    """Rows and columns at the edges, where mirroring can make a false Kt: 5%, and at most half a millimetre."""
    return [max(min(size // 20, round(0.5 / step)), 1) for size, step in zip(shape, pixel[::-1], strict=True)]


def _notches(
    filtered: Floats, heights: Floats, kt: Floats, missing: Flags, pixel: tuple[float, float], options: ScanOptions
) -> tuple[dict[str, np.ndarray], Floats]:
    (least_kt, least_area), angle = options.thresholds, math.radians(options.load_direction)
    regions = find_regions((kt > least_kt) & (filtered < options.height_threshold), heights, kt, missing, pixel)
    regions = regions.select(regions.measured >= max(least_area / (pixel[0] * pixel[1]) - 1e-6, _FEWEST_PIXELS))
    rim, slopes = rim_heights(heights, regions.row, regions.column, regions.chord(angle), pixel, angle).T
    depth = (
        rim if options.depth_rule == "rim" else corner_plane(heights, regions.row, regions.column)
    ) - regions.lowest
    # One low pixel is a fault of the instrument. A notch on high ground has no depth below the plane: its rim serves.
    depth = np.where(depth > 0, depth, rim - regions.lowest)
    lone = (regions.next_lowest - regions.lowest > 0.8 * (rim - regions.lowest)) & (options.median <= 1)
    real = np.flatnonzero((depth > 0) & ~lone)
    inclination = (regions.direction - angle) % np.pi - np.pi / 2
    notch_kt = inclined_kt(regions.major[real], regions.minor[real], depth[real], inclination[real])
    order = real[np.argsort(-notch_kt, kind="stable")]
    regions, depth, (rows, columns) = regions.select(order), depth[order], _margins(heights.shape, pixel)
    from_edge = [
        np.minimum(at, size - 1 - at) for at, size in zip((regions.row, regions.column), heights.shape, strict=True)
    ]
    return {
        "id": np.arange(1, len(order) + 1),
        "x": regions.column * pixel[0],
        "y": regions.row * pixel[1],
        "width": regions.chord(angle + np.pi / 2),
        "height": regions.chord(angle),
        "depth": depth,
        "inclination": np.degrees(inclination[order]),
        "radius": root_radius(regions.chord(angle), depth),
        "kt": -np.sort(-notch_kt),
        "kt_map": regions.kt,
        "filled_share": 1 - regions.measured / regions.pixels,
        "at_edge": ((from_edge[0] < rows) | (from_edge[1] < columns)).astype(int),
    }, slopes[order]


def _warnings(
    notches: dict[str, np.ndarray], slopes: Floats, missing: float, pixel: tuple[float, float], options: ScanOptions
) -> list[str]:
    found, worst = [], slice(10)
    if (slopes > _STEEPEST).any():
        found.append(
            f"The surface is as steep as {slopes.max():.2g}. Above a slope of {_STEEPEST}, the Kt map errs by over 5%, "
            "and is too low in a lone groove."
        )
    if missing > 0.05:
        found.append(
            f"{percent(missing)} of the pixels are missing, and were filled smoothly: a notch among them is not seen."
        )
    for flagged, cause in (
        (notches["at_edge"] > 0, "lie at the edge, and may be cut off or false"),
        (notches["filled_share"] > 0.1, "have missing pixels, and may be deeper than measured"),
    ):
        if ids := notches["id"][worst][flagged[worst]].tolist():
            found.append(f"Of the worst notches, these {cause}: {listed(list(map(str, ids)), 10)}.")
    if pixel[0] * pixel[1] * _FEWEST_PIXELS > 2 * options.thresholds[1]:
        found.append(
            f"Pixels of {number(1000 * max(pixel), 3)} µm are too coarse for the smallest notches that are looked for."
        )
    return found
