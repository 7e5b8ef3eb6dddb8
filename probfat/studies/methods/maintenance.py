"""method = "maintenance"."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from pydantic import Field, PlainValidator

from probfat.errors import MOST_PROBLEMS_SHOWN, InputError, suggest
from probfat.formatting import listed, number
from probfat.inference.fitting import checked_seed
from probfat.io.parts.parts_list import PartRow, read_parts
from probfat.io.tables.table import Reading
from probfat.life.library import Entry
from probfat.life.maintenance.component import Component, flat_keys
from probfat.life.maintenance.crack_period import intensity
from probfat.life.maintenance.prescription import Duty
from probfat.read_settings import ReadSettings
from probfat.settings import KeyedError, Source, Takes, keyed
from probfat.studies.methods.plan_sources import CurveSource, PlanSources
from probfat.studies.methods.study import Seed, Title
from probfat.studies.tables.crack_tables import GrowthLaw

_REMEDIES = {
    "sn": 'Name a material from the library, such as "Ti-6Al-4V", or give an [sn] table.',
    "stress": 'Give the largest tensile stress, such as "120 MPa".',
    "consequence": 'Give "single-failure", "multiple-failures" or "none".',
    "frequency": 'Give how often the part is loaded, such as "20 / year".',
    "thickness": "Category 4 needs it, to size the crack.",
    "growth_rate": 'Category 4 needs it, such as "1.5e-3 mm" for each cycle, or a [growth] law.',
}


class _PartsFile(ReadSettings):
    file: Source = Field(description="A spreadsheet or text table with one row for each part.")


def _materials(value: Any) -> dict[str, Component]:
    if not isinstance(value, Mapping) or not all(isinstance(keys, Mapping) for keys in value.values()):
        raise InputError('must hold a table for each material, such as [materials."4340"].')
    found, entries = {}, []
    for name, keys in value.items():
        try:
            found[str(name)] = Component(**keys)
        except InputError as error:
            entries += keyed(str(name), error)
    if entries:
        raise KeyedError(*entries)
    return found


class MaintenanceKeys(Component):
    """A component's key that stands here holds for every part that leaves it out."""

    title: Title = ""
    method: str = Field(description="`maintenance`.")
    seed: Seed = None
    components: Annotated[Any, Takes("list of tables, file or table", Component)] = Field(
        description="The parts: a table for each; or a file with a row for each; or one table with `file` and the "
        "reading keys. A part's key may also stand at the top level, for every part that leaves it out."
    )
    materials: Annotated[dict[str, Component], PlainValidator(_materials), Takes("table of tables")] = Field(
        default={}, description="Keys of `[[components]]` that the parts of one material share, under its name."
    )


class CheckedPart(NamedTuple):
    duty: Duty
    curve: CurveSource
    growth: GrowthLaw | None


@dataclass(frozen=True)
class MaintenanceStudy:
    """The parts in the order given. `reading` is the record of their file, if they have one."""

    title: str
    seed: int | None
    parts: list[CheckedPart]
    reading: Reading | None
    warnings: list[str]
    entries: list[Entry]

    @classmethod
    def checked(cls, content: Mapping[str, Any]) -> "MaintenanceStudy":
        """Every bad key and every bad row is reported in one error, before any sampling."""
        general: list[tuple[str, str]] = []
        rows: list[PartRow] = []
        top = reading = None
        try:
            top = MaintenanceKeys(**content)
        except KeyedError as error:
            general += error.entries
        try:
            rows, reading = _rows_of(content["components"]) if "components" in content else ([], None)
        except InputError as error:
            general += keyed("components", error)
        checker = _Checker(top, reading, len({str(row.keys.get("material")) for row in rows}) == 1)
        parts = [part for row in rows if (part := checker.part(row))]
        problems = [*KeyedError(*general).problems, *checker.problems()]
        if problems or top is None:
            raise InputError(*problems)
        return cls(top.title, top.seed, parts, reading, checker.unused(top), list(checker.sources.entries.values()))


