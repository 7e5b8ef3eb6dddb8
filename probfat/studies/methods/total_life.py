"""method = "total-life"."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, StrictBool

from probfat.errors import Problems
from probfat.life.cracks.initiation_stage import InitiationStage
from probfat.life.cracks.total_life import total_life_curve
from probfat.life.curve import LifeCurve
from probfat.life.question import Question
from probfat.settings import FixedReal, KeyedError, Settings
from probfat.studies.methods.crack_study import CrackStudy
from probfat.studies.methods.initiation_study import InitiationStudy


class InitiationTable(Settings):
    ends_at_crack: StrictBool = Field(
        default=False,
        description="Whether the curve's lives end at a crack of `crack.initial_size`, not at fracture. If not, "
        "growth is counted twice, and a warning says so.",
    )
    correlation: FixedReal = Field(
        default=0.0,
        description="Between the lives in initiation and in growth, from -1 to 1: above 0, early cracks grow "
        "fast. The growth rate must scatter.",
    )

    def prepare(self) -> None:
        if not -1 < self.correlation < 1:
            raise KeyedError(("correlation", "must lie between -1 and 1."))


class TotalLifeStudy(InitiationStudy, CrackStudy):
    initiation: InitiationTable = Field(
        default=InitiationTable(), description="How the life to a first crack joins that crack's growth."
    )

    @classmethod
    def check_together(cls, tables: Mapping[str, Any], problems: Problems) -> None:
        super().check_together(tables, problems)
        if "crack" in tables and tables["crack"].anomalies is not None:
            problems.found.append("crack.anomalies: are there from new, and this crack first forms. Give initial_size.")

    def _curve(self, question: Question, seed: int) -> LifeCurve:
        model, part = self.series_model(seed), self.cracked_part(None, seed)
        stage = InitiationStage.before(part, model, self.initiation.correlation)
        curve = self.with_remarks(total_life_curve(stage, part, self.schedules(seed), question), model)
        curve.warnings += self.size_warnings()
        if not self.initiation.ends_at_crack:
            curve.warnings.append(
                "If the curve's tests ran to fracture, their lives already hold crack growth, and adding it counts it "
                "twice, on the unsafe side. If they ended at a crack of crack.initial_size, set "
                "initiation.ends_at_crack = true."
            )
        return curve
