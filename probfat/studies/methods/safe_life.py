"""method = "safe-life"."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from probfat.errors import Problems
from probfat.life.curve import LifeCurve
from probfat.life.loads.local_stress import LocalStress
from probfat.life.part import Part
from probfat.life.question import Question
from probfat.life.stress_life.safe_life import safe_life_curve
from probfat.mechanics.mean_stress import TestCondition
from probfat.studies.methods.study import Study
from probfat.studies.tables.sn_table import SNTable


class SafeLifeStudy(Study):
    sn: SNTable = Field(
        description="The S-N curve: from tests with `stress` and `cycles`, a fit, the library, `quantiles`, or "
        "parameters with `model` and `unit`."
    )

    @classmethod
    def check_together(cls, tables: Mapping[str, Any], problems: Problems) -> None:
        super().check_together(tables, problems)
        if "part" in tables and tables["part"].area:
            problems.found.append("part.area: has no effect on a safe life. Use part.count or part.size_factor.")
        if {"loading", "material"} <= tables.keys():
            condition = tables["sn"].condition if "sn" in tables else TestCondition()
            with problems.collect():
                LocalStress(tables["loading"], tables["material"], tables.get("part", Part()), condition)

    def _curve(self, question: Question, seed: int) -> LifeCurve:
        return safe_life_curve(self.sn.curve(seed), self.loading, self.material, self.part, question, seed)
