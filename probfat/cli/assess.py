"""probfat assess."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from probfat.cli import options
from probfat.errors import InputError


def _option(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="A fleet")


def assess(
    *,
    studies: Annotated[list[Path], Argument(metavar="STUDY...", help="Study files, or folders that hold one.")],
    fleet: Annotated[Path | None, _option("TABLE", "A row for each part; its columns set study keys.")] = None,
    horizon: Annotated[str | None, _option("LIFE", 'Rank by the risk in this much further service: "500 h".')] = None,
    part: Annotated[str | None, _option("NAME", "Give this one part's full report instead.")] = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    computing: options.Computing,
    seed: options.Seed = None,
    output: options.Output,
) -> None:
    """Failure probability against life and the decision, or a maintenance plan; for many parts, their ranking."""
    from probfat.cli.delivery import deliver, output_folder
    from probfat.studies import running
    from probfat.studies.study_file import study_path

    of_fleets = {"horizon": horizon, "part": part, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    if fleet is None and (stray := [name for name, value in of_fleets.items() if value is not None]):
        raise InputError(f"--{stray[0]} goes with --fleet. Name the table, or leave it out.")
    if fleet is not None and len(studies) > 1:
        raise InputError("--fleet takes one study, whose keys its columns change. Name one.")
    if fleet is None and len(studies) == 1 and computing.scheduler is None:
        path = study_path(studies[0])
        folder = output_folder(output.out, path.stem)
        deliver(running.assess(path, seed=seed), folder, output)
        return

    from probfat.cli import many_studies
    from probfat.cli.batches import Running
    from probfat.io.tables.reader import ReadOptions
    from probfat.studies.fleet.parts import Parts
    from probfat.studies.fleet.running import assess_part

    if fleet is None:
        how = Running(output_folder(output.out, ""), output, computing)
        many_studies.assess_studies(studies, seed, how)
        return
    parts = Parts.read(studies[0], fleet, ReadOptions(sheet=sheet, decimal=decimal, encoding=encoding))
    name = f"{study_path(studies[0]).stem}-{fleet.stem}"
    if part is None:
        how = Running(output_folder(output.out, name), output, computing)
        many_studies.assess_fleet(parts, horizon, seed, how)
    else:
        folder = output_folder(output.out, f"{name}-{re.sub(r'[^A-Za-z0-9_-]+', '-', part)}")
        deliver(assess_part(parts, part, horizon, seed), folder, output)
