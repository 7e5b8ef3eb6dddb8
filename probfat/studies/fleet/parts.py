"""A study and a table, as one study for each part."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from probfat.errors import InputError, Problems, located, suggest
from probfat.formatting import listed
from probfat.io.parts.fleet_table import FleetTable, read_fleet
from probfat.io.tables.reader import ReadOptions
from probfat.settings import Settings, is_uncertain, source_path
from probfat.studies.fleet.keys import is_text, key_of
from probfat.studies.methods.registry import method_of
from probfat.studies.methods.study import Study
from probfat.studies.overrides import typed_value, with_values
from probfat.studies.study_file import flattened, names_a_file
from probfat.studies.study_source import StudySource
from probfat.uncertainty.distributions import Distribution

# A column that gives one of these takes the place of whichever the study has.
_RIVALS = (("file", "scan"), ("data", "fit", "library"))
NO_CURVE = "gives no failure probability, so its parts cannot be ranked by risk."


@dataclass(frozen=True)
class Parts:
    """The study's paths start at `folder`, and the table's at `table_folder`."""

    base: dict[str, Any]
    folder: Path
    source: str
    table: FleetTable
    table_folder: Path

    def __len__(self) -> int:
        return len(self.table.names)

    @classmethod
    def read(cls, study: str | os.PathLike[str] | Mapping[str, Any], table: Any, options: ReadOptions) -> "Parts":
        given = StudySource.of(study)
        base, folder, source = dict(given.content), given.folder, given.name
        if isinstance(study, Mapping):
            base = json.loads(json.dumps(base, default=partial(_as_plain, set())))
        with located(source, once=True):
            kind = method_of(base)
            if not issubclass(kind, Study):
                raise InputError(f"a maintenance plan {NO_CURVE} It takes its own list of parts, as components.")
        fleet = read_fleet(table, options, partial(key_of, kind), is_text)
        parts = cls(base, folder, source, fleet, Path(table).parent if isinstance(table, str | os.PathLike) else folder)
        fleet.reading.warnings += parts._warnings()
        return parts

    def content(self, index: int) -> dict[str, Any]:
        """One part's study."""
        values: dict[str, Any] = {}
        problems = Problems()
        for column in self.table.columns:
            if (cell := column.cells[index]) is None:
                problems.found.append(
                    f'column "{column.heading}": "{column.typed[index][:40]}" cannot be read. Correct it.'
                )
            elif cell:
                table, _, name = column.key.rpartition(".")
                rivals = [f"{table}.{rival}" for group in _RIVALS if name in group for rival in group]
                values |= {key: None for key in rivals if key not in values and key in self._given}
                values[column.key] = self._value(column.key, cell)
        problems.raise_any()
        # A table goes in before the keys inside it.
        content = with_values(self.base, dict(sorted(values.items(), key=lambda entry: len(entry[0]))))
        return _without_blanks(content | {"title": None})

    def index_of(self, name: str) -> int:
        if name not in self.table.names:
            raise InputError(
                f'{self.table.reading.source}: there is no part "{name}". {suggest(name, self.table.names[:50])}'
            )
        return self.table.names.index(name)

    @cached_property
    def _given(self) -> dict[str, Any]:
        return flattened(self.base)

    def _value(self, key: str, cell: str) -> Any:
        if not is_text(key):
            return typed_value(cell)
        beside_table = self.table_folder / source_path(cell)
        # One that is not there is looked for beside the study, or in the library.
        if names_a_file(key) and self.table_folder != self.folder and os.path.isfile(beside_table):  # noqa: PTH113
            return beside_table.absolute().as_posix()
        return cell

    def _warnings(self) -> list[str]:
        found = []
        for column in self.table.columns:
            stated = self._given.get(column.key)
            if blank := [name for name, cell in zip(self.table.names, column.cells, strict=True) if cell == ""]:
                kept = "the default" if stated is None else "the study's own value"
                found.append(f'Column "{column.heading}" is empty for {listed(blank)}: there, {kept} holds.')
            if isinstance(stated, dict) and is_uncertain(stated) and any(c and c[0] != "{" for c in column.cells):
                inner = next(
                    (name for name in ("mean", "median", "scale", "location", "variable") if name in stated), "upper"
                )
                found.append(
                    f'Column "{column.heading}" puts a fixed value in place of the study\'s distribution, which lowers '
                    f'the risk. To keep the distribution and move it, name the column "{column.key}.{inner}".'
                )
        return found


def _without_blanks(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_blanks(inner) for key, inner in value.items() if inner is not None}
    return [_without_blanks(item) for item in value] if isinstance(value, list) else value


def _as_plain(seen: set[Distribution], value: Any) -> Any:
    """`seen` collects the inputs of the objects so far."""
    if isinstance(value, Settings):
        inputs = {source for _, source in value if isinstance(source, Distribution)}
        if seen & inputs:
            raise InputError(
                f"one uncertain {type(value).__name__} stands twice, and other processes would take it as two "
                "independent ones. List all of its times in one inspection, or name a saved fit."
            )
        seen |= inputs
        return value.stated
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "item") and getattr(value, "size", 0) == 1:
        return value.item()
    if isinstance(value, Distribution) and not (value.is_drawn or value.variables):
        return value.to_dict() | {"kind": value.kind}
    raise InputError(
        f"the study holds a {type(value).__name__}, which other processes cannot see. Save it, and name the file."
    )
