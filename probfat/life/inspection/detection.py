"""An inspection method's probability of detection, as a table of misses against size."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr
from scipy import special

from probfat import units
from probfat.calibration.pod.curves import log_hit_and_miss
from probfat.calibration.pod.fit import PodFit
from probfat.errors import InputError
from probfat.io.curve_tables import CurveTable, read_curve
from probfat.io.detection_tests import DetectionTests
from probfat.io.tables import roles
from probfat.life.inputs import Point
from probfat.life.library import POD_MEASURES
from probfat.mechanics.user_function import UserFunction
from probfat.numerics.arrays import Floats
from probfat.read_settings import ReadSettings
from probfat.settings import FixedReal, KeyedError, Length, Number, Positive, Source, Takes, keyed, median_of, one_of
from probfat.uncertainty.distributions import Distribution

CURVE_KEYS = ("median", "log_sd", "a50", "a90", "mean", "sd", "table", "function")
_FORMS = (["median", "log_sd"], ["a50", "a90"], ["median", "a90"], ["mean", "sd"], ["table"], ["function"])
_TABLE_POINTS = 4096
_FUNCTION_SIZES = 1e-5, 1e5  # in mm; beyond them, a function counts as constant
_SPANS = {"probit": (-9.0, 12.0), "logit": (-25.0, 45.0), "cloglog": (-25.0, 4.2)}
_POD = roles.Role("pod", r"pod|probability( detection)?|p")


@dataclass(frozen=True)
class MissTable:
    """`misses` at even steps of ln size or size in mm, from `first`; a flaw's own score shifts it by `flaw`."""

    is_log: bool
    misses: Floats
    first: Any
    step: Any
    flaw: Any
    sharpness: float

    def detection(self, size: Floats, flaw_score: Any = 0.0) -> Floats:
        place = ((np.log(size) if self.is_log else size) - self.first - flaw_score * self.flaw) / self.step
        return 1 - np.interp(place, np.arange(len(self.misses)), self.misses)

    def size_at(self, detection: float) -> float:
        """In mm, the least that is found with this chance; infinite if none is."""
        places = np.flatnonzero(1 - self.misses >= detection)
        size = self.first + self.step * places[0] if len(places) else math.inf
        return float(np.exp(size) if self.is_log else size)


class Detection(ReadSettings):
    median: Length | None = Field(default=None, description="The size found half the time; with `log_sd` or `a90`.")
    log_sd: Positive | None = Field(
        default=None, description="The standard deviation of a lognormal curve, in ln size."
    )
    a50: Length | None = Field(default=None, description="The size found half the time; with `a90`.")
    a90: Length | None = Field(default=None, description="The size found nine times in ten.")
    mean: Length | None = Field(default=None, description="With `sd`, a normal curve on the size itself.")
    sd: Length | None = Field(default=None, description="That curve's standard deviation.")
    table: Source = Field(
        default=None, description="Columns `size` and `pod`. POD is 0 below the first row, and constant after the last."
    )
    function: Annotated[Any, Takes("function")] = Field(
        default=None, description="In Python: a function that gives the probability of detection of the size in mm."
    )
    against: Annotated[str | None, one_of("measure of size", POD_MEASURES)] = Field(
        default=None, description="What the curve's sizes are. Needed, unless a library entry says."
    )
    ceiling: Positive = Field(default=1.0, description="The most that POD reaches.")
    persistence: FixedReal = Field(
        default=0.0,
        description="The share of a written curve's variance that is the flaw's own, so that misses repeat; up to "
        "0.98.",
    )

    _points: CurveTable | None = PrivateAttr(default=None)
    _misses: MissTable | None = PrivateAttr(default=None)

    @property
    def measure(self) -> str:
        return str(self.against)

    @property
    def points(self) -> CurveTable | None:
        return self._points

    def prepare(self) -> None:
        self.check_curve()

    def check_curve(self, fitted: bool = False) -> None:
        given = self.given(*CURVE_KEYS)
        if not fitted and sorted(given) not in map(sorted, _FORMS):
            raise InputError(
                "needs one of: median and log_sd, a50 and a90, mean and sd, table, function, library, data or fit."
            )
        entries = []
        if self.against is None:
            entries.append(("against", f"is missing, and can be a factor of 2. Give {', '.join(POD_MEASURES[:3])}."))
        if median_of(self.ceiling) > 1:
            entries.append(("ceiling", "is a probability, up to 1."))
        if not 0 <= self.persistence <= 0.98 or (self.persistence and (fitted or self.given("table", "function"))):
            entries.append(("persistence", "is a share from 0 to 0.98, and goes with a curve's parameters."))
        if self.a90 is not None and median_of(self.a90) <= median_of(self.a50 or self.median or 0):
            entries.append(("a90", "must be larger than the median size."))
        entries += knowledge_only(self, "median", "log_sd", "a50", "a90", "mean", "sd", "ceiling")
        if self.table is not None:
            self._points = read_curve(self.table, roles.SIZE, _POD, self.read_options)
            if self._points.y.max() > (100 if self._points.y_unit == "%" else 1):
                entries.append(("table", "must have POD from 0 to 1, or headed [%]."))
            if self._points.y[-1] < self._points.y[0]:
                entries.append(("table", "falls as the size rises. If it holds misses, give 1 minus each."))
            self._misses = _from_points(self._points)
        if self.function is not None:
            try:
                self._misses = _from_function(self.function)
            except InputError as error:
                entries += keyed("", error)
        if entries:
            raise KeyedError(*entries)

    def miss_table(self, point: Point, fit: PodFit | None) -> MissTable:
        if self._misses is not None:
            return self._misses
        link, is_log, mu, sigma, flaw = self._fitted(point, fit) if fit else self._written(point)
        low, high = _SPANS[link]
        misses = np.exp(log_hit_and_miss(np.linspace(low, high, _TABLE_POINTS), link)[1])
        steps = sigma * (high - low) / (_TABLE_POINTS - 1)
        return MissTable(is_log, misses, mu + low * sigma, steps, flaw, float(np.mean(flaw / sigma)))

    def _written(self, point: Point) -> tuple[str, bool, Floats, Floats, Floats]:
        if self.mean is not None:
            mu, sigma = point[self.mean], point[self.sd or 0.0]
        else:
            mu = np.log(point[self.median or self.a50 or 0.0])
            sigma = point[self.log_sd] if self.log_sd else (np.log(point[self.a90 or 0.0]) - mu) / special.ndtri(0.9)
        sigma = np.maximum(sigma, 1e-6)
        return (
            "probit",
            self.mean is None,
            mu,
            sigma * math.sqrt(1 - self.persistence),
            sigma * math.sqrt(self.persistence),
        )

    def _fitted(self, point: Point, fit: PodFit) -> tuple[str, bool, Floats, Floats, Floats]:
        values, scale = point[fit], self.size_scale_of(fit.tests)
        mu, sigma, flaw = values["mu"], values["sigma"], values.get("sigma_flaw", 0 * values["sigma"])
        if fit.is_logarithmic:
            return fit.link, True, mu + math.log(scale), sigma, flaw
        return fit.link, False, mu * scale, sigma * scale, flaw * scale

    def size_scale_of(self, trials: DetectionTests) -> float:
        """mm for each unit of the trials' sizes."""
        unit = trials.unit or self.unit
        if not isinstance(unit, str):
            raise KeyedError(("unit", 'is missing, and the trials\' sizes have none. Give, say, "mm".'))
        return units.scale(unit, "length")


