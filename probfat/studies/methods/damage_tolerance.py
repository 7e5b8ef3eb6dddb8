"""method = "damage-tolerance"."""

from collections.abc import Mapping
from typing import Any

from pydantic import PrivateAttr

from probfat.errors import Problems
from probfat.life.cracks.anomalies import Anomalies
from probfat.life.cracks.damage_tolerance import damage_tolerance_curve
from probfat.life.curve import LifeCurve
from probfat.life.question import Question
from probfat.studies.methods.crack_study import CrackStudy

_SN_ONLY = ("kt", "q", "kf", "surface_factor", "size_factor")


class DamageToleranceStudy(CrackStudy):
    _anomalies: Anomalies | None = PrivateAttr(default=None)

    def prepare(self) -> None:
        problems = Problems()
        with problems.collect():
            self._anomalies = None if self.crack.anomalies is None else Anomalies.of(self.crack, self.part.area)
        with problems.collect():
            super().prepare()
        problems.raise_any()

    @classmethod
    def check_together(cls, tables: Mapping[str, Any], problems: Problems) -> None:
        super().check_together(tables, problems)
        if "part" in tables:
            cause = "applies to S-N curves. A crack takes the remote stress; its geometry holds the notch."
            problems.found += [f"part.{key}: {cause}" for key in tables["part"].given(*_SN_ONLY)]
            if tables["part"].area and "crack" in tables and tables["crack"].anomalies is None:
                problems.found.append("part.area: goes with crack.anomalies. Leave it out.")

    def _curve(self, question: Question, seed: int) -> LifeCurve:
        curve = damage_tolerance_curve(self.cracked_part(self._anomalies, seed), self.schedules(seed), question)
        curve.warnings += self.size_warnings()
        return curve
