"""method = "corrosion"."""

from probfat.inference.fit import Fit
from probfat.life.curve import LifeCurve
from probfat.life.initiation.first_crack import initiation
from probfat.studies.methods.initiation_study import InitiationStudy


class CorrosionStudy(InitiationStudy):
    def run(self, seed: int) -> tuple[LifeCurve, dict[str, Fit]]:
        first = initiation(self.series_model(seed), self.question)
        curve, (assumed, warned) = first.curve, self.remarks(first)
        curve.spots = first.sites
        curve.assumptions = list(dict.fromkeys([*assumed, *curve.assumptions]))
        curve.warnings = list(dict.fromkeys([*curve.warnings, *warned]))
        return curve, self.initiation_fits(seed)
