"""probfat fit strain-life."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options


def fit_strain_life(
    file: Annotated[Path, Argument(help="A table of strain amplitude and cycles, and perhaps stress and run-outs.")],
    modulus: Annotated[str | None, Option(metavar="STRESS", help='Young\'s modulus, such as "205 GPa".')] = None,
    limit: Annotated[
        bool | None, Option("--limit/--no-limit", help="Fit a random fatigue limit.", show_default="if a test ran out")
    ] = None,
    mle: options.Mle = False,
    seed: options.Seed = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sheet: options.Sheet = None,
    runout_at: options.RunoutAt = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
    out: options.Out = None,
    no_report: options.NoReport = False,
) -> None:
    """A strain-life curve and its cyclic curve, from strain-controlled tests."""
    from probfat.calibration.strain_life.model import StrainLife
    from probfat.cli.delivery import deliver_fit, output_folder
    from probfat.io.strain_tests import read_strain_life

    keywords = options.reading_keywords(column, unit, sheet, decimal, encoding)
    tests = read_strain_life(file, modulus=modulus, runout_at=runout_at, **keywords)
    deliver_fit(StrainLife(limit=limit), tests, mle, seed, output_folder(out, file.stem), json, no_report)
