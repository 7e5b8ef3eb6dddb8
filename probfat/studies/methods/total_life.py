"""method = "total-life"."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, StrictBool

from probfat.errors import Problems
from probfat.inference.fit import Fit
from probfat.life.cracks.initiated_part import InitiatedPart
from probfat.life.cracks.total_life import total_life_curve
from probfat.life.curve import LifeCurve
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

    def run(self, seed: int) -> tuple[LifeCurve, dict[str, Fit]]:
        stages: dict[str, Any] = {"initiation": self.series_model(seed), "correlation": self.initiation.correlation}
        part = InitiatedPart(*self.part_inputs(None, seed), **stages)
        schedules, fits = self.schedules(seed)
        curve, first = total_life_curve(part, schedules, self.question)
        curve.spots, (assumed, warned) = first.sites, self.remarks(first)
        if not self.initiation.ends_at_crack:
            warned.append(
                "If the curve's tests ran to fracture, their lives already hold crack growth, and adding it counts it "
                "twice, on the unsafe side. If they ended at a crack of crack.initial_size, set "
                "initiation.ends_at_crack = true."
            )
        curve.assumptions = list(dict.fromkeys([*assumed, *curve.assumptions]))
        curve.warnings = list(dict.fromkeys([*curve.warnings, *warned]))
        return curve, self.initiation_fits(seed) | fits
