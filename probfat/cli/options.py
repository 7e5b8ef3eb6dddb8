"""Options that every command spells the same way."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class Reading:
    column: Column = None
    unit: Unit = None
    sheet: Sheet = None
    decimal: Decimal = None
    encoding: Encoding = None

    @property
    def keywords(self) -> dict[str, Any]:
        """As the readers take them."""
        columns = {}
        for text in self.column or []:
            if "=" not in text:
                raise InputError(f'--column {text}: give the role too, such as --column stress="{text}".')
            role, name = text.split("=", 1)
            columns[role.strip().lower()] = name.strip().strip('"')
        pairs = (text.rpartition("=") for text in self.unit or [])
        units = {role.strip().lower(): name.strip() for role, _, name in pairs}
        return vars(self) | {"column": columns, "unit": units}


@dataclass(frozen=True)
class WorkingBack:
    """For tests that give a life where Kf is needed."""

    curve: Curve = None
    ratio: Ratio = None
    runout_at: RunoutAt = None


@dataclass(frozen=True)
class Fitting:
    mle: Mle = False
    seed: Seed = None


@dataclass(frozen=True)
class Computing:
    workers: Workers = None
    scheduler: Scheduler = None
    fresh: Fresh = False


@dataclass(frozen=True)
class Output:
    json: Json = False
    out: Out = None
    no_report: NoReport = False
    flags: tuple[str, ...] = ()
