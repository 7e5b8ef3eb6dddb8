"""Run a study."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from probfat import progress
from probfat.errors import located
from probfat.inference.posterior import checked_seed
from probfat.settings import relative_to
from probfat.studies.assessment import Assessment
from probfat.studies.methods import method_of
from probfat.studies.study_file import flattened, read_toml, study_path


def assess(study: str | os.PathLike[str] | Mapping[str, Any], *, seed: int | None = None) -> Assessment:
    """Run a study file, or a dict with the same keys. All errors in it are reported before any sampling."""
    path = None if isinstance(study, Mapping) else study_path(Path(study))
    source = str(path or "the study")
    with located(source, once=True):
        with progress.step("Reading the study"), relative_to(path.parent if path else Path()):
            content = read_toml(path) if path else dict(study)  # type: ignore[arg-type]
            checked = method_of(content).checked(content)
        seed = checked_seed(checked.seed if seed is None else seed)
        assessment = Assessment(checked, source, flattened(content), seed, *checked.run(seed))
        with progress.step("Answering the targets"):
            assessment.to_dict()
    return assessment
