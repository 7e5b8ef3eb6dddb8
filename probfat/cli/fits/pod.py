"""probfat fit pod."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options

_SIGNAL = "For signals"


@dataclass(frozen=True)
class _Curve:
    link: Annotated[str | None, Option(metavar="NAME", help="logit (the default), probit or cloglog.")] = None
    size_scale: Annotated[str, Option(metavar="SCALE", help="log or linear.")] = "log"
    threshold: Annotated[float | None, Option(help="The signal that counts as a find.", rich_help_panel=_SIGNAL)] = None
    floor: Annotated[float | None, Option(help="Signals this low are noise.", rich_help_panel=_SIGNAL)] = None
    saturation: Annotated[float | None, Option(help="Signals this high are cut off.", rich_help_panel=_SIGNAL)] = None
    signal_scale: Annotated[str, Option(metavar="SCALE", help="linear or log.", rich_help_panel=_SIGNAL)] = "linear"


def fit_pod(
    *,
    file: Annotated[Path, Argument(help="A table of size, and hit or signal.")],
    curve: _Curve,
    fitting: options.Fitting,
    reading: options.Reading,
    output: options.Output,
) -> None:
    """Probability of detection against size, from inspection trials."""
    from probfat.calibration.pod.model import DetectionCurve
    from probfat.cli.delivery import deliver_fit
    from probfat.io.detection_tests import read_pod

    model = DetectionCurve(**vars(curve))
    tests = read_pod(file, **reading.keywords)
    deliver_fit(model, tests, fitting, output, file.stem)
