"""probfat fit notch, and probfat fit extreme-value."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options
from probfat.errors import require_choice


def fit_notch(
    file: Annotated[Path, Argument(help="For each test: radius with q; or radius and kt with kf, or with a life.")],
    model: Annotated[str, Option(metavar="NAME", help="log-peterson or beta-peterson.")] = "log-peterson",
    form: options.Form = "peterson",
    curve: options.Curve = None,
    ratio: options.Ratio = None,
    depth_rule: options.DepthRule = None,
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
    """Notch sensitivity against root radius, from the notches that cracked."""
    from probfat.calibration.notch.peterson import BetaPeterson, LogPeterson
    from probfat.cli.delivery import deliver_fit, output_folder
    from probfat.studies.factor_tests import read_notch_tests

    models = {own.name: own for own in (LogPeterson, BetaPeterson)}
    require_choice("notch model", model, models)
    chosen = models[model](form=form)
    keywords = options.reading_keywords(column, unit, sheet, decimal, encoding)
    tests = read_notch_tests(file, curve=curve, depth_rule=depth_rule, ratio=ratio, runout_at=runout_at, **keywords)
    deliver_fit(chosen, tests, mle, seed, output_folder(out, file.stem), json, no_report)


def fit_extreme_value(
    notches: Annotated[Path, Argument(help="All notches: specimen, with kt and radius or the notch's sizes.")],
    specimens: Annotated[Path, Argument(help="For each specimen: kf or a life, and whether it ran out.")],
    form: options.Form = "peterson",
    curve: options.Curve = None,
    ratio: options.Ratio = None,
    depth_rule: options.DepthRule = None,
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
    """Notch sensitivity from all notches of each specimen, whose Kf is the largest of theirs."""
    from probfat.calibration.notch.extreme_value import ExtremeValue
    from probfat.cli.delivery import deliver_fit, output_folder
    from probfat.studies.factor_tests import read_specimens

    model = ExtremeValue(form=form)
    keywords = options.reading_keywords(column, unit, sheet, decimal, encoding)
    tests = read_specimens(
        notches, specimens, curve=curve, depth_rule=depth_rule, ratio=ratio, runout_at=runout_at, **keywords
    )
    deliver_fit(model, tests, mle, seed, output_folder(out, specimens.stem), json, no_report)
