"""probfat library."""

from typing import Annotated

from typer import Argument

from probfat.cli.options import Json


def library(
    name: Annotated[
        str | None, Argument(help="The entry to show, or a file of your own; without it, all are listed.")
    ] = None,
    json: Json = False,
) -> None:
    """List the library's materials and detection curves, or show one with its source and caveats."""
    from probfat.cli.delivery import print_json
    from probfat.cli.terminal import grid_text, printable
    from probfat.life.library import FOLDERS_VARIABLE, find_entry, read_library
    from probfat.report.library_grids import entry_grids, listing_grid

    if name is not None:
        entry = find_entry(name)
        grids = entry_grids(entry)
        if json:
            print_json(entry.to_dict() | {"warnings": []})
        else:
            print("\n\n".join(map(grid_text, grids)))
        return
    entries, problems = read_library()
    if json:
        print_json({"entries": [entry.to_dict() for entry in entries], "warnings": list(problems.values())})
        return
    print(grid_text(listing_grid(entries)))
    print(f"\nShow one with: probfat library NAME\nAdd your own by setting {FOLDERS_VARIABLE} to their folder.")
    for problem in problems.values():
        print(printable(f"Warning: {problem}"))
