"""What a result has to say, in a form that both the terminal and the page can show."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from probfat.inference.fit import Fit
    from probfat.io.tables.table import Reading


@dataclass(frozen=True)
class Grid:
    """A table of text. Without a `header` its rows are pairs of a name and a value. `brief` ones are printed."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    brief: bool = False


@dataclass(frozen=True)
class Plot:
    """`name` is that of its file; `draw` is called only if a page is wanted."""

    name: str
    caption: str
    draw: Callable[["Axes"], Any]


@dataclass(frozen=True)
class Section:
    title: str
    parts: list[Grid | Plot]


@dataclass(frozen=True)
class Document:
    """`result` is the JSON object; `tables` and `fits` become CSV and netCDF files, and `files` write any others."""

    title: str
    headline: str
    warnings: list[str]
    assumptions: list[str]
    sections: list[Section]
    result: dict[str, Any]
    tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    fits: Mapping[str, "Fit"] = field(default_factory=dict)
    files: Mapping[str, Callable[[Path], None]] = field(default_factory=dict)
    others_converged: bool = True  # fits that it rests on, and does not hold

    @classmethod
    def of(
        cls, reported: Any, title: str, sections: list[Section], result: dict[str, Any] | None = None, **more: Any
    ) -> "Document":
        """Of a `Reported` result, whose seed and versions close the last section.

        `result` stands in for its `to_dict`, and `more` are the other fields.
        """
        result = result or reported.to_dict()
        sections[-1].parts.append(provenance(reported.seed, result["versions"]))
        words = title, reported.headline(), reported.warnings, reported.assumptions
        return cls(*words, sections, result, others_converged=reported.converged, **more)

    @property
    def converged(self) -> bool:
        return self.others_converged and all(fit.converged for fit in self.fits.values())

    def parts(self, kind: type) -> list[Any]:
        return [part for section in self.sections for part in section.parts if isinstance(part, kind)]


def facts(title: str, pairs: Mapping[str, str | None], brief: bool = False) -> Grid:
    return Grid(title, [], [[name, value] for name, value in pairs.items() if value], brief=brief)


def provenance(seed: int | None, versions: Mapping[str, str]) -> Grid:
    libraries = ", ".join(f"{name} {version}" for name, version in versions.items())
    return facts("Seed and versions", {"Seed": None if seed is None else str(seed), "Versions": libraries})


def files_grid(title: str, readings: Iterable["Reading"]) -> list[Grid]:
    """The columns that were read from each file; nothing if there are none."""
    grid = facts(title, {reading.source: columns_text(reading.columns) for reading in readings}, brief=True)
    return [grid] * bool(grid.rows)


def columns_text(columns: Mapping[str, str]) -> str:
    return ", ".join(f'{role} = "{name}"' for role, name in columns.items())
