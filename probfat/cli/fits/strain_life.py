"""probfat fit strain-life."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options


def fit_strain_life(
    *,
    file: Annotated[Path, Argument(help="A table of strain amplitude and cycles, and perhaps stress and run-outs.")],
    modulus: Annotated[str | None, Option(metavar="STRESS", help='Young\'s modulus, such as "205 GPa".')] = None,
    limit: Annotated[
        bool | None, Option("--limit/--no-limit", help="Fit a random fatigue limit.", show_default="if a test ran out")
    ] = None,
    runout_at: options.RunoutAt = None,
    fitting: options.Fitting,
    reading: options.Reading,
    output: options.Output,
) -> None:
    """A strain-life curve and its cyclic curve, from strain-controlled tests."""
    from probfat.calibration.strain_life.model import StrainLife
    from probfat.cli.delivery import deliver_fit
    from probfat.io.strain_tests import read_strain_life

    tests = read_strain_life(file, modulus=modulus, runout_at=runout_at, **reading.keywords)
    deliver_fit(StrainLife(limit=limit), tests, fitting, output, file.stem)