def _from_points(points: CurveTable) -> MissTable:
    """The safe side at both ends: nothing below the first size, and no gain beyond the last."""
    sizes, found = points.sizes(), points.y / (100 if points.y_unit == "%" else 1)
    least = sizes[0] or 0.01 * sizes[1]
    step = math.log(sizes[-1] / least) / (_TABLE_POINTS - 2)
    misses = 1 - np.interp(least * np.exp(step * np.arange(_TABLE_POINTS - 1)), sizes, found)
    return MissTable(True, np.r_[1, misses], math.log(least) - step, step, 0.0, 0.0)


def _from_function(given: Any) -> MissTable:
    """The table closes in on the sizes at which the function changes, so that a steep curve or a step is resolved."""
    if not callable(given):
        raise KeyedError(("function", "must be a Python function of the size in mm. In a file, give a table."))
    function, span = UserFunction(given, "the detection curve", ["a size of {} mm"]), np.log(_FUNCTION_SIZES)
    for _ in range(3):
        logs, step = np.linspace(span[0], span[1], _TABLE_POINTS, retstep=True)
        found = function([np.exp(logs)], {})
        found = np.where(np.isnan(found) & (np.fmax.accumulate(found) == 1), 1.0, found)  # overflow, once it is 1
        if (wrong := ~((found > -1e-12) & (found < 1 + 1e-12))).any():
            raise InputError(
                f"{function.fault(wrong, [np.exp(logs)], {})}. Give a probability from 0 to 1 at any size."
            )
        if found[-1] < found[0]:
            raise InputError("the detection curve falls as the size rises. If it gives misses, return 1 minus that.")
        first, last = np.argmax(np.abs(found - found[0]) > 1e-9), np.argmax(found[::-1] != found[-1])
        span = np.r_[logs[(first or 1) - 1], logs[-(last or 1)]]
    return MissTable(True, 1 - np.clip(found, 0, 1), logs[0], step, 0.0, 0.0)


def knowledge_only(table: Any, *keys: str) -> list[tuple[str, str]]:
    """Problems with any of these keys that is a distribution of scatter."""
    values: dict[str, Number] = {key: getattr(table, key) for key in keys}
    cause = 'may be a distribution only with kind = "knowledge". For flaws that differ, give the pod a persistence.'
    return [
        (key, cause) for key, value in values.items() if isinstance(value, Distribution) and value.kind == "scatter"
    ]
