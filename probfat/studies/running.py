"""Run a study."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from probfat import progress
from probfat.errors import located
from probfat.inference.fitting import checked_seed
from probfat.life.library import Entry, caveats_of, entries_used
from probfat.numerics.blas import one_blas_thread
from probfat.option_names import as_keys
from probfat.studies.methods.maintenance import MaintenanceStudy
from probfat.studies.methods.safe_life import SafeLifeStudy
from probfat.studies.methods.study import Study
from probfat.studies.results.assessment import Assessment
from probfat.studies.results.maintenance_plan import MaintenancePlan
from probfat.studies.results.quantile_assessment import QuantileAssessment
from probfat.studies.study_file import flattened
from probfat.studies.study_source import StudySource

Result = Assessment | MaintenancePlan | QuantileAssessment


def assess(study: str | os.PathLike[str] | Mapping[str, Any], *, seed: int | None = None) -> Result:
    """Run a study file, or a dict with the same keys. All errors in it are reported before any sampling."""
    return assess_source(StudySource.of(study), seed)


def assess_source(study: StudySource, seed: int | None) -> Result:
    content, source = study.content, study.name
    with located(source, once=True), entries_used() as used, one_blas_thread():
        checked = study.checked()
        seed = checked_seed(checked.seed if seed is None else seed)
        if isinstance(checked, MaintenanceStudy):
            return MaintenancePlan.of(checked, source, seed, list(used.values()))
        if isinstance(checked, SafeLifeStudy) and (quantiles := checked.sn.quantile_curves):
            return QuantileAssessment.of(checked, quantiles, source, flattened(content), seed, list(used.values()))
        assessment = assessment_of(checked, content, source, seed, used)
        with progress.step("Answering the targets"):
            assessment.to_dict()
    return assessment


def assessment_of(
    study: Study, content: Mapping[str, Any], source: str, seed: int, used: Mapping[Path, Entry]
) -> Assessment:
    """Run a study that has a curve. `used` are the library's entries that it draws on."""
    assessment = Assessment(study, source, flattened(content), seed, *study.run(seed))
    warned = " ".join(assessment.curve.warnings)
    caveats = [caveat for caveat in caveats_of(list(used.values())) if caveat.split(": ", 1)[1] not in warned]
    assessment.curve.assumptions = [*map(as_keys, assessment.curve.assumptions), *caveats]
    assessment.curve.warnings = [*map(as_keys, assessment.curve.warnings)]
    return assessment
