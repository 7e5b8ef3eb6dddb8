"""The [growth] table, and an inspection's pod."""

from typing import Annotated, Any

from pydantic import Field, PrivateAttr, field_validator

from probfat.calibration.growth.fit import GrowthFit
from probfat.calibration.growth.model import ParisGrowth
from probfat.calibration.growth.rates import GrowthTests, Specimen, read_growth
from probfat.calibration.pod.fit import PodFit
from probfat.calibration.pod.model import DetectionCurve
from probfat.inference.fit import Fit
from probfat.io.detection_tests import DetectionTests, read_pod
from probfat.life.cracks.growth import Growth
from probfat.life.inspection.detection import CURVE_KEYS, Detection
from probfat.life.inspection.inspections import InspectionKeys
from probfat.settings import Converted, FixedReal, KeyedError, Takes
from probfat.studies.tables.model_table import ModelTable
from probfat.studies.tables.stand_ins import keys_for, table_from


class GrowthLaw(ModelTable, Growth):
    """How fast a crack grows: the keys of `[growth]` in a study file.

    It has one source: a `law` written out, `data`, `fit` or `library`. Its numbers may be distributions.

    Parameters
    ----------
    law : str or function, optional
        "paris", "walker", "nasgro" or "table"; or a NumPy function of ΔK in `k_unit` and R, that gives the rate.
    rate_unit, k_unit : str
        The length that the law gives for each cycle, and the unit of K that it takes.
    C, m, gamma : optional
        The coefficient, the exponent, and Walker's exponent.
    n, p, q, constraint, stress_to_flow : optional
        The other numbers of "nasgro".
    table : file, DataFrame or dict, optional
        For the law "table": columns `delta_k` and `rate`.
    ratio : float, optional
        The stress ratio at which `C` or the table holds; 0 unless given.
    threshold : stress intensity or dict, optional
        The ΔK below which nothing grows.
    compression : str, optional
        Whether the part of a cycle below 0 counts in ΔK: "full" or "ignored".
    rate_factor : float or Distribution
        Multiplies the rate.
    surface_factor, integration, order : optional
        NASGRO's factor at a free surface, and growth cycle by cycle.
    data, specimen : optional
        Growth tests to fit, as a file or DataFrame, and a dict of how they were run.
    fit : Fit or file, optional
        A fit of such tests, or its saved file.
    priors, sampler, mle : optional
        With `data`: priors by parameter, the sampler's settings, or maximum likelihood instead.
    library : str, optional
        A library entry's name, or its file.
    column, unit, sheet, decimal, encoding : optional
        How to read the file, where the reader's guess is wrong.

    Examples
    --------
    >>> probfat.GrowthLaw(law="paris", C=1e-11, m=3, rate_unit="m", k_unit="MPa m^0.5").m
    3.0
    """

    fit_kind = GrowthFit
    library_table = "growth"
    test_keys = ("specimen",)

    specimen: Annotated[dict[str, Any], Takes("table", Specimen)] = Field(
        default={},
        description="With `data`: how the tests were run. Sizes against cycles need a geometry and a load; rates "
        "need only the ratio.",
    )

    @property
    def written_keys(self) -> tuple[str, ...]:  # type: ignore[override]
        return "C", "m", "n", "table", *["law"] * self.is_users_law

    def prepare(self) -> None:
        super().prepare()
        self.check_law(None if self.tests is None else (self.tests.rate_unit, self.tests.k_unit))
        if self.tests is not None and self.gamma is not None and self.tests.ratio is None:
            raise KeyedError(("gamma", "needs the tests' stress ratio. Give specimen.ratio, or a fit made with one."))
        if self.tests is not None and self.compression == "ignored" and (self.tests.ratio or 0) < 0:
            cause = "the tests went into compression, and were fitted on their whole range."
            raise KeyedError(("compression", f'{cause} Give "full", so that the loads are counted the same way.'))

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
    """An inspection method's probability of detection against crack size: the keys of `pod` in a study file.

    It has one source: a pair of parameters, `table`, `function`, `library`, `data` or `fit`. Its numbers may be
    distributions only as knowledge. One `PODCurve` in several inspections is one method: they share what is not known
    of it.

    Parameters
    ----------
    against : str
        What the curve's sizes are: "depth", "half-length", "surface-length", or "size" for the crack's own c. A mix-up
        is a factor of 2. A library entry says this itself.
    median, log_sd : length and float, optional
        A lognormal curve.
    a50, a90 : length, optional
        The sizes found half the time, and nine times in ten.
    mean, sd : length, optional
        A normal curve on the size itself.
    table : file, DataFrame or dict, optional
        Columns `size` and `pod`.
    function : function, optional
        A NumPy function of the size in mm, that gives the probability.
    ceiling : float
        The most that the probability reaches.
    persistence : float
        The share of a written curve's variance that is the flaw's own, so that misses repeat.
    data, link, size_scale, signal_scale, threshold, floor, saturation : optional
        Trials to fit, as a file or DataFrame, and the options of `DetectionCurve`.
    fit : Fit or file, optional
        A fit of such tests, or its saved file.
    priors, sampler, mle : optional
        With `data`: priors by parameter, the sampler's settings, or maximum likelihood instead.
    library : str, optional
        A library entry's name, or its file.
    column, unit, sheet, decimal, encoding : optional
        How to read the file, where the reader's guess is wrong.

    Examples
    --------
    >>> probfat.PODCurve(a50="0.05 in", a90="0.1 in", against="surface-length").a90  # in mm
    2.54
    """

    fit_kind = PodFit
    library_table = "pod"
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

    _is_bare: bool = PrivateAttr(default=False)

    @property
    def is_bare(self) -> bool:
        """Whether it was given as a fit or a function alone, which cannot say what its sizes are."""
        return self._is_bare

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
    """When one method looks for the crack: the keys of one entry of `[[inspections]]` in a study file.

    A life is text with its unit. For `damage_tolerance` and `total_life`, it may be a number in the loading's unit.

    Parameters
    ----------
    pod : PODCurve, dict, str, Fit or function
        The probability of detection. A name is a library entry's. A fit, or a function of the size in mm, does not say
        what its sizes are. They are taken as a through crack's size c, which is the safe side. A part-through crack
        needs a `PODCurve` with `against`.
    at : list or array of lives, optional
        When it takes place. Those up to the part's `survived` are taken to have found nothing.
    every : life or "auto", optional
        The interval. "auto" finds the longest that meets the target.
    first : life or "auto", optional
        The first of those; after one interval unless given. "auto" finds the latest.
    coverage : float
        The chance that an inspection looks at the crack at all.
    name : str, optional
        What the report calls it.

    Examples
    --------
    >>> probfat.Inspection(at=range(1000, 4000, 1000), pod="eddy-current").at
    [1000, 2000, 3000]
    """

    pod: Converted[PODCurve] = Field(
        description="The probability of detection: `median` and `log_sd`; `a50` and `a90`; `mean` and `sd`; "
        "`table`; `library`; `fit`; or `data`. A name alone stands for `library`. Its numbers may be "
        "distributions only as knowledge."
    )

    def prepare(self) -> None:
        super().prepare()
        # Whoever changes one key of this table makes it anew from these, and must get the same curve and times.
        self._stated |= {key: getattr(self, key) for key in self.given("at", "pod")}

    @field_validator("pod", mode="before")
    @classmethod
    def _pod(cls, value: Any) -> PODCurve:
        if isinstance(value, Fit) or callable(value):
            curve = PODCurve(**keys_for(PODCurve, value), against="size")
            curve._is_bare = True
            return curve
        return table_from(PODCurve, {"library": value} if isinstance(value, str) else value)
