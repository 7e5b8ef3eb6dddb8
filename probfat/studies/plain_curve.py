"""The plain material's curve, through which test lives are worked back to notch factors."""

import os
from pathlib import Path
from typing import Any

from probfat.calibration.saved import load_fit
from probfat.errors import InputError, located
from probfat.inference.fit import Fit
from probfat.inference.fitting import checked_seed
from probfat.io.measurements import Measurements
from probfat.life.initiation.working_back import with_notch_factors
from probfat.life.loads.loading import Loading
from probfat.life.part import Material, Part
from probfat.life.stress_life.sn_curve import SNCurve
from probfat.option_names import naming_keys
from probfat.settings import relative_to
from probfat.studies.study_file import read_toml
from probfat.studies.tables.curve_tables import CouponTable, StrainLifeCurve

_MEAN_STRESS_KEYS = ("mean_stress", "walker_exponent", "compression_credit")


def worked_back(tests: Measurements, table: Any, material: Material, loading: Any, seed: int) -> Measurements:
    """Tests that give lives get their notch factors; others pass unchanged. `loading` has a loading's keys."""
    if "cycles" not in tests or "kf" in tests:
        return tests

    def response_to(segments: list[Any]) -> Any:
        rule = {key: value for key, value in loading.items() if key in _MEAN_STRESS_KEYS}
        response = table.response(Loading(segments=segments, **rule), material, Part(), seed)
        notes = response.stress.warnings() if hasattr(response, "stress") else []
        tests.reading.warnings += [note for note in notes if note not in tests.reading.warnings]
        return response

    return with_notch_factors(tests, response_to)


def plain_curve(source: Any) -> tuple[Any, Material, dict[str, Any], int]:
    """What `worked_back` needs, from a fit or its file, an `SNCurve`, a study file, or a library entry's name."""
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml":
        with located(os.fspath(source)), relative_to(Path(source).parent):
            return _of_study(read_toml(Path(source)))
    return _table_of(source), Material(), {}, checked_seed(None)


def _table_of(source: Any) -> CouponTable | StrainLifeCurve:
    if isinstance(source, SNCurve):
        return CouponTable(**source.stated)
    if not isinstance(source, Fit | str | os.PathLike):
        raise InputError("the curve must be a fit, a fit's file, a study file or a library entry's name.")
    if isinstance(source, Fit) or Path(source).suffix.lower() == ".nc" or Path(source).is_file():
        fit = source if isinstance(source, Fit) else load_fit(source)
        return (CouponTable if fit.kind == "sn" else StrainLifeCurve)(fit=fit)
    with located("curve"):
        return StrainLifeCurve(library=os.fspath(source))


def _of_study(content: dict[str, Any]) -> tuple[Any, Material, dict[str, Any], int]:
    tables = {key: table for key, table in content.items() if isinstance(table, dict)}
    names = [key for key in ("sn", "strain_life") if key in tables]
    if len(names) != 1:
        raise InputError("a curve's study needs either [sn] or [strain_life]. Give it one.")
    with located(names[0]), naming_keys():
        table = (CouponTable if names == ["sn"] else StrainLifeCurve)(**tables[names[0]])
    return table, Material(**tables.get("material", {})), tables.get("loading", {}), checked_seed(content.get("seed"))
