"""What every study has, and how its tables are checked together."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

from pydantic import Field, StrictInt

from probfat.errors import InputError, Problems
from probfat.inference.fit import Fit
from probfat.life.clock import stated_life
from probfat.life.curve import LifeCurve
from probfat.life.library import Entry, caveats_of
from probfat.life.loads.loading import Loading
from probfat.life.loads.segments import TAKEN_AS_MPA
from probfat.life.part import Material, Part
from probfat.life.question import Question
from probfat.life.target import Target
from probfat.settings import KeyedError, Settings, Takes, as_in_a_file
from probfat.studies.study_file import flattened
from probfat.studies.tables.model_table import ModelTable
from probfat.studies.tables.overlay import Overlay
from probfat.studies.tables.stand_ins import table_from, tables_from

Title = Annotated[str, Field(description="The heading of the report.")]
Seed = Annotated[
    StrictInt | None,
    Field(
        ge=0,
        lt=2**63,
        description="Fixes every random number, and is 1 unless given; a seed given to the run overrides.",
    ),
]


class Study(Settings):
    title: Title = ""
    method: Annotated[str, Takes("`safe-life`, `damage-tolerance`, `corrosion`, `total-life`, `maintenance`")] = Field(
        description="The life method, which decides the other tables."
    )
    seed: Seed = None
    loading: Loading = Field(description="One mission, which repeats until the part fails.")
    material: Material = Field(default=Material(), description="The material's static strength.")
    part: Part = Field(default=Part(), description="The part, its number and its service so far.")
    target: Target = Field(default=Target(), description="The question. With both keys, the result has a verdict.")
    overlay: Overlay | None = Field(
        default=None, description="Another curve of failure probability, drawn beside the result. It changes no number."
    )

    @property
    def survived(self) -> float:
        try:
            return stated_life(self.part.survived, self.loading.clock) or 0.0
        except InputError:  # reported by check_together
            return 0.0

    @property
    def question(self) -> Question:
        life = stated_life(self.target.life, self.loading.clock)
        return Question(self.part.count, self.survived, self.target.probability, life)

    @property
    def models(self) -> dict[str, ModelTable]:
        """The tables that a fit or a library entry may stand behind, by the name that a result gives their fit."""
        return {key: table for key, table in self if isinstance(table, ModelTable)}

    @property
    def entries(self) -> list[Entry]:
        """The library's entries that the study draws on."""
        return list({table.entry.path: table.entry for table in self.models.values() if table.entry}.values())

    @classmethod
    def checked(cls, content: Mapping[str, Any], takes_names: bool = False) -> "Study":
        """Build table by table, so that an error in one hides neither the others' nor those between them.

        With `takes_names`, a file's or a library entry's name may stand for a whole table.
        """
        tables: dict[str, Any] = {
            name: field.default for name, field in cls.model_fields.items() if isinstance(field.default, Settings)
        }
        problems, broken, built = Problems(), set(), dict[str, Any]()
        for name, field in cls.model_fields.items():
            if (kind := table_in(field.annotation)) and content.get(name) is not None:
                build = tables_from if get_origin(field.annotation) is list else table_from
                try:
                    tables[name] = built[name] = build(kind, content[name], name, takes_names)
                except InputError as error:
                    problems.found += error.problems
                    broken.add(name)
                    tables.pop(name, None)
        try:
            study = cls(**{key: value for key, value in content.items() if key not in broken} | built)
            study._stated = as_in_a_file(dict(content))
        except KeyedError as error:
            problems.found += KeyedError(*(entry for entry in error.entries if entry[0] not in broken)).problems
        cls.check_together(tables | {"broken": broken}, problems)
        problems.raise_any()
        return study

    @classmethod
    def check_together(cls, tables: Mapping[str, Any], problems: Problems) -> None:
        """Checks across tables. `tables` holds only those without errors, and the others' names as "broken"."""
        if "loading" not in tables:
            return
        clock, survived = tables["loading"].clock, 0.0
        if "part" in tables:
            with problems.collect("part.survived"):
                survived = stated_life(tables["part"].survived, clock) or 0.0
        if "target" in tables:
            with problems.collect("target.life"):
                life = stated_life(tables["target"].life, clock)
                if life is not None and life <= survived:
                    raise InputError("must be above 0 and above part.survived: lives count from new.")

    def curve(self, seed: int, survey: float | None = None) -> LifeCurve:
        """Fits whatever needs it. `survey` is that of a `Question`."""
        curve = self._curve(replace(self.question, survey=survey), seed)
        curve.warnings += self._unit_warnings(seed)
        warned = " ".join(curve.warnings)
        curve.assumptions += [caveat for caveat in caveats_of(self.entries) if caveat.split(": ", 1)[1] not in warned]
        curve.study = self
        return curve

    def fits(self, seed: int) -> dict[str, Fit]:
        """Those behind `curve`, each once."""
        found: dict[str, Fit] = {}
        for key, table in self.models.items():
            if (fit := table.fitted(seed)) and all(fit.record != other.record for other in found.values()):
                found[key] = fit
        return found

    def _curve(self, question: Question, seed: int) -> LifeCurve:
        raise NotImplementedError

    def _unit_warnings(self, seed: int) -> list[str]:
        unitless = [reading for reading in self.loading.readings if TAKEN_AS_MPA in reading.assumptions]
        others = [*flattened(self).values(), *(fit.units for fit in self.fits(seed).values())] if unitless else []
        if not any(re.search(r"(?i)(?<![a-z])[kp]si\b", str(value)) for value in others):
            return []
        return [
            f"{Path(reading.source).name}: The load has no unit and was taken to be in MPa, though other stresses "
            "here are in ksi or psi. Give the segment a unit."
            for reading in unitless
        ]


def table_in(annotation: Any) -> type[Settings] | None:
    """The kind of table that a key with this annotation holds, alone or in a list."""
    if get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, Settings) else None
    return next(filter(None, map(table_in, get_args(annotation))), None)
