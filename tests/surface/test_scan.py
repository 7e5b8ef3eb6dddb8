import sys

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from scipy import ndimage

import probfat
from probfat import InputError
from probfat.surface.median import median_filter
from probfat.surface.notch_metric import inclined_kt, notch_kt, root_radius
from tests.support import reference

RAW = {"median": 1, "cutoff": "none"}


def grid(across=5.0, down=5.0, side=2000):
    """Synthetic surfaces are written on x and y in micrometres, with the origin at the middle pixel."""
    return np.meshgrid(np.arange(-side / 2, side / 2, across), np.arange(-side / 2, side / 2, down))


def pit(x, y, ax=100, ay=100, depth=10):
    return -depth * np.exp(-((x / ax) ** 2) - (y / ay) ** 2)


def scan(heights, pixel="5 um", **options):
    return probfat.scan(heights, pixel=pixel, height_unit="um", **options)


@pytest.mark.parametrize(
    ("direction", "expected"), [("x", 1.125664), ("y", 1), (36.87, 1.089111), ("-36.87°", 1.089111)]
)
def test_grooves(direction, expected):
    x, _ = grid()
    result = scan(np.cos(2 * np.pi * (x + 2.5) / 100), load_direction=direction, **RAW)
    assert result.kt_max == pytest.approx(1 + (expected - 1) * np.cos(np.pi / 20), abs=3e-4)  # no pixel is at the root


@pytest.mark.parametrize(
    ("axes", "pixel", "expected"),
    [
        ((100, 100), (5, 5), 1.190539),
        ((100, 100), (5, 10), 1.190539),
        ((50, 200), (5, 5), 1.439966),
        ((200, 50), (5, 5), 1.060026),
    ],
)
def test_pits(axes, pixel, expected):
    result = scan(pit(*grid(*pixel, side=4000), *axes), f"{pixel[0]} x {pixel[1]} um", **RAW)
    assert result.kt_max == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("degrees", [30, 90, 135])
def test_turning_the_pit_with_the_load_changes_nothing(degrees):
    x, y = grid(side=3000)
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    plain = scan(pit(x, y, 50, 200), depth_rule="rim", **RAW)
    turned = scan(
        pit(x * cosine + y * sine, y * cosine - x * sine, 50, 200), load_direction=degrees, depth_rule="rim", **RAW
    )
    assert turned.kt_max == pytest.approx(plain.kt_max, abs=5e-4)
    for name in ("width", "height", "depth", "kt"):
        assert turned.notches[name] == pytest.approx(plain.notches[name], rel=0.03)
    assert abs(turned.notches["inclination"][0]) < 1
    assert plain.notches["width"] > 4 * plain.notches["height"]


def test_the_high_pass_halves_a_wave_at_the_cutoff():
    x, _ = grid()
    result = scan(np.cos(2 * np.pi * (x + 2.5) / 500), median=1, cutoff="0.5 mm")
    assert 1000 * result.heights.max() == pytest.approx(0.5, rel=2e-3)
    assert 1000 * result.sq == pytest.approx(np.sqrt(0.5), rel=1e-5)


def test_the_notch_metric():
    assert notch_kt(2.0, 2.0, 1.0) == pytest.approx(1 + 2.1 / 2 + 0.27 / 4)  # a hemisphere
    assert root_radius(2.0, 1.0) == 1
    assert inclined_kt(4.0, 1.0, 1.0, np.pi / 4) == pytest.approx(
        (notch_kt(4.0, 1.0, 1.0) + notch_kt(1.0, 4.0, 1.0)) / 2
    )


def test_the_median_is_scipys():
    heights = np.random.default_rng(0).normal(size=(23, 31)).astype(np.float32)
    assert (median_filter(heights, 3) == ndimage.median_filter(heights, 3, mode="nearest")).all()


