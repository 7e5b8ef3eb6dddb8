"""probfat count."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options


def count(
    *,
    file: Annotated[Path, Argument(help="A load history: one column of load, with or without time.")],
    repeating: Annotated[bool, Option("--repeating", help="The history repeats: close the residue.")] = False,
    seed: options.UnusedSeed = None,
    reading: options.Reading,
    output: options.Output,
) -> None:
    """Rainflow cycles of a load history (ASTM E1049)."""
    from probfat import progress
    from probfat.cli.delivery import deliver, output_folder
    from probfat.io.load_files import read_signal
    from probfat.io.tables.reader import ReadOptions
    from probfat.mechanics.rainflow import merged, rainflow
    from probfat.report.count_document import count_document

    folder = output_folder(output.out, file.stem)
    with progress.step("Reading and counting"):
        signal = read_signal(file, ReadOptions(**reading.keywords))
        cycles = merged(rainflow(signal.values, repeating))
    deliver(count_document(signal, cycles, repeating), folder, output)
