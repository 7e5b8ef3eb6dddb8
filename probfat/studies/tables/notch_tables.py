"""The [notches] and [notch_sensitivity] tables."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, PlainValidator, PrivateAttr

from probfat import units
from probfat.calibration.notch.extreme_value import ExtremeValue
from probfat.calibration.notch.peterson import BetaPeterson, LogPeterson, NotchModel
from probfat.errors import InputError, located, require_choice
from probfat.formatting import counted, listed, number
from probfat.io.measurements import Measurements
from probfat.io.scans.notch_lists import DEPTH_RULES, SIZES, read_depth_rule, read_notch_list, read_notch_table
from probfat.io.tables.table import Reading
from probfat.life.initiation.notch_surface import MEASURES, NotchSurface
from probfat.mechanics.notch_sensitivity import FORMS
from probfat.read_settings import READ_KEYS, ReadSettings
from probfat.settings import FixedReal, KeyedError, Length, Positive, Real, RunoutAt, Source, Takes, median_of, one_of
from probfat.studies.factor_tests import read_notch_tests, read_specimens
from probfat.studies.scan import Scan, ScanOptions, scan_with
from probfat.studies.tables.calibration_table import CalibrationTable
from probfat.surface.notch_metric import HIGHEST_FITTED_KT, completed_shapes
from probfat.uncertainty.distributions import Distribution

NOTCH_MODELS: dict[str, type[NotchModel]] = {model.name: model for model in (LogPeterson, BetaPeterson, ExtremeValue)}
# Standard deviations in mm, and that of Kt, as published for scans at 7.66 micrometres.
PUBLISHED_ERRORS = dict(zip(MEASURES, (0.020, 0.010, 0.003, 0.00595, 0.0035), strict=True))

_NEEDS = {
    "log-peterson": ("alpha",),
    "beta-peterson": ("alpha", "sigma_half", "lambda_"),
    "extreme-value": ("alpha", "sigma"),
}


def _errors(value: Any) -> dict[str, float] | str:
    if value in (True, False, "published"):
        return "published" if value else {}
    if not isinstance(value, dict):
        raise InputError('must be "published", or standard deviations such as { depth = "3 um" }.')
    found = {}
    for name, sd in value.items():
        require_choice("measure", name, MEASURES)
        with located(name):
            found[name] = units.quantity(sd, None if name == "kt" else "length")
            if found[name] < 0:
                raise InputError("a standard deviation must not be negative.")
    return {name: sd for name, sd in found.items() if sd}


def _bins(value: Any) -> int | None:
    if value != "none" and not (type(value) is int and 1 <= value <= 10**6):
        raise InputError('must be a whole number of bins, such as 20, or "none".')
    return None if value == "none" else value


class NotchSensitivity(CalibrationTable):
    """How much of a notch's Kt counts in fatigue: the keys of `[notch_sensitivity]` in a study file.

    A notch has Kf = 1 + q (Kt - 1). The model of q has one source: parameters, `data`, `fit` or `library`.

    Parameters
    ----------
    model : str, optional
        "log-peterson" unless given, "beta-peterson" or "extreme-value".
    form : str
        At a root radius r, the median q is 1 / (1 + alpha / r) for "peterson", or 1 / (1 + sqrt(alpha / r)) for
        "neuber".
    alpha : length
        The root radius at which q is one half.
    sigma : float, optional
        For "extreme-value": the standard deviation of ln q.
    sigma_half, lambda_ : float, optional
        For "beta-peterson": the variance of q is sigma_half^2 (4 q (1 - q))^(lambda - 1).
    depth_rule : str, optional
        How the calibration's depths were measured: "plane" or "rim".
    data, notches, ratio, runout_at : optional
        Notched tests to fit, as a file or DataFrame; for "extreme-value", all notches of those specimens; the tests'
        stress ratio; and the cycles of a run-out.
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
    >>> round(probfat.NotchSensitivity(alpha="67 um").alpha, 3)  # in mm
    0.067
    """

    library_table = "notch_sensitivity"
    kinds = ("notch", "extreme-value")
    written_keys = ("alpha", "sigma", "sigma_half", "lambda_")
    test_keys = ("notches", "ratio", "runout_at", *READ_KEYS)
    fixed_keys = ("form", "depth_rule")
    aliases: ClassVar[dict[str, str]] = {"lambda": "lambda_"}

    model: Annotated[str | None, one_of("notch model", NOTCH_MODELS)] = Field(
        default=None, description="Unless given, `log-peterson`; or `extreme-value` where `notches` stands."
    )
    form: Annotated[str, one_of("form", FORMS)] = Field(
        default="peterson",
        description="The median q at a root radius r is 1 / (1 + alpha / r), or for `neuber` 1 / (1 + sqrt(alpha "
        "/ r)).",
    )
    alpha: Length | None = Field(default=None, description="The root radius at which q is one half.")
    sigma: Real | None = Field(
        default=None,
        description="The standard deviation of ln q. `extreme-value` needs it; `log-peterson` does not apply it "
        "to a prediction.",
    )
    sigma_half: Positive | None = Field(
        default=None, description="For `beta-peterson`: the standard deviation of q where q is one half; below 0.5."
    )
    lambda_: Positive | None = Field(
        default=None, description="For `beta-peterson`: the variance of q is sigma_half^2 (4 q (1 - q))^(lambda - 1)."
    )
    depth_rule: Annotated[str | None, one_of("depth rule", DEPTH_RULES)] = Field(
        default=None, description="The rule by which the calibration's depths were measured."
    )
    notches: Source = Field(default=None, description="For `extreme-value`: all notches of the specimens under `data`.")
    ratio: FixedReal | None = Field(default=None, description="The tests' stress ratio, if the file has none.")
    runout_at: RunoutAt = None

    @property
    def name(self) -> str:
        """The model's."""
        return self._fit.model if self._fit else self.model or ("extreme-value" if self.notches else "log-peterson")

    def prepare(self) -> None:
        super().prepare()
        if self.model not in (None, self.name):
            raise KeyedError(("model", f"of the saved fit is {self.name}. Leave it out, or fit again."))
        self.require(*_NEEDS[self.name])
        allowed = (*_NEEDS[self.name], *["sigma"] * (self.name == "log-peterson"))
        entries = [
            (key.rstrip("_"), f"is not part of {self.name}. Leave it out.")
            for key in self.given(*self.written_keys)
            if key not in allowed
        ]
        if median_of(self.sigma or 0.0) < 0 or median_of(self.sigma_half or 0.0) >= 0.5:
            entries.append(
                ("sigma_half" if self.sigma_half else "sigma", "is out of range: it is a standard deviation.")
            )
        if entries:
            raise KeyedError(*entries)

    def make_model(self) -> NotchModel:
        return NOTCH_MODELS[self.name](priors=self.priors, form=self.form)

    def read_tests(self) -> Measurements:
        keys = vars(self.read_options) | {key: getattr(self, key) for key in ("depth_rule", "ratio", "runout_at")}
        if self.name != "extreme-value":
            return read_notch_tests(self.data, **keys)
        if self.notches is None:
            raise InputError('the extreme-value model needs all notches of the specimens. Add notches = "FILE".')
        return read_specimens(self.notches, self.data, **keys)


