"""Run a study."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from probfat import progress
from probfat.errors import located
from probfat.estimate import Estimate
from probfat.inference.fitting import checked_seed
from probfat.numerics.blas import one_blas_thread
from probfat.studies.methods.maintenance import MaintenanceStudy
from probfat.studies.methods.safe_life import SafeLifeStudy
from probfat.studies.results.assessment import Assessment
from probfat.studies.results.maintenance_plan import MaintenancePlan
from probfat.studies.results.quantile_assessment import QuantileAssessment
from probfat.studies.study_source import StudySource

Result = Assessment | MaintenancePlan | QuantileAssessment

if TYPE_CHECKING:

    class Assessed(Assessment):
        """Any `Result`. The study's keys decide its kind and which targets it answers, and no checker sees those."""

        life_at_target: Estimate | Any
        probability_at_target: Estimate | Any
        components: list[dict[str, Any]]

else:
    Assessed = Result


def assess(study: str | os.PathLike[str] | Mapping[str, Any], *, seed: int | None = None) -> Assessed:
    """Run a study. All errors in it are reported before any sampling.

    Parameters
    ----------
    study : path or dict
        A study file, its folder, or a dict with the same keys. In a dict, a table may be an object such as a `Crack`
        or a `Loading`, and a `Fit` may stand for the model that it fitted.
    seed : int, optional
        Fixes every random number, instead of the study's own.

    Returns
    -------
    Assessment, MaintenancePlan or QuantileAssessment
        The second for `method = "maintenance"`, and the third for a safe life from quantile curves alone.

    Examples
    --------
    >>> result = probfat.assess({
    ...     "method": "safe-life",
    ...     "sn": {"model": "basquin", "unit": "MPa", "beta0": 66.3, "beta1": -8.5, "sigma": 0.2},
    ...     "loading": {"segments": [{"amplitude": "500 MPa"}]},
    ...     "target": {"probability": 1e-3, "life": "300000 cycles"},
    ... })
    >>> f"{result.life_at_target:.3g} cycles", result.verdict
    ('3.84e+05 cycles', 'met')
    """
    return cast(Assessed, assess_source(StudySource.of(study), seed))


def assess_source(study: StudySource, seed: int | None) -> Result:
    source = study.name
    with located(source, once=True), one_blas_thread():
        checked = study.checked()
        seed = checked_seed(checked.seed if seed is None else seed)
        if isinstance(checked, MaintenanceStudy):
            return MaintenancePlan.of(checked, source, seed)
        if isinstance(checked, SafeLifeStudy) and (quantiles := checked.sn.quantile_curves):
            return QuantileAssessment.of(checked, quantiles, source, seed)
        assessment = Assessment.of_study(checked.curve(seed), source)
        with progress.step("Answering the targets"):
            assessment.to_dict()
    return assessment
