"""What the studies of first cracking share: a curve, and notches or cells with their calibrations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from probfat.errors import Problems
from probfat.formatting import number
from probfat.life.curve import LifeCurve
from probfat.life.initiation.cell_surface import CellSurface
from probfat.life.initiation.first_crack import Listed, series_model
from probfat.life.initiation.gradients import StressGradient, case_of_segments
from probfat.life.initiation.series_model import SeriesModel
from probfat.life.initiation.strain_response import require_strain_rule
from probfat.life.inputs import Point
from probfat.life.library import caveats_of
from probfat.life.loads.local_stress import LocalStress
from probfat.life.part import Part
from probfat.settings import median_of
from probfat.studies.methods.study import Study
from probfat.studies.plain_curve import worked_back
from probfat.studies.tables.cell_tables import RoughnessCalibration, RoughnessCells, UltrasonicCalibration
from probfat.studies.tables.curve_tables import CouponTable, StrainLifeCurve
from probfat.studies.tables.notch_tables import Notches, NotchSensitivity

_MODELS = ("sn", "strain_life", "notch_sensitivity", "roughness", "ultrasonic")
_NEEDS = {
    "notches": "notch_sensitivity",
    "notch_sensitivity": "notches",
    "cells": "roughness",
    "roughness": "cells",
    "ultrasonic": "cells",
}


class InitiationStudy(Study):
    sn: CouponTable | None = Field(
        default=None, description="The plain material's S-N curve, unless there is `[strain_life]`."
    )
    strain_life: StrainLifeCurve | None = Field(
        default=None,
        description="The plain material's strain-life curve, unless there is `[sn]`: from tests with `strain` and "
        "`cycles`, a fit, the library, or `modulus`, `sigma_f`, `b`, `epsilon_f`, `c` and `sigma`.",
    )
    notches: Notches | None = Field(
        default=None,
        description="The pits or notches of the surface, from `file` or `scan`. It needs `[notch_sensitivity]`. "
        "Of the scan's options, a file takes only `exclude` and `depth_rule`.",
    )
    notch_sensitivity: NotchSensitivity | None = Field(
        default=None,
        description="How much of a notch's Kt counts in fatigue: from notched tests, a fit, the library or parameters.",
    )
    cells: RoughnessCells | None = Field(
        default=None,
        description="Instead of `[notches]`, the roughness of the surface's cells, from `file` or `scan`. It "
        "needs `[roughness]`.",
    )
    roughness: RoughnessCalibration | None = Field(
        default=None,
        description="Kf against optical roughness: from tested plates, a fit, the library, or `unit`, "
        "`intercept`, `slope` and `sigma`.",
    )
    ultrasonic: UltrasonicCalibration | None = Field(
        default=None,
        description="Ultrasonic against optical Rq, for ultrasonic cells: from cells measured both ways, a fit, "
        "the library, or `unit`, `slope`, `intercept`, `sigma` and `noise`.",
    )
    gradients: list[StressGradient] = Field(
        default=[],
        description="A map of the stress over the surface, for each load case. Each segment of the mission needs one.",
    )

    def prepare(self) -> None:
        super().prepare()
        if self.gradients:
            case_of_segments(self.gradients, len(self.loading.segments))

    @classmethod
    def check_together(cls, tables: Mapping[str, Any], problems: Problems) -> None:
        super().check_together(tables, problems)
        present, found = {*tables, *tables["broken"]}, problems.found
        if len(present & {"sn", "strain_life"}) != 1:
            found.append("strain_life: the study needs one curve of the plain material, [strain_life] or [sn].")
        if {"notches", "cells"} <= present:
            found.append("cells: and [notches] describe the same damage. Keep one.")
        found += [
            f"{needed}: is missing, and [{key}] needs it."
            for key, needed in _NEEDS.items()
            if key in present and needed not in present
        ]
        curve = tables.get("sn") or tables.get("strain_life")
        if curve and "part" in tables and tables["part"].area and not curve.coupon_area:
            found.append("part.area: counts in coupons, so the curve's table needs coupon_area. Add it.")
        with problems.collect():
            if "strain_life" in present and "loading" in tables:
                require_strain_rule(tables["loading"])
            elif {"sn", "loading", "material"} <= tables.keys():
                LocalStress(tables["loading"], tables["material"], tables.get("part", Part()), tables["sn"].condition)
        if "cells" in tables:
            _check_cells(tables, "ultrasonic" in present, problems)

    def series_model(self, seed: int) -> SeriesModel:
        """Fits whatever needs it: the curve first, since lives are worked back through it."""
        curve = self.sn or self.strain_life
        assert curve is not None
        response = curve.response(self.loading, self.material, self.part, seed)
        for table in (self.notch_sensitivity, self.roughness):
            if table is not None and table.data is not None:
                table.revise_tests(lambda tests: worked_back(tests, curve, self.material, self.loading.stated, seed))
        listed: Listed | None = None
        if self.notches and self.notch_sensitivity:
            listed = self.notches.surface(self.notch_sensitivity, seed)
        elif self.cells and self.roughness:
            listed = self.cells.surface(self.roughness, self.ultrasonic, seed)
        coupons = self.part.area / curve.coupon_area if self.part.area and curve.coupon_area else None
        return series_model(response, listed, self.gradients, coupons, seed)

    def with_remarks(self, curve: LifeCurve, model: SeriesModel) -> LifeCurve:
        """Adds what was assumed and what to beware of, as far as the study's tables know."""
        tables, surface = [getattr(self, key) for key in self.given(*_MODELS)], model.surface
        maps = [gradient.map.reading for gradient in self.gradients]
        readings = [*(table.tests.reading for table in tables if table.tests is not None), *maps]
        readings += [table.reading for table in (self.notches, self.cells) if table]
        assumed = [sentence for reading in readings for sentence in reading.named(reading.assumptions)]
        warned = [sentence for reading in maps for sentence in reading.named(reading.warnings)]
        warned += caveats_of([table.entry for table in tables if table.entry and table is not self.sn])
        if self.sn and self.sn.tests is None and not self.sn.given("ratio", "library"):
            assumed.append("The S-N curve was taken to hold for fully reversed loading, R = -1 (sn.ratio overrides).")
        if self.notches and self.notch_sensitivity:
            warned += self.notches.warnings(self.notch_sensitivity, curve.spots)
            if self.notch_sensitivity.name == "log-peterson":
                assumed.append("Under log-Peterson each notch has the median q: its sigma is not applied to each.")
        if self.cells and self.roughness and isinstance(surface, CellSurface):
            warned += self.cells.warnings(surface, self.roughness, self.ultrasonic)
            assumed += [_population_note(surface)] if surface.estimate else []
        curve.assumptions = list(dict.fromkeys([*assumed, *curve.assumptions]))
        curve.warnings = list(dict.fromkeys([*curve.warnings, *warned, *self._elastic_warnings(curve)]))
        return curve

    def _elastic_warnings(self, curve: LifeCurve) -> list[str]:
        kg = curve.spots.get("kg", np.ones(1))
        found = [
            "The stress gradient holds only for proportional loading, with fixed principal axes, and while the part "
            "stays elastic outside its notches."
        ] * bool(self.gradients or (kg != 1).any())
        amplitude, mean, _ = self.loading.spectrum(Point())
        peak, strength = (
            (amplitude + np.abs(mean)).max(initial=0) * kg.max(),
            self.material.yield_strength or self.material.ultimate,
        )
        if strength and peak > median_of(strength):
            found.append(
                f"The nominal stress reaches {number(peak)} MPa, above the material's strength of "
                f"{number(median_of(strength))} MPa. A notch factor needs the section to stay elastic."
            )
        return found


def _check_cells(tables: Mapping[str, Any], has_probe: bool, problems: Problems) -> None:
    cells, line = tables["cells"], tables.get("roughness")
    if cells.instrument == "ultrasonic" and not has_probe:
        problems.found.append("ultrasonic: is missing, and ultrasonic cells need that calibration.")
    if cells.instrument == "optical" and has_probe:
        problems.found.append("ultrasonic: has no use for optical cells. Leave it out, or correct cells.instrument.")
    if line and has_probe and line.own_metric != "rq":
        problems.found.append("roughness.metric: an ultrasonic calibration is of Rq. Use a line against rq.")
    elif line:
        with problems.collect("cells"):
            cells.columns(line.own_metric)


def _population_note(surface: CellSurface) -> str:
    assert surface.estimate is not None
    mean, sd = surface.estimate.population(Point())
    source = "the ultrasonic fit's cells" if surface.estimate.parameters.fit else "this part's own readings"
    return (
        f"The population prior on optical Rq comes from {source}: lognormal, with a median of "
        f"{number(1000 * surface.estimate.scale * float(np.exp(mean)), 3)} µm and a log sd of {number(float(sd), 2)}."
    )
