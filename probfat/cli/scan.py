"""probfat scan."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from probfat.cli import options
from probfat.errors import InputError


def _option(metavar: str, text: str, panel: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


def scan(
    *,
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Height maps: text, xyz, .npy, TIFF, instrument files.")
    ],
    pixel: Annotated[str | None, _option("LENGTH", 'Such as "7.66 um" or "5 x 10 um".', "The scan")] = None,
    height_unit: Annotated[str | None, _option("UNIT", "Such as um.", "The scan")] = None,
    load_direction: Annotated[str, _option("x|y|DEGREES", "x runs along a row.", "The scan")] = "x",
    resolution: Annotated[str | None, _option("LENGTH", "Average the pixels to this size.", "Filters")] = None,
    median: Annotated[int, _option("N", "The median filter's size in pixels; 1 for none.", "Filters")] = 3,
    cutoff: Annotated[str, _option("LENGTH|none", "Longer waves are removed.", "Filters")] = "8 mm",
    dirt_height: Annotated[
        str | None, _option("LENGTH", "Pixels this far above the surface are dirt.", "Filters")
    ] = None,
    preset: Annotated[
        str, _option("NAME", "Thresholds for a polished or grit-blasted surface.", "Notches")
    ] = "polished",
    kt_threshold: Annotated[float | None, _option("KT", "The least Kt.", "Notches")] = None,
    min_area: Annotated[str | None, _option("AREA", 'The least area, such as "500 um^2".', "Notches")] = None,
    height_threshold: Annotated[str, _option("LENGTH", "Notches lie below this height.", "Notches")] = "1 um",
    depth_rule: Annotated[str, _option("plane|rim", "What depth is measured from.", "Notches")] = "plane",
    depth_from: Annotated[str, _option("HEIGHTS", "filtered, or unfiltered by the median.", "Notches")] = "filtered",
    max_aspect: Annotated[float | None, _option("RATIO", "For replicas: drop wider regions.", "Notches")] = None,
    exclude: Annotated[list[str] | None, _option("ID", "Notches to leave out, such as 3,7.", "Notches")] = None,
    cell_size: Annotated[str | None, _option("LENGTH", "Also give Ra and Rq in cells of this size.", "Cells")] = None,
    blur: Annotated[
        list[str] | None, _option("LENGTH", "A blur's full width at half maximum. Repeatable.", "Cells")
    ] = None,
    computing: options.Computing,
    seed: options.UnusedSeed = None,
    output: options.Output,
) -> None:
    """Stress concentrations and notches of a surface's height map."""
    given = locals().copy()
    from probfat.cli.delivery import deliver, output_folder
    from probfat.studies import scan as scanning

    settings = {key: given[key] for key in scanning.RoughnessOptions.model_fields}
    settings["exclude"] = [part.strip() for text in exclude or [] for part in text.split(",")]
    if exclude and len(files) > 1:
        raise InputError("--exclude names the notches of one scan. Give one file.")
    scanning.RoughnessOptions(**settings)  # a wrong option is one error, not one for each file
    if len(files) == 1 and computing.scheduler is None:
        folder = output_folder(output.out, files[0].stem)
        deliver(scanning.scan(files[0], **settings), folder, output)
        return

    from probfat.cli.batches import Running
    from probfat.cli.many_scans import scan_files

    scan_files(files, settings, Running(output_folder(output.out, ""), output, computing))
