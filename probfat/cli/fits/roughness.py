"""probfat fit roughness, and probfat fit ultrasonic."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options


def fit_roughness(
    *,
    file: Annotated[Path, Argument(help="For each plate: rq or ra of the cell that cracked, with kf or a life.")],
    metric: Annotated[str | None, Option(metavar="rq|ra", help="Which to use, if the file has both.")] = None,
    cell_size: options.CellSize = None,
    lives: options.WorkingBack,
    fitting: options.Fitting,
    reading: options.Reading,
    output: options.Output,
) -> None:
    """The notch factor against roughness."""
    from probfat.calibration.roughness.line import RoughnessLine
    from probfat.cli.delivery import deliver_fit
    from probfat.studies.factor_tests import read_roughness

    tests = read_roughness(file, metric=metric, cell_size=cell_size, **vars(lives), **reading.keywords)
    deliver_fit(RoughnessLine(), tests, fitting, output, file.stem)


def fit_ultrasonic(
    *,
    file: Annotated[Path, Argument(help="For each cell: optical_rq and ultrasonic_rq, and perhaps its specimen.")],
    cell_size: options.CellSize = None,
    fitting: options.Fitting,
    reading: options.Reading,
    output: options.Output,
) -> None:
    """Ultrasonic against optical roughness, with the probe's noise floor."""
    from probfat.calibration.roughness.ultrasonic import UltrasonicRoughness
    from probfat.cli.delivery import deliver_fit
    from probfat.io.scans.cell_tables import read_ultrasonic

    tests = read_ultrasonic(file, cell_size=cell_size, **reading.keywords)
    deliver_fit(UltrasonicRoughness(), tests, fitting, output, file.stem)
