"""What every study has, and how its tables are checked together."""

from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import Field, StrictInt

from probfat.errors import InputError, Problems
from probfat.inference.fit import Fit
from probfat.life.clock import stated_life
from probfat.life.curve import LifeCurve
from probfat.life.loads.loading import Loading
from probfat.life.part import Material, Part
from probfat.life.question import Question
from probfat.settings import KeyedError, Settings, Takes, keyed
from probfat.studies.tables.overlay import Overlay
from probfat.studies.tables.target import Target


class Study(Settings):
    title: str = Field(default="", description="The heading of the report.")
    method: Annotated[str, Takes("`safe-life`, `damage-tolerance`, `corrosion`, `total-life`, `maintenance`")] = Field(
        description="The life method, which decides the other tables."
    )
    seed: StrictInt | None = Field(
        default=None,
        ge=0,
        lt=2**63,
        description="Fixes every random number, and is 1 unless given; a seed given to the run overrides.",
    )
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

    @classmethod
    def checked(cls, content: Mapping[str, Any]) -> "Study":
        """Build table by table, so that an error in one hides neither the others' nor those between them."""
        tables: dict[str, Any] = {
            name: field.default for name, field in cls.model_fields.items() if isinstance(field.default, Settings)
        }
        entries, broken = [], set()
        for name, field in cls.model_fields.items():
            kind = next((k for k in (field.annotation, *get_args(field.annotation)) if _is_table(k)), None)
            if kind and isinstance(content.get(name), dict):
                try:
                    tables[name] = kind(**content[name])
                except InputError as error:
                    entries += keyed(name, error)
                    broken.add(name)
                    tables.pop(name, None)
        problems = Problems()
        problems.found += KeyedError(*entries).problems
        try:
            rest = {key: value for key, value in content.items() if key not in broken}
            study = cls(**rest | {name: table for name, table in tables.items() if isinstance(rest.get(name), dict)})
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

    def run(self, seed: int) -> tuple[LifeCurve, dict[str, Fit]]:
        """The curve, and the fits behind it by study key."""
        raise NotImplementedError


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Settings)
