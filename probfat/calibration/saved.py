"""Open a saved fit as the class that made it."""

import os
from pathlib import Path

from probfat.calibration.growth.fit import GrowthFit
from probfat.calibration.pod.fit import PodFit
from probfat.calibration.sn.fit import SNFit
from probfat.errors import InputError, located
from probfat.inference.fit import Fit
from probfat.inference.fit_file import read_fit
from probfat.inference.measured import MeasuredFit

KINDS: dict[str, type[Fit]] = {"sn": SNFit, "growth": GrowthFit, "pod": PodFit} | dict.fromkeys(
    ("strain-life", "notch", "extreme-value", "roughness", "ultrasonic"), MeasuredFit
)


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a fit written by `Fit.save` or `probfat fit`. It does not load PyMC."""
    with located(os.fspath(path)):
        record, groups = read_fit(Path(path))
        if record.get("kind") not in KINDS:
            raise InputError("this kind of fit comes from a newer probfat. Upgrade probfat to open it.")
    return KINDS[record["kind"]](record, groups)
