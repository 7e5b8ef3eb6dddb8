"""probfat fit notch, and probfat fit extreme-value."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options
from probfat.errors import require_choice


def fit_notch(
    *,
    file: Annotated[Path, Argument(help="For each test: radius with q; or radius and kt with kf, or with a life.")],
    model: Annotated[str, Option(metavar="NAME", help="log-peterson or beta-peterson.")] = "log-peterson",
    form: options.Form = "peterson",
    lives: options.WorkingBack,
    depth_rule: options.DepthRule = None,
    fitting: options.Fitting,
    reading: options.Reading,
    output: options.Output,
) -> None:
    """Notch sensitivity against root radius, from the notches that cracked."""
    from probfat.calibration.notch.peterson import BetaPeterson, LogPeterson
    from probfat.cli.delivery import deliver_fit
    from probfat.studies.factor_tests import read_notch_tests

    models = {model.name: model for model in (LogPeterson, BetaPeterson)}
    require_choice("notch model", model, models)
    chosen = models[model](form=form)
    tests = read_notch_tests(file, depth_rule=depth_rule, **vars(lives), **reading.keywords)
    deliver_fit(chosen, tests, fitting, output, file.stem)


def fit_extreme_value(
    *,
    notches: Annotated[Path, Argument(help="All notches: specimen, with kt and radius or the notch's sizes.")],
    specimens: Annotated[Path, Argument(help="For each specimen: kf or a life, and whether it ran out.")],
    form: options.Form = "peterson",
    lives: options.WorkingBack,
    depth_rule: options.DepthRule = None,
    fitting: options.Fitting,
    reading: options.Reading,
    output: options.Output,
) -> None:
    """Notch sensitivity from all notches of each specimen, whose Kf is the largest of theirs."""
    from probfat.calibration.notch.extreme_value import ExtremeValue
    from probfat.cli.delivery import deliver_fit
    from probfat.studies.factor_tests import read_specimens

    model = ExtremeValue(form=form)
    tests = read_specimens(notches, specimens, depth_rule=depth_rule, **vars(lives), **reading.keywords)
    deliver_fit(model, tests, fitting, output, specimens.stem)