def _rows_of(components: Any) -> tuple[list[PartRow], Reading | None]:
    if isinstance(components, list | tuple):
        if not components or not all(isinstance(keys, Mapping) for keys in components):
            raise InputError("must hold one table for each part. Start each with [[components]], or name one file.")
        return [PartRow(i, dict(keys)) for i, keys in enumerate(components)], None
    if isinstance(components, Mapping) and "file" not in components:
        if not all(isinstance(column, list) or hasattr(column, "shape") for column in components.values()):
            raise InputError("is one table. Start each part with [[components]], in double brackets, or give file.")
        components = {"file": components}
    keys = _PartsFile(**components) if isinstance(components, Mapping) else _PartsFile(file=components)
    return read_parts(keys.file, keys.read_options)


@dataclass
class _Checker:
    """Turns rows into parts, and keeps the rows' problems. Without `top`, a row is checked only by itself."""

    top: MaintenanceKeys | None
    reading: Reading | None
    one_material: bool
    _found: dict[tuple[str, str], list[PartRow]] = field(default_factory=lambda: defaultdict(list))
    _used: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.sources = PlanSources(
            self.top.materials if self.top else {}, checked_seed(self.top.seed if self.top else None)
        )

    def part(self, row: PartRow) -> CheckedPart | None:
        entries = list(row.problems)
        component = self._component(flat_keys(row.keys), entries)
        part = self._resolved(row, component, self.top, entries) if self.top else None
        for entry in entries:
            self._found[entry].append(row)
        return None if entries else part

    def problems(self) -> list[str]:
        """One line for each cause, with all the rows that have it."""
        lines = [f"{self._place(key, rows)}: {cause}" for (key, cause), rows in self._found.items()]
        if len(lines) >= MOST_PROBLEMS_SHOWN:  # the rest are cut off, and their rows must still be named
            numbers = sorted({row.number for rows in self._found.values() for row in rows})
            where = f"{self.reading.source}: the bad rows" if self.reading else "components: the bad ones, from 0,"
            lines.insert(0, f"{where} are {listed(list(map(str, numbers)), len(numbers))}.")
        return lines

    def unused(self, top: MaintenanceKeys) -> list[str]:
        """What the study defines and no part uses may be a slip in a name."""
        shared = {"[sn]": top.sn} | {f'[materials."{name}"]': material for name, material in top.materials.items()}
        unused = [name for name, table in shared.items() if table is not None and id(table) not in self._used]
        return [f"No part uses {listed(unused)}: a part's own material or curve comes first."] if unused else []

    @staticmethod
    def _component(keys: dict[str, Any], entries: list[tuple[str, str]]) -> Component:
        """The row's good keys. The others add to `entries`, so that one bad cell hides no other."""
        try:
            return Component(**keys)
        except KeyedError as error:
            entries += error.entries
            bad = {key.split(".")[0] for key, _ in error.entries}
            good = {key: value for key, value in keys.items() if Component.aliases.get(key, key) not in bad}
            return _Checker._component(good, entries) if len(good) < len(keys) else Component()

    def _resolved(
        self, row: PartRow, component: Component, top: MaintenanceKeys, entries: list[tuple[str, str]]
    ) -> CheckedPart | None:
        sources, curve, growth = self.sources, None, None
        name, material = component.material or top.material, Component()
        # Where all parts are of one material, the study's [sn] can only be meant for that.
        study_first = component.material is None or (
            self.one_material and sources.own_material(component.material) is None
        )
        try:
            if name:
                has_curve = component.sn is not None or (study_first and top.sn is not None)
                material = sources.material(name, needed=not has_curve)
                self._used.add(id(sources.own_material(name)))
            keys = component.over(top, material) if study_first else component.over(material, top)
            if isinstance(keys.sn, str) and (named := sources.own_material(keys.sn)):
                self._used.add(id(named))
                keys = component.over(named, keys)
            if keys.sn is not None:
                self._used.add(id(keys.sn))
                curve = sources.curve(keys.sn, name if keys.sn is material.sn else None)
                keys = keys.over(sources.material_of_curve(curve))
        except KeyedError as error:
            entries += error.entries
            keys, curve = component.over(top), None
        if keys.consequence == "single-failure" and keys.growth is not None:
            try:
                growth = sources.growth(keys.growth)
            except KeyedError as error:
                entries += error.entries
        entries += _missing(keys, {key.split(".")[0] for key, _ in entries})
        if curve is None or keys.stress is None:
            return None
        duty = Duty(
            keys.name or (f"Row {row.number}" if self.reading else f"Component {row.number + 1}"),
            row.number if self.reading else None,
            curve.label,
            keys.stress,
            curve.range.stress_on_curve(keys.stress, keys.ratio),
            keys.ratio,
            keys.frequency or 0.0,
            keys.consequence or "",
            keys.thickness or 0.0,
            keys.working_load,
            keys.growth_rate,
            keys.geometry_factor or 1.0,
            keys.yield_strength,
            keys.ultimate,
            keys.toughness,
        )
        entries += _beyond_the_method(duty, curve, growth)
        return CheckedPart(duty, curve, growth)

    def _place(self, key: str, rows: list[PartRow]) -> str:
        name = f' ("{rows[0].keys["name"]}")' if len(rows) == 1 and rows[0].keys.get("name") else ""
        if self.reading is None:
            return listed([f"components[{row.number}].{key}".rstrip(".") for row in rows], len(rows)) + name
        role = key.split(".")[0]
        column = self.reading.columns.get(role) or (self.reading.columns.get("material") if role == "sn" else None)
        numbers = listed([str(row.number) for row in rows], len(rows))
        is_cell = column and (key in (role, f"{role}.library"))
        what = f'column "{column}"' if is_cell else key
        return f"{self.reading.source}, row{'s' * (len(rows) > 1)} {numbers}{name}, {what}"


