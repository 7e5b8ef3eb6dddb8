"""Readers of the tests that calibrate a notch factor, whether they give Kf or lives."""

from functools import partial
from typing import Any

from probfat.calibration.notch.tests import Outcomes, read_all_notches, read_cracked_notches
from probfat.calibration.roughness.line import read_rough_plates
from probfat.errors import require_choice
from probfat.io.measurements import Measurements
from probfat.io.notch_factor_tests import read_outcomes
from probfat.io.tables.reader import ReadOptions
from probfat.read_settings import READ_KEYS
from probfat.studies.plain_curve import plain_curve, worked_back


def read_notch_tests(source: Any, *, curve: Any = None, depth_rule: str | None = None, **keys: Any) -> Measurements:
    """Read notched tests, each with the notch that cracked.

    Parameters
    ----------
    source : path, DataFrame or dict of columns
        One row for each test: radius and kt, or width, height and depth; with q, kf or a life.
    curve : Fit, SNCurve, path or str, optional
        The plain material's curve, to work back from lives to Kf: a fit or its file, a study file, or a library
        entry. Each life then needs its nominal stress.
    depth_rule : "plane" or "rim", optional
        What the depths were measured from, if the table does not say.
    **keys
        The options of `read_sn`. `unit` is that of the lengths, which are in mm without one.

    Returns
    -------
    Measurements
        For the `fit` of `LogPeterson` or `BetaPeterson`.

    Examples
    --------
    >>> tests = {"radius [mm]": [0.1, 0.2, 0.5, 1], "kt": [3, 2.6, 2.1, 1.8], "kf": [1.7, 1.9, 1.8, 1.7]}
    >>> probfat.read_notch_tests(tests)
    Measurements(4 tests, 0 run-outs; root radius 0.1 to 1 mm)
    """
    return _worked_back(read_cracked_notches(source, *_options(curve, keys), depth_rule), curve)


def read_specimens(
    notches: Any, specimens: Any, *, curve: Any = None, depth_rule: str | None = None, **keys: Any
) -> Measurements:
    """Read specimens that each hold many notches, where it is not known which one cracked.

    Parameters
    ----------
    notches : path, DataFrame or dict of columns
        One row for each notch: its specimen, with radius and kt, or width, height and depth.
    specimens : path, DataFrame or dict of columns
        One row for each specimen: its name, its kf or life, and whether it ran out.
    curve : Fit, SNCurve, path or str, optional
        The plain material's curve, to work back from lives to Kf: a fit or its file, a study file, or a library
        entry. Each life then needs its nominal stress.
    depth_rule : "plane" or "rim", optional
        What the depths were measured from, if the table does not say.
    **keys
        The options of `read_sn`. `unit` is that of the lengths, which are in mm without one.

    Returns
    -------
    Measurements
        For `ExtremeValue.fit`.

    Examples
    --------
    >>> notches = {"specimen": list("AABC"), "radius [mm]": [0.1, 0.2, 0.5, 1], "kt": [3, 2.6, 2.1, 1.8]}
    >>> probfat.read_specimens(notches, {"specimen": list("ABC"), "kf": [1.9, 1.8, 1.6]})
    Measurements(3 tests, 0 run-outs; 4 notches, root radius 0.1 to 1 mm)
    """
    return _worked_back(read_all_notches(notches, specimens, *_options(curve, keys), depth_rule), curve)


def read_roughness(
    source: Any, *, curve: Any = None, metric: str | None = None, cell_size: str | None = None, **keys: Any
) -> Measurements:
    """Read tests of rough plates, each with the roughness of the cell that cracked.

    Parameters
    ----------
    source : path, DataFrame or dict of columns
        One row for each plate: rq or ra, with kf or a life.
    curve : Fit, SNCurve, path or str, optional
        The plain material's curve, to work back from lives to Kf: a fit or its file, a study file, or a library
        entry. Each life then needs its nominal stress.
    metric : "rq" or "ra", optional
        Which to use, if the table has both.
    cell_size : length, optional
        The side of a cell, such as "2 mm", if the table has none.
    **keys
        The options of `read_sn`. `unit` is that of the roughness, which is in µm without one.

    Returns
    -------
    Measurements
        For `RoughnessLine.fit`.

    Examples
    --------
    >>> probfat.read_roughness({"rq [um]": [2, 5, 9, 14, 20], "kf": [1.05, 1.1, 1.24, 1.29, 1.45]})
    Measurements(5 plates, 0 run-outs; Rq 2 to 20 um)
    """
    return _worked_back(read_rough_plates(source, *_options(curve, keys), metric, cell_size), curve)


def _options(curve: Any, keys: dict[str, Any]) -> tuple[ReadOptions, Outcomes]:
    for key in keys:
        require_choice("keyword", key, (*READ_KEYS, "ratio", "runout_at"))
    options = ReadOptions(**{key: keys[key] for key in READ_KEYS if keys.get(key) is not None})
    return options, partial(
        read_outcomes, prefer_lives=curve is not None, ratio=keys.get("ratio"), runout_at=keys.get("runout_at")
    )


def _worked_back(tests: Measurements, curve: Any) -> Measurements:
    if curve is None:
        return tests
    if "cycles" not in tests:
        tests.reading.warnings.append("The tests give no lives, so the curve was not used.")
    return worked_back(tests, *plain_curve(curve))
