"""What results have in common: how their headline opens, and how their JSON object is laid out."""

from typing import Any

from probfat.inference.fit import Fit
from probfat.inference.fitting import versions
from probfat.io.writers import plain
from probfat.notebook import Headlined
from probfat.uncertainty.accuracy import MET

FROM_PYTHON = "the Python call"


class Reported(Headlined):
    """A result that has `converged`, `assumptions`, `warnings` and a `seed`."""

    def headline(self: Any) -> str:
        """The answer in a sentence or two."""
        return " ".join(["DO NOT USE: a fit did not converge."] * (not self.converged) + self._sentences())

    def _record(self: Any, answers: dict[str, Any]) -> dict[str, Any]:
        return plain(answers | {"warnings": self.warnings, "seed": self.seed, "versions": versions()})


class StudyResult(Reported):
    """One that also has its `study`, the name of its `source`, and its `fits`."""

    @property
    def title(self: Any) -> str:
        named = self.source if self.source != FROM_PYTHON else "Failure probability against life"
        return (self.study and self.study.title) or named

    @property
    def unconverged(self: Any) -> dict[str, Fit]:
        return {key: fit for key, fit in self.fits.items() if not fit.converged}

    @property
    def converged(self) -> bool:
        return not self.unconverged


class TargetAnswers(StudyResult):
    """One that answers a target probability and a target life, from a whole curve or from quantiles."""

    @property
    def meets_target(self: Any) -> bool | None:
        """False also where the verdict is undecided."""
        return None if self.verdict is None else self.verdict == MET

    def to_dict(self: Any) -> dict[str, Any]:
        """The object that `probfat assess` prints as JSON."""
        life, chance = self.life_at_target, self.probability_at_target
        answers = {
            "title": self.title,
            "method": self.method,
            "life_unit": self.life_unit,
            "median_life": self.median_life,
            "life_at_target": None if life is None else {"probability": self.target_probability} | life.to_dict("life"),
            "probability_at_target": None
            if chance is None
            else {"life": self.target_life} | chance.to_dict("probability"),
            "verdict": self.verdict,
            "details": {"verdict": self.verdict, "meets_target": self.meets_target} | self._details(),
            "fits": {key: fit.to_dict() for key, fit in self.fits.items()},
            "assumptions": self.assumptions,
        }
        return self._record(answers) | {"curve": plain(self.table)}
