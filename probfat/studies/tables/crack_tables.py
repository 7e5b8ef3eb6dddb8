"""The [growth] table, and an inspection's pod."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from probfat.calibration.growth.fit import GrowthFit
from probfat.calibration.growth.model import ParisGrowth
from probfat.calibration.growth.rates import GrowthTests, Specimen, read_growth
from probfat.calibration.pod.fit import PodFit
from probfat.calibration.pod.model import DetectionCurve
from probfat.io.detection_tests import DetectionTests, read_pod
from probfat.life.cracks.growth import Growth
from probfat.life.inspection.detection import CURVE_KEYS, Detection
from probfat.life.inspection.inspections import InspectionKeys
from probfat.settings import FixedReal, KeyedError, Takes
from probfat.studies.tables.library_table import LibraryTable
from probfat.studies.tables.model_table import ModelTable


class GrowthLaw(LibraryTable, Growth):
    fit_kind = GrowthFit
    library_table = "growth"
    written_keys = ("C", "m", "n", "table")
    test_keys = ("specimen",)

    specimen: Annotated[dict[str, Any], Takes("table", Specimen)] = Field(
        default={},
        description="With `data`: how the tests were run. Sizes against cycles need a geometry and a load; rates "
        "need only the ratio.",
    )

    def prepare(self) -> None:
        super().prepare()
        self.check_law(None if self.tests is None else (self.tests.rate_unit, self.tests.k_unit))
        if self.tests is not None and self.gamma is not None and self.tests.ratio is None:
            raise KeyedError(("gamma", "needs the tests' stress ratio. Give specimen.ratio, or a fit made with one."))

    def make_model(self) -> ParisGrowth:
        return ParisGrowth(priors=self.priors)

    def read_tests(self) -> GrowthTests:
        return read_growth(self.data, **vars(self.read_options), **self.specimen)

    @field_validator("specimen")
    @classmethod
    def _specimen(cls, keys: dict[str, Any]) -> dict[str, Any]:
        Specimen(**keys)
        return keys


class PODCurve(ModelTable, Detection):
    fit_kind = PodFit
    written_keys = CURVE_KEYS
    test_keys = ("link", "size_scale", "signal_scale", "threshold", "floor", "saturation")

    link: Annotated[str | None, Takes("`logit`, `probit`, `cloglog`")] = Field(
        default=None, description="With `data` of hits and misses: the curve's shape; `logit` unless given."
    )
    size_scale: Annotated[str, Takes("`log`, `linear`")] = Field(
        default="log", description="With `data`: whether the curve is on ln size, or on the size."
    )
    signal_scale: Annotated[str, Takes("`linear`, `log`")] = Field(
        default="linear",
        description="With `data` of signals: whether the signal rises along a line, or its logarithm does.",
    )
    threshold: FixedReal | None = Field(default=None, description="The signal that counts as a find.")
    floor: FixedReal | None = Field(default=None, description="Signals this low are noise.")
    saturation: FixedReal | None = Field(default=None, description="Signals this high are cut off.")

    def prepare(self) -> None:
        super().prepare()
        self.check_curve(fitted=self.tests is not None)
        if self.tests is not None:
            self.size_scale_of(self.tests)
        if self.data is not None:
            self.make_model().check(self.tests)

    def make_model(self) -> DetectionCurve:
        return DetectionCurve(priors=self.priors, **{key: getattr(self, key) for key in self.test_keys})

    def read_tests(self) -> DetectionTests:
        return read_pod(self.data, **vars(self.read_options))


class Inspection(InspectionKeys):
    pod: PODCurve = Field(
        description="The probability of detection: `median` and `log_sd`; `a50` and `a90`; `mean` and `sd`; "
        "`table`; `library`; `fit`; or `data`. A name alone stands for `library`. Its numbers may be "
        "distributions only as knowledge."
    )

    @field_validator("pod", mode="before")
    @classmethod
    def _by_name(cls, value: Any) -> Any:
        return {"library": value} if isinstance(value, str) else value
