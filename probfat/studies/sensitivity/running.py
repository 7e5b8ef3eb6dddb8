"""Run a sensitivity study."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from probfat.errors import InputError, located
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
    study: str | os.PathLike[str] | Mapping[str, Any],
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    samples: int | None = None,
    cap: str | float | None = None,
    seed: int | None = None,
) -> Drivers | Sweeps:
    """What drives a study's life: Sobol indices of ln life, scatter against knowledge, and the priors' part.

    With `vary`, which maps study keys to values, the study is instead run for each value, one key at a time.
    `samples` fixes the number of parts drawn for the indices, and lives above `cap` count as that.
    """
    source = StudySource.of(study)
    if vary:
        if samples is not None or cap is not None:
            raise InputError(
                "`samples` and `cap` are for Sobol indices, which `vary` does not compute. Leave them out."
            )
        return Sweeps.of(source, checked_variations(vary), seed)
    if samples is not None and not FEWEST_SAMPLES <= samples <= MOST_SAMPLES:
        raise InputError(f"`samples` is {samples:,}. Give from {FEWEST_SAMPLES:,} to {MOST_SAMPLES:,}.")
    result = assess_source(source, seed)
    with located(source.name, once=True):
        if isinstance(result, Assessment) and factors_of(result.curve.model.inputs):
            return Drivers.of(result, samples, cap)
        if isinstance(result, Assessment):
            cause = "nothing that sets the life is uncertain. Give an input a distribution, or"
        elif isinstance(result, MaintenancePlan):
            cause = "a maintenance plan reads one curve, and has no distribution of life. Instead,"
        else:
            cause = "quantile curves hold no tails, so life has no known variance. Give tests under [sn], or"
        raise InputError(f"there are no Sobol indices, since {cause} sweep a key: {_example(source.content)}.")


def _example(content: Mapping[str, Any]) -> str:
    """A sweep of one of this study's own values."""
    for key, value in flattened(dict(content)).items():
        if stress := re.fullmatch(r"([1-9][\d.]*) ?(MPa|ksi)", str(value)):
            if key.startswith(("loading", "components")):
                values = [f"{share * float(stress[1]):.4g} {stress[2]}" for share in (0.9, 1, 1.1)]
                return option("vary", {key: values})
    return option("vary", {"loading.factor": [0.9, 1, 1.1]} if "loading" in content else {"KEY": ["V1", "V2"]})
