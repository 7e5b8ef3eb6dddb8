"""probfat fit roughness, and probfat fit ultrasonic."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options


def fit_roughness(
    file: Annotated[Path, Argument(help="For each plate: rq or ra of the cell that cracked, with kf or a life.")],
    metric: Annotated[str | None, Option(metavar="rq|ra", help="Which to use, if the file has both.")] = None,
    cell_size: options.CellSize = None,
    curve: options.Curve = None,
    ratio: options.Ratio = None,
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
    """The notch factor against roughness."""
    from probfat.calibration.roughness.line import RoughnessLine
    from probfat.cli.delivery import deliver_fit, output_folder
    from probfat.studies.factor_tests import read_roughness

    keywords = options.reading_keywords(column, unit, sheet, decimal, encoding)
    tests = read_roughness(
        file, curve=curve, metric=metric, cell_size=cell_size, ratio=ratio, runout_at=runout_at, **keywords
    )
    deliver_fit(RoughnessLine(), tests, mle, seed, output_folder(out, file.stem), json, no_report)


def fit_ultrasonic(
    file: Annotated[Path, Argument(help="For each cell: optical_rq and ultrasonic_rq, and perhaps its specimen.")],
    cell_size: options.CellSize = None,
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
    """Ultrasonic against optical roughness, with the probe's noise floor."""
    from probfat.calibration.roughness.ultrasonic import UltrasonicRoughness
    from probfat.cli.delivery import deliver_fit, output_folder
    from probfat.io.cell_tables import read_ultrasonic

    keywords = options.reading_keywords(column, unit, sheet, decimal, encoding)
    tests = read_ultrasonic(file, cell_size=cell_size, **keywords)
    deliver_fit(UltrasonicRoughness(), tests, mle, seed, output_folder(out, file.stem), json, no_report)
