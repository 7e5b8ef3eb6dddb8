"""Validate predictions against tests, or probfat itself."""

import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from probfat.errors import InputError, located, require_choice
from probfat.inference.fitting import checked_seed
from probfat.io.life_tests import read_life_tests
from probfat.io.tables.reader import ReadOptions
from probfat.io.tables.sources import source_name
from probfat.studies.validation.comparison import Comparison, Gate
from probfat.studies.validation.coverage_gate import CoverageGate
from probfat.studies.validation.predictions import predictions_for
from probfat.studies.validation.ratio_gate import RatioGate
from probfat.studies.validation.suite import Suite

_GATES: dict[str, type[Gate]] = {"ratio": RatioGate, "coverage": CoverageGate}


def validate(
    tests: Any = None,
    *,
    study: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    gate: str | None = None,
    lower: float | None = None,
    upper: float | None = None,
    interval: float | None = None,
    confidence: float | None = None,
    by: str | None = None,
    runout_at: float | str | None = None,
    seed: int | None = None,
    column: Mapping[str, str | int] | None = None,
    unit: str | Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Comparison | Suite:
    """Judge predicted lives against tests; or, without tests, probfat against published numbers and closed forms.

    Parameters
    ----------
    tests : path, DataFrame or dict of columns, optional
        One row for each test: its life, and its predicted median or its study file.
    study : path or dict, optional
        One study that predicts all the tests. A column named by a study key gives each test its value of that key.
    gate : "ratio" or "coverage", default "ratio"
        The criterion. "ratio" bounds test life over predicted median life. "coverage" asks whether the tests follow
        the predicted distributions, which come from studies or from a column log_sd.
    lower, upper : float, default 1 and 4
        For "ratio": the bounds on the ratio's prediction interval.
    interval : float, default 0.9
        For "coverage": the predicted interval whose coverage is judged.
    confidence : float, default 0.95
        Of either gate.
    by : str, optional
        A column that names sets, which are judged apart.
    runout_at : float or "none", optional
        Lives this long are run-outs.
    seed : int, optional
        Fixes every random number.
    column, unit, sheet, decimal, encoding : optional
        As in `read_sn`. The roles are test, predicted, log_sd, study, ratio, runout and name.

    Returns
    -------
    Comparison or Suite
        A `Suite` if there are no tests.

    References
    ----------
    The ratio gate is the criterion of Rusk, Hoppe, Braisted and Powar, Modeling and Prediction of Corrosion-Fatigue
    Failures in AF1410 Steel Test Specimens, NAWCADPAX/TR-2008/60.

    Examples
    --------
    >>> tests = {"test life": [2100, 3900, 8400, 15500, 30500], "predicted life": [1000, 2000, 4000, 8000, 16000]}
    >>> probfat.validate(tests).passed, probfat.validate(tests, lower=0.5, upper=2).passed
    (True, False)
    """
    bounds = {"lower": lower, "upper": upper, "interval": interval, "confidence": confidence}
    if tests is None:
        reading = {"column": column or None, "unit": unit or None, "sheet": sheet, "decimal": decimal}
        others = {"study": study, "gate": gate, "by": by, "runout_at": runout_at, "encoding": encoding}
        if stray := [name for name, value in (bounds | reading | others).items() if value is not None]:
            raise InputError(f"`{stray[0]}` is for a table of tests. Name the file, or leave it out for the suite.")
        return Suite.run(checked_seed(seed))
    judge = _gate(gate or "ratio", {name: value for name, value in bounds.items() if value is not None})
    path = Path(tests) if isinstance(tests, str | os.PathLike) else None
    if path and path.suffix.lower() == ".toml":
        raise InputError(f"{path}: this is a study, and holds no tests. Name the tests, and give this as `study`.")
    options = ReadOptions({**(column or {}), **({"set": by} if by else {})}, unit, sheet, decimal, encoding)
    table = read_life_tests(tests, options, runout_at)
    with located(source_name(tests)):
        predictions = predictions_for(
            table, study, path.parent if path else Path(), seed if seed is None else checked_seed(seed)
        )
        return Comparison(table, predictions, judge)


def _gate(name: str, given: dict[str, float]) -> Gate:
    require_choice("gate", name, _GATES)
    for option in given.keys() - {field.name for field in fields(_GATES[name])}:
        other = next(other for other in _GATES if other != name)
        raise InputError(f'`{option}` belongs to the {other} gate. Leave it out, or give `gate="{other}"`.')
    return _GATES[name](**given)
