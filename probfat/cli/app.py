"""The `probfat` command."""

import atexit
import gc
import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from probfat import progress
from probfat.cli.assess import assess
from probfat.cli.count import count
from probfat.cli.example import example
from probfat.cli.fits.growth import fit_growth
from probfat.cli.fits.notch import fit_extreme_value, fit_notch
from probfat.cli.fits.pod import fit_pod
from probfat.cli.fits.roughness import fit_roughness, fit_ultrasonic
from probfat.cli.fits.sn import fit_sn
from probfat.cli.fits.strain_life import fit_strain_life
from probfat.cli.groups import with_groups
from probfat.cli.library import library
from probfat.cli.scan import scan
from probfat.cli.sensitivity import sensitivity
from probfat.cli.validate import validate
from probfat.errors import InputError
from probfat.registry import load_plugins
from probfat.version import __version__

BAD_INPUT = 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
fit = typer.Typer(no_args_is_help=True, help="Fit a model to tests.")
command: Callable[..., None]
for command in (
    fit_sn,
    fit_strain_life,
    fit_notch,
    fit_extreme_value,
    fit_roughness,
    fit_ultrasonic,
    fit_growth,
    fit_pod,
):
    fit.command(command.__name__.removeprefix("fit_").replace("_", "-"))(with_groups(command))
app.add_typer(fit, name="fit")
for command in (assess, count, scan, sensitivity, validate, library, example):
    app.command()(with_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"probfat {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """How likely a metal part is to have failed by a given life, and how far to trust that number."""


def main(arguments: list[str] | None = None) -> None:
    # The scientific libraries import a million lasting objects; sweeping them again and again costs seconds.
    gc.set_threshold(300_000, 30, 30)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a unit such as µm must not stop an ASCII terminal
    try:
        load_plugins()
        with progress.asked_for():
            app(arguments, prog_name="probfat")
    except InputError as error:
        from probfat.cli.terminal import printable

        print(printable(f"Error: {error}"), file=sys.stderr)
        raise SystemExit(BAD_INPUT) from None
