"""One part's study, checked and asked about the fleet's horizon."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from probfat.errors import InputError, located
from probfat.inference.fitting import checked_seed
from probfat.life.clock import stated_life
from probfat.life.target import Target
from probfat.studies.fleet.parts import NO_CURVE
from probfat.studies.methods.study import Study
from probfat.studies.overrides import with_values
from probfat.studies.study_source import StudySource

_BEYOND_ANY_SERVICE = "1e30 cycles"


def part_study(content: Mapping[str, Any], folder: Path, horizon: str | None, seed: int | None) -> tuple[Study, int]:
    """With its seed. A `horizon` is further service, and takes the place of the target life."""
    content = with_values(content, {"target.life": _BEYOND_ANY_SERVICE}) if horizon else content
    study = StudySource(content, folder, "").checked()
    if not isinstance(study, Study):
        raise InputError(f"a maintenance plan {NO_CURVE}")
    if horizon:
        clock = study.loading.clock
        with located("`horizon`"):
            if not (further := stated_life(horizon, clock)):
                raise InputError("must be above 0.")
        target = Target(probability=study.target.probability, life=f"{study.survived + further!r} {clock.unit}")
        study = study.model_copy(update={"target": target})
    return study, checked_seed(study.seed if seed is None else seed)
