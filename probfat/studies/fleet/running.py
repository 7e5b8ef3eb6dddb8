"""Run a fleet: one study, and a table of the keys in which its parts differ."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from probfat import progress
from probfat.errors import InputError, located
from probfat.formatting import listed
from probfat.inference.fitting import checked_seed
from probfat.io.tables.reader import ReadOptions
from probfat.studies.batch.batch import Batch
from probfat.studies.batch.job import Job
from probfat.studies.fleet.part_risk import PartRisk, draws_in
from probfat.studies.fleet.part_study import part_study
from probfat.studies.fleet.parts import Parts
from probfat.studies.fleet.ranking import ranked_fleet
from probfat.studies.fleet.result import Fleet
from probfat.studies.fleet.sharing import common_draws
from probfat.studies.fleet.survey import survey_part
from probfat.studies.overrides import with_values
from probfat.studies.running import Result, assess_source
from probfat.studies.study_source import StudySource

_ALL_NEW = (
    "All parts were taken as new, so the horizon is their first service. If they have flown, this is too low: name "
    'the column of their service so far "part.survived", with its unit in brackets.'
)


def assess_fleet(
    study: str | os.PathLike[str] | Mapping[str, Any],
    table: Any,
    *,
    horizon: str | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Fleet:
    """Rank many parts by risk, and give the chance that any of them fails.

    Parameters
    ----------
    study : path or dict
        What the parts have in common. Other processes read it, so it names its fits and tables as files.
    table : file, DataFrame or dict
        A row for each part. A column that is headed with a study key, such as "loading.factor", sets that key.
    horizon : str, optional
        Further service, such as "500 h", to ask about instead of the study's target life.
    seed : int, optional
        Fixes every random number, instead of the study's own.
    out : path, optional
        A folder that keeps the progress, so that a later call does only what is missing or changed.
    workers : int, optional
        The number of processes; one for each core unless given.
    scheduler : str, optional
        The address of a Dask scheduler.
    sheet, decimal, encoding : optional
        How to read the table, where the reader's guess is wrong.

    Returns
    -------
    Fleet
        A part that gives no result stands in its `failed`.

    Examples
    --------
    >>> study = {
    ...     "method": "safe-life",
    ...     "sn": {"model": "basquin", "unit": "MPa", "beta0": 66.3, "beta1": -8.5, "sigma": 0.2},
    ...     "loading": {"segments": [{"amplitude": "500 MPa"}]},
    ... }
    >>> parts = {"part": ["left", "right"], "loading.factor": [1.0, 1.05]}
    >>> fleet = probfat.assess_fleet(study, parts, horizon="300000 cycles", workers=1)
    >>> fleet.ranking["part"].tolist()
    ['right', 'left']
    """
    parts = Parts.read(study, table, ReadOptions(sheet=sheet, decimal=decimal, encoding=encoding))
    with Batch.started(None if out is None else Path(out), workers, scheduler) as batch:
        return run_fleet(parts, None if horizon is None else str(horizon), seed, batch)


def run_fleet(parts: Parts, horizon: str | None, seed: int | None, batch: Batch) -> Fleet:
    with located(parts.source, once=True):
        seed = checked_seed(parts.base.get("seed") if seed is None else seed)
    if horizon and "target.life" in parts.table.reading.columns:
        raise InputError("`horizon` takes the place of target.life, which the table sets. Leave one of them out.")
    errors, names = {}, parts.table.names
    for index in range(len(parts)):
        try:
            parts.content(index)
        except InputError as error:
            errors[index] = str(error)
    good = [index for index in range(len(parts)) if index not in errors]
    draws = str(common_draws(lambda i: (parts.content(good[i]), parts.folder), len(good), seed, batch.setting, horizon))
    same = {"folder": str(parts.folder), "horizon": horizon, "seed": seed, "draws": draws}
    results = batch.run(lambda i: Job(survey_part, same | {"content": parts.content(good[i])}), len(good), "parts")
    errors |= {good[number]: error for number, error in results.errors.items()}
    if len(errors) == len(parts):
        raise _nothing_left(parts, errors)
    batch.store.drop_others({digest for _, digest in results.keys})

    def risks() -> Iterator[tuple[str, PartRisk]]:
        return ((names[good[number]], PartRisk.from_record(record)) for number, record in results.records())

    reading = parts.table.reading
    all_new = horizon and not any(risk.survived for _, risk in risks())
    with progress.step("Combining the parts"):
        return ranked_fleet(
            risks,
            draws_in(draws),
            title=str(parts.base.get("title") or parts.source),
            inputs={"Study": parts.source, "Table": reading.source, "Keys that differ": ", ".join(reading.columns)},
            failed={names[index]: f"row {parts.table.rows[index]}: {errors[index]}" for index in sorted(errors)},
            reused=results.reused,
            horizon=horizon,
            assumptions=reading.named(reading.assumptions),
            warnings=[_ALL_NEW] * bool(all_new) + reading.named(reading.warnings),
        )


def assess_part(parts: Parts, name: str, horizon: str | None, seed: int | None) -> Result:
    """One part as a study of its own."""
    index = parts.index_of(name)
    source = f"{parts.source}, part {name}"
    with located(source, once=True):
        content = parts.content(index) | {"title": f"{parts.base.get('title') or parts.source}: {name}"}
        if horizon:
            content = with_values(
                content, {"target.life": part_study(content, parts.folder, horizon, seed)[0].target.life}
            )
    return assess_source(StudySource(content, parts.folder, source), seed)


def _nothing_left(parts: Parts, errors: dict[int, str]) -> InputError:
    causes = Counter(errors.values())
    error = InputError(*causes)
    if len(causes) > 1:
        rows = {cause: [str(parts.table.rows[i]) for i in errors if errors[i] == cause] for cause in list(causes)[:5]}
        error = InputError(*(f"row {listed(numbers, 3)}: {cause}" for cause, numbers in rows.items()))
    error.place = f"{parts.source} with {parts.table.reading.source}: no part gave a result"
    return error
