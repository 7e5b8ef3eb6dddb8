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
from probfat.studies.plain_curve import PlainCurve


def read_notch_tests(source: Any, *, curve: Any = None, depth_rule: str | None = None, **keys: Any) -> Measurements:
    """Read one row for each test: the notch that cracked (radius and kt, or its sizes), with q, kf or a life.

    Lives need their stress, and the plain material's `curve`: a fit or its file, a study file, or a library entry.
    The other keywords are those of `read_sn`.
    """
    return _worked_back(read_cracked_notches(source, *_options(curve, keys), depth_rule), curve)


def read_specimens(
    notches: Any, specimens: Any, *, curve: Any = None, depth_rule: str | None = None, **keys: Any
) -> Measurements:
    """Read all notches of all specimens, and each specimen's kf or life. See `read_notch_tests`."""
    return _worked_back(read_all_notches(notches, specimens, *_options(curve, keys), depth_rule), curve)


def read_roughness(
    source: Any, *, curve: Any = None, metric: str | None = None, cell_size: str | None = None, **keys: Any
) -> Measurements:
    """Read one row for each plate: rq or ra of the cell that cracked, with kf or a life. See `read_notch_tests`."""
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
    return PlainCurve.of(curve).worked_back(tests)