def test_a_small_pit_in_a_wide_hollow():
    x, y = grid(side=8000)
    flat, hollow = pit(x, y, 50, 50), pit(x, y, 50, 50) + pit(x, y, 1500, 1500, 25)
    on_flat, in_hollow = (scan(heights, depth_rule="rim").notches for heights in (flat, hollow))
    assert on_flat["depth"] == pytest.approx([0.01], rel=0.06)
    for name in ("depth", "kt"):
        assert in_hollow[name] == pytest.approx(on_flat[name], rel=0.1)
    assert scan(flat, **RAW).notches["depth"] == pytest.approx([0.01], rel=1e-3)
    assert scan(hollow, **RAW).notches["depth"] == pytest.approx([0.035], rel=1e-3)
    assert scan(flat, depth_from="unfiltered").notches["depth"] > scan(flat).notches["depth"]


@pytest.mark.parametrize("options", [{}, RAW, {"load_direction": 20}])
def test_tilt_a_bad_pixel_and_dropouts_make_no_notch(options):
    x, y = grid()
    heights = np.tan(np.radians(0.1)) * (x + y) + 25_000
    assert scan(heights, **options).kt == pytest.approx(1, abs=1e-4)
    heights[100, 100] -= 5
    heights[200:230, 150:190], heights[:3, :40] = np.nan, 1e38
    result = scan(heights, **options)
    assert (result.missing, len(result.notches["id"])) == (1320, 0)


def test_a_dropout_in_a_pit_leaves_one_notch_and_a_warning():
    heights = pit(*grid())
    heights[196:205, 196:205] = np.nan
    result = scan(heights)
    assert len(result.notches["id"]) == 1
    assert "may be deeper" in result.warnings[0]


def test_dirt_filters_presets_and_exclusion():
    x, y = grid()
    heights = pit(x - 500, y, 30, 300, 4) + pit(x + 500, y, 40, 40, 5) - pit(x, y - 500, 20, 20, 12)
    found = scan(heights).notches
    cleaned = scan(heights, dirt_height="2 um", max_aspect=6)
    assert len(found["id"]) > 2
    assert cleaned.notches["x"] == pytest.approx([0.5])
    assert len(cleaned.dropped["too wide for their height"]) == 1
    assert scan(heights, exclude=[1]).notches["id"].tolist() == found["id"][1:].tolist()
    assert len(scan(pit(x, y), preset="grit-blasted").notches["id"]) == 0
    assert "steep" in scan(pit(x, y, depth=60)).warnings[0]


def test_every_format_gives_one_result(write, tmp_path):
    x, y = grid(5, 10, 600)
    heights = pit(x - 50, y, 40, 60).round(5)
    heights[3, 4] = np.nan
    np.save("map.npy", heights)
    tifffile.imwrite("map.tif", heights.astype(np.float32))
    points = pd.DataFrame({"x [mm]": x.ravel() / 1000, "y [mm]": y.ravel() / 1000, "z [µm]": heights.ravel()}).sample(
        frac=1, random_state=0
    )
    matrix = pd.DataFrame(heights)
    bare = [
        "map.npy",
        "map.tif",
        write(matrix.to_csv(header=False, index=False), "a.csv"),
        write("Export 7\n" + matrix.to_csv(header=False, index=False, sep=";", decimal=",", na_rep="Bad"), "b.txt"),
        write(matrix.to_csv(sep="\t", na_rep="1e38"), "c.txt"),
        write(points.to_csv(header=False, index=False, sep=" ", na_rep="NaN"), "d.xyz"),
    ]
    header = "# Channel: Height\n# Width: 600 µm\n# Height: 600 µm\n# Value units: nm\n"
    stated = [
        write(points.dropna().to_csv(index=False), "e.csv"),
        write(header + (1000 * matrix).to_csv(header=False, index=False, sep=" ", na_rep="nan"), "f.txt"),
    ]
    expected = scan(heights, "5 x 10 um")
    for result in [*(scan(path, "5um,10um") for path in bare), *map(probfat.scan, stated)]:
        assert (result.missing, result.kt.shape) == (1, (60, 120))
        assert result.kt == pytest.approx(expected.kt, abs=1e-5)


