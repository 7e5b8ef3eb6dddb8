"""probfat fit growth."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options

_SPECIMEN = "The specimen, for sizes against cycles"


@dataclass(frozen=True)
class _Specimen:
    geometry: Annotated[
        str | None,
        Option(metavar="NAME", help="centre-crack, edge-crack, infinite-plate or compact.", rich_help_panel=_SPECIMEN),
    ] = None
    width: Annotated[str | None, Option(metavar="LENGTH", help="The whole width.", rich_help_panel=_SPECIMEN)] = None
    stress_range: Annotated[str | None, Option(metavar="STRESS", help="Remote.", rich_help_panel=_SPECIMEN)] = None
    force_range: Annotated[str | None, Option(metavar="FORCE", help="If compact.", rich_help_panel=_SPECIMEN)] = None
    thickness: Annotated[str | None, Option(metavar="LENGTH", help="If compact.", rich_help_panel=_SPECIMEN)] = None


def fit_growth(
    *,
    file: Annotated[Path, Argument(help="A table of specimen, size and cycles; or of delta_k and rate.")],
    specimen: _Specimen,
    ratio: options.Ratio = None,
    fitting: options.Fitting,
    reading: options.Reading,
    output: options.Output,
) -> None:
    """Paris's law, with the scatter between specimens, from crack-growth tests."""
    from probfat.calibration.growth.model import ParisGrowth
    from probfat.calibration.growth.rates import read_growth
    from probfat.cli.delivery import deliver_fit

    tests = read_growth(file, ratio=ratio, **vars(specimen), **reading.keywords)
    deliver_fit(ParisGrowth(), tests, fitting, output, file.stem)
