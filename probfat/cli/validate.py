"""probfat validate."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options

_CRITERION = "Criterion"


def _bound(metavar: str, text: str, default: str) -> object:
    return Option(metavar=metavar, help=text, show_default=default, rich_help_panel=_CRITERION)


@dataclass(frozen=True)
class _Judging:
    study: Annotated[Path | None, Option("--study", metavar="STUDY", help="One study that predicts all tests.")] = None
    by: Annotated[str | None, Option(metavar="COLUMN", help="Judge the sets that this column names apart.")] = None
    gate: Annotated[str | None, _bound("ratio|coverage", "Bounds on the ratio, or predicted intervals.", "ratio")] = (
        None
    )
    lower: Annotated[float | None, _bound("RATIO", "The least test life over predicted median.", "1")] = None
    upper: Annotated[float | None, _bound("RATIO", "The most.", "4")] = None
    interval: Annotated[float | None, _bound("P", "The predicted interval whose coverage is judged.", "0.9")] = None
    confidence: Annotated[float | None, _bound("P", "Of either gate.", "0.95")] = None


def validate(
    *,
    file: Annotated[
        Path | None, Argument(help="Test lives, with predicted lives or study files. Without it, the built-in suite.")
    ] = None,
    judging: _Judging,
    seed: options.Seed = None,
    runout_at: options.RunoutAt = None,
    reading: options.Reading,
    output: options.Output,
) -> None:
    """Judge predicted lives against tests, or probfat against published numbers. Exits with 1 if they fail."""
    from probfat.cli.delivery import SOME_FAILED, deliver, output_folder
    from probfat.studies.validation import running

    folder = output_folder(output.out, f"{file.stem}-validation" if file else "validation")
    result = running.validate(file, runout_at=runout_at, seed=seed, **vars(judging), **reading.keywords)
    deliver(result, folder, output)
    if not result.passed:
        raise SystemExit(SOME_FAILED)
