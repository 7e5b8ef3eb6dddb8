"""Assess one part of many: as accurately as a study of its own at its targets, and nowhere else."""

from pathlib import Path
from typing import Any

from probfat.errors import InputError
from probfat.numerics.blas import one_blas_thread
from probfat.studies.fleet.part_risk import PartRisk, draws_in
from probfat.studies.fleet.part_study import part_study
from probfat.studies.fleet.parts import NO_CURVE
from probfat.studies.methods.safe_life import SafeLifeStudy
from probfat.studies.results.assessment import Assessment

_TOLERANCE = 0.007


def survey_part(content: dict[str, Any], folder: str, horizon: str | None, seed: int, draws: str) -> dict[str, Any]:
    """A job: the record of a `PartRisk`. `draws` is the file of the common draws."""
    with one_blas_thread():
        study, seed = part_study(content, Path(folder), horizon, seed)
        if isinstance(study, SafeLifeStudy) and study.sn.quantile_curves:
            raise InputError(f"sn: a set of quantile curves {NO_CURVE} Give tests, a fit or parameters.")
        if not (study.target.life or study.target.probability):
            raise InputError("target: is missing. Give target.life or `horizon`, to rank by the risk until then.")
        assessment = Assessment.of_study(study.curve(seed, survey=_TOLERANCE))
        return PartRisk.of(assessment, draws_in(draws)).to_record()
