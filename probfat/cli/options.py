"""Options that every command spells the same way."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from probfat.errors import InputError

_READING, _OUTPUT, _MANY = "Reading the file", "Output", "Many parts or files"

Json = Annotated[bool, Option("--json", help="Print one JSON object instead of the summary.", rich_help_panel=_OUTPUT)]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Folder for the files.", show_default="probfat-out/NAME", rich_help_panel=_OUTPUT),
]
NoReport = Annotated[bool, Option("--no-report", help="Skip the plots and the page.", rich_help_panel=_OUTPUT)]
Seed = Annotated[int | None, Option(help="Fixes every random number.", show_default="1")]
UnusedSeed = Annotated[int | None, Option("--seed", help="Has no effect: nothing here is random.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Processes on this machine.", show_default="one a core", rich_help_panel=_MANY)
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.", rich_help_panel=_MANY)
]
Fresh = Annotated[bool, Option("--fresh", help="Discard what earlier runs have done.", rich_help_panel=_MANY)]
Mle = Annotated[bool, Option("--mle", help="The maximum-likelihood estimate instead of the posterior.")]
Ratio = Annotated[float | None, Option(metavar="R", help="The tests' stress ratio, if the file has none.")]
Curve = Annotated[
    str | None,
    Option(metavar="SOURCE", help="To work back from lives to Kf: a saved fit, a study file or a library entry."),
]
Form = Annotated[str, Option(metavar="NAME", help="Of q against the radius: peterson or neuber.")]
DepthRule = Annotated[str | None, Option(metavar="plane|rim", help="How the notches' depths were measured.")]
CellSize = Annotated[str | None, Option(metavar="LENGTH", help="The size of the cells, if the file has none.")]
Column = Annotated[
    list[str] | None,
    Option(metavar="ROLE=NAME", help='A column by name or number, as stress="Sa".', rich_help_panel=_READING),
]
Unit = Annotated[
    list[str] | None,
    Option(metavar="UNIT", help="The main column's unit, or ROLE=UNIT for another's.", rich_help_panel=_READING),
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="A sheet's name or number.", rich_help_panel=_READING)]
Decimal = Annotated[
    str | None, Option(metavar="MARK", help="The decimal mark: point or comma.", rich_help_panel=_READING)
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The text encoding, as cp1250.", rich_help_panel=_READING)]
RunoutAt = Annotated[
    str | None, Option(metavar="CYCLES", help="Lives this long are run-outs; or none.", rich_help_panel=_READING)
]


def reading_keywords(
    column: list[str] | None, unit: list[str] | None, sheet: str | None, decimal: str | None, encoding: str | None
) -> dict[str, Any]:
    """The options of the "Reading the file" panel, as the readers take them."""
    for text in column or []:
        if "=" not in text:
            raise InputError(f'--column {text}: give the role too, such as --column stress="{text}".')
    columns = {role.strip().lower(): name.strip().strip('"') for role, name in (c.split("=", 1) for c in column or [])}
    units = {role.strip().lower(): name.strip() for role, _, name in (text.rpartition("=") for text in unit or [])}
    return {"column": columns, "unit": units, "sheet": sheet, "decimal": decimal, "encoding": encoding}
