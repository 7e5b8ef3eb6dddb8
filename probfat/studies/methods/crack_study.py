"""What the studies of a growing crack share: the crack, its law, and the inspections."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from probfat.errors import InputError, Problems
from probfat.life.cracks.anomalies import Anomalies
from probfat.life.cracks.crack import Crack
from probfat.life.cracks.cracked_part import CrackedPart, require_an_end
from probfat.life.cracks.failure_diagram import FailureDiagram
from probfat.life.inspection.inspections import Schedule
from probfat.studies.methods.study import Study
from probfat.studies.tables.crack_tables import GrowthLaw, Inspection
from probfat.studies.tables.model_table import ModelTable


class CrackStudy(Study):
    crack: Crack = Field(description="Where the crack is, how it starts, and how large it may get.")
    growth: GrowthLaw = Field(
        description="The growth law: from tests, a fit, a library entry of your own, or a `law` written out."
    )
    failure_diagram: FailureDiagram | None = Field(
        default=None,
        description="Ends the life where the crack leaves the failure assessment diagram. It needs the material's "
        "`yield_strength`, `ultimate` and `modulus`.",
    )
    inspections: list[Inspection] = Field(
        default=[], description="One entry for each method or schedule of inspection."
    )

    def prepare(self) -> None:
        super().prepare()
        problems = Problems()
        for i, inspection in enumerate(self.inspections):
            with problems.collect():
                Schedule.of(inspection, None, self.loading.clock, self.survived, f"inspections[{i}]")
                wanted = ["every"] * inspection.is_automatic + ["first"] * inspection.starts_automatically
                if wanted and not (self.target.life and self.target.probability):
                    raise InputError(
                        f'inspections[{i}].{wanted[0]}: "auto" needs both target.life and target.probability.'
                    )
            if inspection.pod.is_bare and self.crack.is_part_through:
                problems.found.append(
                    f"inspections[{i}].pod: does not say what its sizes are, and this crack has both a depth and a "
                    'length. Give a PODCurve with against="depth", "half-length" or "surface-length".'
                )
        problems.raise_any()

    @property
    def models(self) -> dict[str, ModelTable]:
        return super().models | {f"pod-{i}": inspection.pod for i, inspection in enumerate(self.inspections, start=1)}

    @classmethod
    def check_together(cls, tables: Mapping[str, Any], problems: Problems) -> None:
        super().check_together(tables, problems)
        if {"crack", "growth", "material"} <= tables.keys() and "failure_diagram" not in tables["broken"]:
            with problems.collect():
                require_an_end(tables["crack"], tables["growth"], tables["material"], tables.get("failure_diagram"))

    def cracked_part(self, anomalies: Anomalies | None, seed: int) -> CrackedPart:
        fit = self.growth.fitted(seed)
        return CrackedPart(
            self.crack, self.growth, fit, self.loading, self.material, self.failure_diagram, anomalies, seed
        )

    def schedules(self, seed: int) -> list[Schedule]:
        schedules: list[Schedule] = []
        for i, inspection in enumerate(self.inspections):
            pod = inspection.pod.fitted(seed)
            # Two plans with one method share what is not known of it.
            pod = next((s.fit for s in schedules if pod and s.fit and s.fit.record == pod.record), pod)
            schedules.append(Schedule.of(inspection, pod, self.loading.clock, self.survived, f"inspections[{i}]"))
        return schedules

    def size_warnings(self) -> list[str]:
        return [
            f"inspections[{i}].pod: the trials' sizes were taken as the crack's size c, which is the safe side. If "
            'they run from tip to tip, give PODCurve(fit=..., against="surface-length").'
            for i, inspection in enumerate(self.inspections)
            if inspection.pod.is_bare and inspection.pod.tests is not None
        ]
