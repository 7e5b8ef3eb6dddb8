"""Run a sensitivity study."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from probfat.errors import InputError, located
from probfat.inference.fitting import checked_seed
from probfat.life.curve import LifeCurve
from probfat.option_names import option
from probfat.studies.results.assessment import Assessment
from probfat.studies.results.maintenance_plan import MaintenancePlan
from probfat.studies.running import assess_source
from probfat.studies.sensitivity.drivers import Drivers
from probfat.studies.sensitivity.factors import factors_of
from probfat.studies.sensitivity.sobol import FEWEST_SAMPLES, MOST_SAMPLES
from probfat.studies.sensitivity.sweep import Sweeps
from probfat.studies.sensitivity.variations import checked_variations
from probfat.studies.study_file import flattened
from probfat.studies.study_source import StudySource


def sensitivity(
    study: str | os.PathLike[str] | Mapping[str, Any] | LifeCurve | Assessment,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    samples: int | None = None,
    cap: str | float | None = None,
    seed: int | None = None,
) -> Drivers | Any:  # or Sweeps, which as a union would make type checkers refuse `factors`
    """What drives a study's life: Sobol indices of ln life, scatter against knowledge, and the priors' part.

    Parameters
    ----------
    study : path, dict, LifeCurve or Assessment
        A study, or the result of any life method or of `propagate`.
    vary : dict, optional
        Maps a study's keys to values. The study is then run for each value instead, one key at a time.
    samples : int, optional
        The number of parts drawn for the indices. By default they are doubled until the error is small.
    cap : float or str, optional
        Lives above this count as this, in the study's unit of life.
    seed : int, optional
        Fixes every random number.

    Returns
    -------
    Drivers, or Sweeps with `vary`

    Examples
    --------
    >>> load = probfat.Distribution("lognormal", median=300, log_sd=0.1)
    >>> error = probfat.Distribution("lognormal", median=1, log_sd=0.4)
    >>> curve = probfat.propagate(lambda load, error: 1e13 * error / load**3, {"load": load, "error": error})
    >>> round(probfat.sensitivity(curve).factors["load"].first, 2)
    0.36
    """
    if samples is not None and not vary and not FEWEST_SAMPLES <= samples <= MOST_SAMPLES:
        raise InputError(f"`samples` is {samples:,}. Give from {FEWEST_SAMPLES:,} to {MOST_SAMPLES:,}.")
    if isinstance(study, LifeCurve | Assessment):
        return _of_result(study if isinstance(study, Assessment) else Assessment(study), vary, samples, cap, seed)
    source = StudySource.of(study)
    if vary:
        if samples is not None or cap is not None:
            raise InputError(
                "`samples` and `cap` are for Sobol indices, which `vary` does not compute. Leave them out."
            )
        return Sweeps.of(source, checked_variations(vary), seed)
    result = assess_source(source, seed)
    with located(source.name, once=True):
        if isinstance(result, Assessment) and factors_of(result.curve.model.inputs):
            return Drivers.of(result, result.seed, samples, cap)
        if isinstance(result, Assessment):
            cause = "nothing that sets the life is uncertain. Give an input a distribution, or"
        elif isinstance(result, MaintenancePlan):
            cause = "a maintenance plan reads one curve, and has no distribution of life. Instead,"
        else:
            cause = "quantile curves hold no tails, so life has no known variance. Give tests under [sn], or"
        raise InputError(f"there are no Sobol indices, since {cause} sweep a key: {_example(source.content)}.")


def _of_result(
    result: Assessment, vary: Any, samples: int | None, cap: str | float | None, seed: int | None
) -> Drivers:
    if vary:
        raise InputError("`vary` runs a study again, so it needs the study and not its result. Or loop in Python.")
    if not factors_of(result.curve.model.inputs):
        raise InputError("there are no Sobol indices, since nothing that sets the life is uncertain.")
    return Drivers.of(result, result.seed if seed is None else checked_seed(seed), samples, cap)


def _example(content: Mapping[str, Any]) -> str:
    """A sweep of one of this study's own values."""
    for key, value in flattened(dict(content)).items():
        if stress := re.fullmatch(r"([1-9][\d.]*) ?(MPa|ksi)", str(value)):
            if key.startswith(("loading", "components")):
                values = [f"{share * float(stress[1]):.4g} {stress[2]}" for share in (0.9, 1, 1.1)]
                return option("vary", {key: values})
    return option("vary", {"loading.factor": [0.9, 1, 1.1]} if "loading" in content else {"KEY": ["V1", "V2"]})