class Notches(ReadSettings, ScanOptions):
    """The pits or notches of a surface: the keys of `[notches]` in a study file.

    Parameters
    ----------
    file : file, DataFrame or dict, optional
        A list with `width`, `height` and `depth`; with `diameter` and `depth`; or with `kt` and `radius`.
    scan : Scan, file or array, optional
        Instead, a height map. Unless it is a `Scan` already, the options of `probfat.scan` apply, such as `pixel`.
    exclude : list
        Ids or names of notches to leave out.
    common_error, independent_error : dict or "published", optional
        Errors of measurement that all notches share, and that each has of its own: standard deviations such as
        `{"depth": "3 um"}`.
    bins : int, optional
        For comparison only: sorts Kf into a histogram.
    column, unit, sheet, decimal, encoding : optional
        How to read the file, where the reader's guess is wrong.

    Examples
    --------
    >>> pits = probfat.Notches(file={"diameter [um]": [180, 240], "depth [um]": [35, 30]})
    >>> pits.columns["kt"].round(1)
    array([1.6, 1.4])
    """

    file: Source = Field(
        default=None,
        description="A list of notches, with `width`, `height` and `depth`, or `kt` and `radius`; such as a "
        "scan's `notches.csv`.",
    )
    scan: Source = Field(default=None, description="A height map.")
    exclude: Annotated[list[int | str], Takes("list")] = Field(
        default=[], description="Ids or names of notches to leave out."
    )  # type: ignore[assignment]
    bins: Annotated[Any, PlainValidator(_bins), Takes('whole number, or `"none"`')] = Field(
        default=None, description="For comparison only: sorts Kf into a histogram of this many bins."
    )
    common_error: Annotated[Any, PlainValidator(_errors), Takes('table, or `"published"`')] = Field(
        default={},
        description="Errors of measurement that all notches share: standard deviations of `width`, `height`, "
        '`depth`, `kt` and `radius`, such as `{ depth = "3 um" }`.',
    )
    independent_error: Annotated[Any, PlainValidator(_errors), Takes('table, or `"published"`')] = Field(
        default={}, description="Likewise, the errors that each notch has of its own."
    )

    _columns: dict[str, np.ndarray] = PrivateAttr()
    _scan: Scan | None = PrivateAttr(default=None)
    _reading: Reading = PrivateAttr()
    _rule: str | None = PrivateAttr(default=None)
    _by_metric: bool = PrivateAttr(default=True)

    @property
    def scanned(self) -> Scan | None:
        return self._scan

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return self._columns

    @property
    def reading(self) -> Reading:
        return self._reading

    def prepare(self) -> None:
        super().prepare()
        if len(self.given("file", "scan")) != 1:
            raise InputError("needs either file, a list of notches, or scan, a height map. Give one.")
        columns = self._from_scan() if self.scan is not None else self._from_list()
        real = (columns["kt"] > 1) & (columns["count"] > 0)
        self._columns = {"kg": np.ones(real.sum())} | {name: column[real] for name, column in columns.items()}
        for key in ("common_error", "independent_error"):
            if "depth" not in columns and set(SIZES) & set(getattr(self, key)):
                raise KeyedError((key, "has errors of size, and the list has no sizes. Give errors of kt and radius."))

    def surface(self, sensitivity: NotchSensitivity, seed: int) -> NotchSurface | None:
        """None if there is no notch."""
        tests, fit = sensitivity.tests, sensitivity.fitted(seed)
        scale = 1.0 if tests is None else units.scale(tests.units["radius"], "length")
        common, independent = (
            PUBLISHED_ERRORS if e == "published" else e for e in (self.common_error, self.independent_error)
        )
        surface = NotchSurface(
            self._columns,
            sensitivity.name,
            fit.options["form"] if fit else sensitivity.form,
            sensitivity.parameters(seed, alpha=scale),
            {name: Distribution("normal", "knowledge", mean=0, sd=sd) for name, sd in common.items()},
            independent,
        )
        if not len(self._columns["kt"]):
            return None
        return surface.binned(self.bins) if self.bins else surface

    def warnings(self, sensitivity: NotchSensitivity, sites: dict[str, np.ndarray]) -> list[str]:
        """`sites` are ranked by their share of the risk."""
        found = self._reading.named(self._scan.warnings if self._scan else self._reading.warnings)
        if not sites:
            return [*found, "No notch was found, so this is the life of plain metal. Check the scan's thresholds."]
        if self.bins:
            found.append("notches.bins moves each Kf to the middle of its bin. Leave it out for the exact life.")
        tests, leading = sensitivity.tests, np.cumsum(sites["share"]) - sites["share"] < 0.8
        rule = sensitivity.depth_rule if tests is None else tests.facts["depth_rule"]
        if rule and self._rule and rule != self._rule:
            found.append(
                f"The calibration's depths were measured by the {rule} rule, and these by the {self._rule} rule. A "
                "calibration holds only for its own depth rule."
            )
        if tests is not None:
            radii = (tests.notches or tests.columns)["radius"] * units.scale(tests.units["radius"], "length")
            outside = leading & ((sites["radius"] < radii.min()) | (sites["radius"] > radii.max()))
            if outside.any():
                found.append(
                    f"The root radius of {listed(list(sites['name'][outside]))} is outside the calibration's "
                    f"{number(radii.min(), 3)} to {number(radii.max(), 3)} mm, so its Kf is an extrapolation."
                )
        if self._by_metric:
            sharp = (sites["kt"][leading] > HIGHEST_FITTED_KT).any()
            found.append(
                "Kt is that of half an ellipsoid. The notch metric underrates other shapes, such as a cone"
                + f", and was not fitted above {number(HIGHEST_FITTED_KT, 2)}" * bool(sharp)
                + ". A list may give a notch's own kt and radius."
            )
        if self._scan and self._scan.options.median > 1 and self._scan.options.depth_from == "filtered":
            found.append(
                "The median filter makes small notches shallower, and their Kf too low, unless the calibration's scans "
                'were filtered alike. Compare with depth_from = "unfiltered".'
            )
        return found

    def _from_scan(self) -> dict[str, np.ndarray]:
        self.refuse("goes with file. Leave it out.", *READ_KEYS)
        if isinstance(self.scan, Scan):
            self.refuse("is fixed by the Scan. Give it to probfat.scan.", *ScanOptions.model_fields)
        scan = self._scan = self.scan if isinstance(self.scan, Scan) else scan_with(self.scan, self)
        notches, self._reading, self._rule = scan.notches, scan.source.reading, scan.options.depth_rule
        names = {"name": np.char.add("notch ", notches["id"].astype(str)), "count": np.ones(len(notches["id"]), int)}
        return names | {name: notches[name] for name in ("x", "y", *MEASURES)}

    def _from_list(self) -> dict[str, np.ndarray]:
        of_a_scan = (key for key in ScanOptions.model_fields if key not in ("exclude", "depth_rule"))
        self.refuse("goes with scan. Leave it out.", *of_a_scan)
        table = read_notch_table(self.file, self.read_options)
        self._reading = table.reading
        with located(table.reading.source):
            columns = read_notch_list(table)
            self._rule = read_depth_rule(table, self.depth_rule if self.given("depth_rule") else None)
            self._by_metric = bool(np.isinf(columns["kt"]).any()) or "depth_rule" in table
            for name in map(str, self.exclude):
                if name not in columns["name"]:
                    require_choice("notch to exclude", name, columns["name"][:2000].tolist())
        kept = ~np.isin(columns["name"], list(map(str, self.exclude)))
        if not kept.all():
            table.assume(f"As asked, {counted((~kept).sum(), 'row')} were left out.")
        numbered = np.char.isdigit(columns["name"])
        columns["name"] = np.where(numbered, np.char.add("notch ", columns["name"]), columns["name"])
        return {name: column[kept] for name, column in completed_shapes(columns).items()}
