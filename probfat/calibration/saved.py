"""Open a saved fit as the class that made it."""

import os
from pathlib import Path

from probfat.calibration.growth.model import ParisGrowth
from probfat.calibration.notch.extreme_value import ExtremeValue
from probfat.calibration.notch.peterson import NotchModel
from probfat.calibration.pod.model import DetectionCurve
from probfat.calibration.roughness.line import RoughnessLine
from probfat.calibration.roughness.ultrasonic import UltrasonicRoughness
from probfat.calibration.sn.fit import SNFit
from probfat.calibration.strain_life.model import StrainLife
from probfat.errors import InputError, located
from probfat.inference.fit import Fit
from probfat.inference.fit_file import read_fit

_MODELS = ParisGrowth, DetectionCurve, StrainLife, NotchModel, ExtremeValue, RoughnessLine, UltrasonicRoughness
KINDS: dict[str, type[Fit]] = {"sn": SNFit} | {model.kind: model.fit_class for model in _MODELS}


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a saved fit, from this release or an earlier one. It does not load PyMC.

    Parameters
    ----------
    path : path
        A file written by `Fit.save` or `probfat fit`. One that is damaged or was edited is refused.

    Returns
    -------
    Fit
        Of the class that made it, such as `SNFit` or `PodFit`.

    Examples
    --------
    >>> plates = {"rq [um]": [2, 5, 9, 14, 20, 25], "kf": [1.42, 1.46, 1.65, 1.7, 1.95, 2.02]}
    >>> probfat.RoughnessLine().fit_mle(plates).save("line.nc")
    >>> probfat.load_fit("line.nc").model
    'roughness'
    """
    with located(os.fspath(path)):
        record, groups = read_fit(Path(path))
        if record.get("kind") not in KINDS:
            raise InputError("this kind of fit comes from a newer probfat. Upgrade probfat to open it.")
        fit = KINDS[record["kind"]](record, groups)
        if isinstance(fit, SNFit):
            _ = fit.maker  # an unknown shape is refused now, with the file's name
    return fit