@pytest.mark.parametrize(
    ("file", "shape", "missing", "sq"),
    [
        ("al3d-1.al3d", [296, 200], 0, 0.289822),
        ("sur-2.sur", [484, 563], 117, 0.0171041),
        ("frt-2.frt", [300, 150], 12_314, 8.71655),
        ("sample-land.x3p", [256, 918], 25_292, 33.6403),
    ],
)
def test_instrument_files(file, shape, missing, sq, run):
    result = run("scan", reference(f"data/scans/{file}"), "--json").json
    assert (result["shape"], result["missing"]) == (shape, missing)
    assert result["sq_um"] == pytest.approx(sq, rel=1e-4)


def test_the_command_writes_the_list_and_the_maps(run):
    np.save("map.npy", pit(*grid()))
    result = run("scan", "map.npy", "--pixel", "5um", "--height-unit", "um", "--json", "--out", "o").json
    assert pd.read_csv("o/notches.csv")["depth [mm]"].tolist() == pytest.approx([0.01], rel=0.02)
    with xr.open_dataset("o/maps.nc") as maps:
        assert maps.kt.max() == pytest.approx(result["kt_max"])
        assert maps.x[1] == pytest.approx(0.005)
    both = run("scan", "map.npy", "absent.npy", "--pixel", "5um", "--height-unit", "um", "--json", "--no-report")
    assert (both.code, both.json["scans"][0]["result"]["notches"]) == (1, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pixel": None}, "`pixel`"),
        ({"pixel": "7.66 m"}, "`pixel`"),
        ({"pixel": "7.66"}, "`pixel`"),
        ({"height_unit": None}, "`height_unit`"),
        ({"height_unit": "%"}, "intensity map.*`height_unit`"),
        ({"median": 4}, "odd"),
        ({"load_direction": "z"}, "no direction"),
        ({"exclude": [99]}, "no notch 99"),
    ],
)
def test_refused_options(options, message):
    with pytest.raises(InputError, match=message):
        probfat.scan(pit(*grid(side=500)), **{"pixel": "5 um", "height_unit": "um"} | options)


def test_refused_files(write, monkeypatch):
    rows = ["1 2 3 4 5 6 7 8 9"] * 9
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)
    cases = {
        write("\n".join([*rows, "1 2 3 4 5 6 7 8 x", *rows]), "a.txt"): "row 10.*not a height",
        write("\n".join([*rows, "1 2 3", *rows]), "b.txt"): "row 10 differs",
        write("x,y,z\n0,0,1\n1,0,1\n2.5,1,1\n3,1,1\n9.2,2,1\n", "c.csv"): "not evenly spaced",
        write(b"\x93NUMPY cut", "d.npy"): "cannot be read",
        write(b"II*\0 cut", "e.tif"): "cannot be read",
        write(b"anything", "f.sur"): "pip install SurfaceTopography",
    }
    for path, message in cases.items():
        with pytest.raises(InputError, match=message):
            scan(path)


def test_a_coarser_resolution_averages_blocks_of_pixels():
    heights = pit(*grid(side=1000))
    heights[0, 0] = np.nan
    averaged = np.nanmean([heights[i::2, j::2] for i in (0, 1) for j in (0, 1)], axis=0)
    coarse, expected = scan(heights, resolution="10 um", **RAW), scan(averaged, "10 um", **RAW)
    assert coarse.kt == pytest.approx(expected.kt, abs=1e-5)
    for resolution, message in (("7 um", "no multiple"), ("1 um", "no multiple"), ("500 um", "fewer than 8")):
        with pytest.raises(InputError, match=message):
            scan(heights, resolution=resolution)
