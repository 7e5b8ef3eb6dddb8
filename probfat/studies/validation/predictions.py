"""What was predicted for each test: from the table's own columns, or by running studies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from probfat import progress
from probfat.errors import InputError, located
from probfat.formatting import listed
from probfat.inference.fit import Fit
from probfat.io.life_tests import LifeTests
from probfat.life.clock import Clock
from probfat.numerics.arrays import Floats
from probfat.settings import relative_to, source_path
from probfat.studies.overrides import typed_value
from probfat.studies.results.assessment import Assessment
from probfat.studies.results.maintenance_plan import MaintenancePlan
from probfat.studies.results.merged_warnings import merged_warnings
from probfat.studies.running import assess_source
from probfat.studies.study_source import StudySource


@dataclass(frozen=True)
class Predictions:
    """Median lives in the tests' unit, and the probability of failing by each test's life; NaN where unknown."""

    median: Floats
    probability: Floats
    unit: str | None
    seed: int | None = None
    unconverged: dict[str, Fit] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def predictions_for(tests: LifeTests, study: Any, folder: Path, seed: int | None) -> Predictions:
    """`study` predicts every test, or is None. The table's own studies start from `folder`."""
    if study is not None and tests.studies:
        raise InputError("the table names its studies, and so does `study`. Keep one.")
    if study is not None or (tests.studies and tests.predicted is None):
        return _from_studies(tests, study, folder, seed)
    if tests.predicted is None:
        raise InputError(
            "nothing predicts these tests. Add a column of predicted lives or of study files, or give `study`. If "
            'such a column has another name, give `column={"predicted": "NAME"}`.'
        )
    scores = np.log(tests.life / tests.predicted) / (math.nan if tests.log_sd is None else tests.log_sd)
    unused = ["The table's predicted lives were judged, and its studies were not run."] * bool(tests.studies)
    return Predictions(tests.predicted, special.ndtr(scores), tests.unit, warnings=unused)


def _from_studies(tests: LifeTests, study: Any, folder: Path, seed: int | None) -> Predictions:
    median, probability = np.full((2, len(tests)), math.nan)
    unconverged: dict[str, Fit] = {}
    warned, units = {}, set()
    assumed = ["The table's own predicted lives were not used."] * (tests.predicted is not None)
    runs = _runs(tests, study, folder)
    for source, index in runs:
        with progress.step(f"Predicting {tests.names[index[0]]}"), located(f"row {tests.rows[index[0]]}"):
            result = _placed(assess_source, source, seed)
            if isinstance(result, MaintenancePlan):
                raise InputError(f"{source.name} is a maintenance plan, which predicts no life. Use a safe-life study.")
            per_unit = _in_study_unit(tests.unit, result.study.loading.clock)
        units.add(result.study.loading.clock.unit)
        names = listed([tests.names[i] for i in index], 2)
        median[index] = result.median_life / per_unit
        if not isinstance(result, Assessment):
            warned[names] = result.warnings
            continue
        curve = result.curve
        warned[names] = curve.warnings
        if curve.model.inputs.distributions or curve.integral.space.has_knowledge:
            probability[index] = [curve.probability_with_band(life * per_unit) for life in tests.life[index]]
        unconverged |= result.unconverged
        assumed += _assumptions(result)
    assumptions = list(dict.fromkeys(assumed))
    return Predictions(
        median, probability, tests.unit or units.pop(), result.seed, unconverged, assumptions, merged_warnings(warned)
    )


def _runs(tests: LifeTests, study: Any, folder: Path) -> list[tuple[StudySource, list[int]]]:
    """Each distinct study, checked, with the tests that it predicts."""
    by_keys: dict[tuple[str, ...], list[int]] = {}
    for i in range(len(tests)):
        name = tests.studies[i] if tests.studies else ""
        by_keys.setdefault((name, *(values[i] for values in tests.changes.values())), []).append(i)
    runs = []
    for (name, *cells), index in by_keys.items():
        _require_one_condition(tests, index)
        values = {key: cell for key, cell in zip(tests.changes, cells, strict=True) if cell}
        with located(f"row {tests.rows[index[0]]}"):
            with relative_to(folder):
                source = _placed(StudySource.of, source_path(name) if name else study)
            source = _placed(source.changed, {key: typed_value(cell) for key, cell in values.items()}, _label(values))
            _placed(source.checked)
        runs.append((source, index))
    return runs


def _placed(work: Any, *arguments: Any) -> Any:
    """Keep the study's name in an error that is about to get the table's too."""
    try:
        return work(*arguments)
    except InputError as error:
        raise InputError(
            *(f"{error.place}: {problem}" if error.place else problem for problem in error.problems)
        ) from None


def _label(values: Mapping[str, str]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())


def _require_one_condition(tests: LifeTests, index: list[int]) -> None:
    for name, cells in tests.conditions.items():
        if other := next((i for i in index if cells[i] != cells[index[0]]), None):
            raise InputError(
                f'column "{name}" differs between rows {tests.rows[index[0]]} and {tests.rows[other]}, and one study '
                'predicts both. Name the column by the study key that it sets, such as "loading.segments[0].amplitude '
                '[MPa]", or remove it.'
            )


def _in_study_unit(unit: str | None, clock: Clock) -> float:
    if unit is None and clock.unit != "cycles":
        raise InputError(f"the study counts life in {clock.unit}, and the tests have no unit. Give it with `unit`.")
    return clock.life(f"1 {unit or ''}".strip())


def _assumptions(result: Assessment) -> list[str]:
    curve, found = result.curve, []
    if curve.count > 1:
        found.append(f"Each test was taken as the first failure among {curve.count:,} features, as part.count says.")
    if curve.survived or getattr(curve.model, "schedules", None):
        found.append("The study's service so far and its inspections were taken to hold for the tests too.")
    if curve.integral.space.has_knowledge:
        found.append("What the study leaves unknown is common to its tests, so they err together more than by chance.")
    return found
