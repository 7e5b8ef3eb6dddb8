"""method = "corrosion"."""

from probfat.life.curve import LifeCurve
from probfat.life.initiation.first_crack import initiation
from probfat.life.question import Question
from probfat.studies.methods.initiation_study import InitiationStudy


class CorrosionStudy(InitiationStudy):
    def _curve(self, question: Question, seed: int) -> LifeCurve:
        model = self.series_model(seed)
        return self.with_remarks(initiation(model, question), model)
