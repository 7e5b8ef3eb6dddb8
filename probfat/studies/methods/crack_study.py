"""What the studies of a growing crack share: the crack, its law, and the inspections."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from probfat.errors import InputError, Problems
from probfat.inference.fit import Fit
from probfat.life.cracks.anomalies import Anomalies
from probfat.life.cracks.crack import Crack
from probfat.life.cracks.cracked_part import require_an_end
from probfat.life.cracks.failure_diagram import FailureDiagram
from probfat.life.inspection.inspections import Schedule
from probfat.studies.methods.study import Study
from probfat.studies.tables.crack_tables import GrowthLaw, Inspection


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
        problems.raise_any()

    @classmethod
    def check_together(cls, tables: Mapping[str, Any], problems: Problems) -> None:
        super().check_together(tables, problems)
        if {"crack", "growth", "material"} <= tables.keys() and "failure_diagram" not in tables["broken"]:
            with problems.collect():
                require_an_end(tables["crack"], tables["growth"], tables["material"], tables.get("failure_diagram"))

    def part_inputs(self, anomalies: Anomalies | None, seed: int) -> tuple[Any, ...]:
        """The fields of a `CrackedPart`."""
        fit = self.growth.fitted(seed)
        return self.crack, self.growth, fit, self.loading, self.material, self.failure_diagram, anomalies, seed

    def schedules(self, seed: int) -> tuple[list[Schedule], dict[str, Fit]]:
        """With the fits of the growth law and of detection."""
        fits: dict[str, Fit] = {"growth": fit} if (fit := self.growth.fitted(seed)) else {}
        schedules: list[Schedule] = []
        for i, inspection in enumerate(self.inspections):
            pod = inspection.pod.fitted(seed)
            # Two plans with one method share what is not known of it.
            pod = next((s.fit for s in schedules if pod and s.fit and s.fit.record == pod.record), pod)
            schedules.append(Schedule.of(inspection, pod, self.loading.clock, self.survived, f"inspections[{i}]"))
            fits |= {f"pod-{i + 1}": pod} if pod and pod not in fits.values() else {}
        return schedules, fits
