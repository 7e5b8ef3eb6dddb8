"""probfat fit growth."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options

_SPECIMEN = "The specimen, for sizes against cycles"


def fit_growth(
    file: Annotated[Path, Argument(help="A table of specimen, size and cycles; or of delta_k and rate.")],
    geometry: Annotated[
        str | None,
        Option(metavar="NAME", help="centre-crack, edge-crack, infinite-plate or compact.", rich_help_panel=_SPECIMEN),
    ] = None,
    width: Annotated[str | None, Option(metavar="LENGTH", help="The whole width.", rich_help_panel=_SPECIMEN)] = None,
    stress_range: Annotated[str | None, Option(metavar="STRESS", help="Remote.", rich_help_panel=_SPECIMEN)] = None,
    force_range: Annotated[str | None, Option(metavar="FORCE", help="If compact.", rich_help_panel=_SPECIMEN)] = None,
    thickness: Annotated[str | None, Option(metavar="LENGTH", help="If compact.", rich_help_panel=_SPECIMEN)] = None,
    ratio: options.Ratio = None,
    mle: options.Mle = False,
    seed: options.Seed = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
    out: options.Out = None,
    no_report: options.NoReport = False,
) -> None:
    """Paris's law, with the scatter between specimens, from crack-growth tests."""
    from probfat.calibration.growth.model import ParisGrowth
    from probfat.calibration.growth.rates import read_growth
    from probfat.cli.delivery import deliver_fit, output_folder

    tests = read_growth(
        file,
        geometry=geometry,
        width=width,
        stress_range=stress_range,
        force_range=force_range,
        thickness=thickness,
        ratio=ratio,
        **options.reading_keywords(column, unit, sheet, decimal, encoding),
    )
    deliver_fit(ParisGrowth(), tests, mle, seed, output_folder(out, file.stem), json, no_report)