def _missing(keys: Component, reported: set[str]) -> list[tuple[str, str]]:
    needed = ["sn", "stress", "consequence"] + ["frequency"] * (keys.consequence not in (None, "none"))
    if keys.consequence == "single-failure":
        needed += ["thickness"] + ["growth_rate"] * (keys.growth is None and not reported & {"growth", "material"})
    for key in list(reported - Component.model_fields.keys()):  # a misspelt key has its message already
        reported |= {wanted for wanted in needed if f'"{wanted}"' in suggest(key, Component.model_fields)}
    if "material" in reported:
        reported.add("sn")
    if reported & {"amplitude", "range", "mean", "min"}:
        reported.add("stress")
    return [
        (key, f"is missing. {_REMEDIES[key]}") for key in needed if getattr(keys, key) is None and key not in reported
    ]


def _beyond_the_method(duty: Duty, curve: CurveSource, growth: GrowthLaw | None) -> list[tuple[str, str]]:
    entries = []
    if duty.stress_on_curve > curve.range.highest * (1 + 1e-9):
        stress = f"{number(duty.stress_on_curve, 6)} MPa"
        if duty.stress_on_curve != duty.stress:
            stress += f" ({number(duty.stress)} MPa at the part's ratio)"
        cause = (
            f"{stress} is above the range of the {curve.label} curve, which ends at {number(curve.range.highest, 5)} "
            "MPa. Check the unit; else lower the stress, or give tests that reach it."
        )
        entries.append(("stress", cause))
    if duty.ultimate and duty.stress >= duty.ultimate:
        cause = f"reaches the ultimate strength, {number(duty.ultimate)} MPa: the part fails statically. Check both."
        entries.append(("stress", cause))
    if growth is not None and (key := growth.typical.needs_toughness) and duty.toughness is None:
        entries.append(("toughness", f"is missing, and growth.{key} needs it."))
    peak = intensity(duty.geometry_factor * duty.stress, duty.crack_sizes[1])
    if duty.consequence == "single-failure" and duty.toughness and peak >= duty.toughness:
        cause = (
            f"is below the K of a crack of 2% of the thickness, {number(peak, 3)} MPa m^0.5: the part breaks before "
            "it is inspected. Lower the stress, or make a damage-tolerance study."
        )
        entries.append(("toughness", cause))
    return entries
