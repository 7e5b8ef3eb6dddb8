"""The curves, growth laws and materials of a maintenance study, each built once however many parts share it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, TypeVar

from probfat.errors import InputError, located, suggest
from probfat.life.library import Entry, find_entry
from probfat.life.maintenance.component import Component
from probfat.life.stress_life.survival_curve import CurveRange, SurvivalCurve
from probfat.settings import KeyedError, keyed, under_key
from probfat.studies.tables.crack_tables import GrowthLaw
from probfat.studies.tables.sn_table import SNTable
from probfat.studies.tables.stand_ins import keys_for

Built = TypeVar("Built")


@dataclass(frozen=True, eq=False)
class CurveSource:
    """`entry` is its library file, if it has one; `stated` is the curve itself, if it needs no fit."""

    label: str
    entry: str | None
    table: SNTable
    range: CurveRange
    stated: SurvivalCurve | None

    def curve(self, seed: int) -> SurvivalCurve:
        return self.stated or SurvivalCurve.of_model(self.table.curve(seed), self.table.true_fatigue_limit, seed)


@dataclass
class PlanSources:
    """`materials` are the study's own, by name. `seed` serves stated curves whose parameters are uncertain."""

    materials: Mapping[str, Component]
    seed: int
    entries: dict[Path, Entry] = field(default_factory=dict)  # those drawn on so far
    _built: dict[tuple[str, str], Any] = field(default_factory=dict)
    _labels: list[str] = field(default_factory=list)

    def material(self, name: str, needed: bool) -> Component:
        """The keys that a material gives its parts. Unless it is `needed` for a curve, its name may be a mere label."""
        stated = self.own_material(name)
        if stated is not None and (stated.sn is not None or not needed):
            return stated
        try:
            shelved = self._once("material", name, lambda: self._library_material(name))
        except InputError as error:
            if not needed and "is not a known library entry" in str(error):
                return Component()
            if stated is not None:
                raise KeyedError(
                    ("material", f'"{name}" has no curve. Give it one: [materials."{name}".sn].')
                ) from None
            hint = suggest(name, self.materials)
            cause = f'"{name}" is not a known material. {hint}' if hint.endswith("?") else str(error)
            if "is not a known" in cause:
                cause += f' Or give it a curve of its own, under [materials."{name}".sn].'
            raise KeyedError(("material", cause)) from None
        return shelved if stated is None else stated.over(shelved)

    def material_of_curve(self, source: CurveSource) -> Component:
        """What else the curve's library entry knows of the material."""
        if source.entry is None:
            return Component()
        return self._once("material", source.entry, lambda: self._library_material(source.entry or ""), "sn")

    def curve(self, value: Any, material: str | None) -> CurveSource:
        """From an [sn] table, or the name of a material, an entry or a file."""
        if isinstance(value, str) and (stated := self.own_material(value)) and stated.sn is not None:
            value, material = stated.sn, value
        keys = self._keys("sn", value)
        return self._once("sn", keys, lambda: self._curve(keys, material), "sn")

    def growth(self, value: Any) -> GrowthLaw:
        keys = self._keys("growth", value)
        return self._once("growth", keys, lambda: GrowthLaw(**keys), "growth")

    def _keys(self, table: str, value: Any) -> dict[str, Any]:
        """A table's keys, with one spelling for each library entry."""
        with under_key(table):
            keys = keys_for(SNTable if table == "sn" else GrowthLaw, value)
        if isinstance(name := keys.get("library"), str):
            entry = self._once(f"{table} entry", name, lambda: find_entry(name, table), f"{table}.library")
            keys["library"], self.entries[entry.path] = str(entry.path), entry
        return keys

    def own_material(self, name: str) -> Component | None:
        return next((material for key, material in self.materials.items() if key.strip().lower() == name.lower()), None)

    def _curve(self, keys: dict[str, Any], material: str | None) -> CurveSource:
        table = SNTable(**keys)
        if table.quantile_curves is not None:
            stated = SurvivalCurve.of_quantiles(table.quantile_curves)
        elif table.tests is None:
            if not (written := table.curve(self.seed)).has_scatter:
                cause = "is 0, so this is no 98% curve. Give its scatter, or give it as quantiles."
                raise KeyedError((written.shape.scatters[0], cause))
            stated = SurvivalCurve.of_model(written, table.true_fatigue_limit, self.seed)
        else:
            stated = None
        file = next((source.name for source in (table.fit, table.data) if isinstance(source, PurePath)), None)
        label = table.library or material or file or "[sn]"
        self._labels.append(label)
        if (count := self._labels.count(label)) > 1:
            label += f" ({count})"
        return CurveSource(
            label, keys.get("library"), table, stated.range if stated else CurveRange.of_tests(table.tests), stated
        )

    def _once(self, kind: str, value: Any, build: Callable[[], Built], key: str = "") -> Built:
        name = kind, _identity(value)
        if name not in self._built:
            try:
                self._built[name] = build()
            except InputError as error:
                self._built[name] = KeyedError(*keyed(key, error))
        if isinstance(self._built[name], KeyedError):
            raise KeyedError(*self._built[name].entries)
        return self._built[name]

    def _library_material(self, name: str) -> Component:
        entry = find_entry(name, "sn")
        entry.keys_of("sn")
        self.entries[entry.path] = entry
        known = entry.keys_of("material") if "material" in entry.tables else {}
        keys = {key: known[key] for key in ("yield_strength", "yield", "ultimate", "toughness") if key in known}
        with located(f"{entry.path}, [material]"):
            return Component(sn=name, growth=name if "growth" in entry.tables else None, **keys)


def _identity(value: Any) -> str:
    """Equal for equal keys. A table or a fit given from Python is known by the object itself."""
    if isinstance(value, Mapping):
        return repr(sorted((str(key), _identity(inner)) for key, inner in value.items()))
    if isinstance(value, list):
        return repr([_identity(item) for item in value])
    return repr(value) if isinstance(value, str | int | float | PurePath) else f"object {id(value)}"
