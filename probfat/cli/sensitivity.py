"""probfat sensitivity."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options


def sensitivity(
    *,
    study: Annotated[Path, Argument(metavar="STUDY", help="A study file, or a folder that holds one.")],
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=V1,V2,...", help="Instead, run the study with each of these values of a key. May repeat."),
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="Parts drawn for the indices.", show_default="as needed")
    ] = None,
    cap: Annotated[
        str | None, Option(metavar="LIFE", help="Longer lives count as this.", show_default="only if some are infinite")
    ] = None,
    seed: options.Seed = None,
    output: options.Output,
) -> None:
    """What drives a study's life: Sobol indices, scatter against lack of knowledge, and the priors; or a sweep."""
    from probfat.cli.delivery import deliver, output_folder
    from probfat.cli.variations import parsed_variations
    from probfat.studies.sensitivity import running
    from probfat.studies.study_file import study_path

    path, variations = study_path(study), parsed_variations(vary or [])
    folder = output_folder(output.out, f"{path.stem}-{'sweep' if variations else 'sensitivity'}")
    deliver(running.sensitivity(path, vary=variations, samples=samples, cap=cap, seed=seed), folder, output)
