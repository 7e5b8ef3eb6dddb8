"""probfat example."""

from typing import Annotated

from typer import Argument

from probfat.cli.options import Json, Out


def example(
    name: Annotated[str | None, Argument(help="The case to copy; without it, all are listed.")] = None,
    json: Json = False,
    out: Out = None,
) -> None:
    """List the worked cases, or copy one with its data into a folder."""
    from probfat.cli.delivery import output_folder, print_json
    from probfat.cli.terminal import grid_text
    from probfat.report.document import facts
    from probfat.studies.examples import copy_example, examples, further_commands

    if name is None:
        titles = examples()
        if json:
            print_json({"examples": [{"name": key, "title": title} for key, title in titles.items()], "warnings": []})
        else:
            print(f"{grid_text(facts('Worked cases', titles))}\n\nCopy one with: probfat example NAME --out FOLDER")
        return
    files = copy_example(name, output_folder(out, name))
    further = further_commands(files[0])
    if json:
        print_json({"study": str(files[0]), "files": list(map(str, files)), "commands": further, "warnings": []})
    else:
        print(f"Copied {', '.join(file.name for file in files)}.\nRun it with: probfat assess {files[0]}")
        if further:
            print("\n  ".join([f"Then, in {files[0].parent}:", *further]))
