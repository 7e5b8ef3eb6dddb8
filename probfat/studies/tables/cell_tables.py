"""The [cells], [roughness] and [ultrasonic] tables."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, PrivateAttr

from probfat import units
from probfat.calibration.roughness.line import RoughnessLine
from probfat.calibration.roughness.ultrasonic import UltrasonicRoughness
from probfat.errors import InputError, located
from probfat.formatting import counted, number
from probfat.io.measurements import Measurements
from probfat.io.scans.cell_tables import METRICS, read_cell_size, read_cell_table, read_cells, read_ultrasonic
from probfat.io.scans.height_maps import read_scan
from probfat.io.tables.table import Reading, Table
from probfat.life.initiation.cell_surface import CellSurface
from probfat.life.initiation.optical_estimate import OpticalEstimate
from probfat.life.parameters import Parameters
from probfat.read_settings import READ_KEYS, ReadSettings
from probfat.settings import (
    Converted,
    FixedReal,
    KeyedError,
    Positive,
    Real,
    RunoutAt,
    Source,
    Takes,
    fixed_in,
    median_of,
    one_of,
    under_key,
)
from probfat.studies.factor_tests import read_roughness
from probfat.studies.scan import Scan
from probfat.studies.scan_cells import cells_of
from probfat.studies.tables.calibration_table import CalibrationTable

CellSize = Annotated[float | None, fixed_in("length", positive=True)]
_READING_KEYS = tuple(key for key in READ_KEYS if key != "unit")
_DEFAULT_FLOOR_SD = 0.1


def _range(value: Any) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError('must be the lowest and the highest, such as ["1 um", "8 um"].')
    low, high = sorted(units.quantity(side, "length") for side in value)
    return low, high


class CellCalibration(CalibrationTable):
    """What both calibrations share: a unit, and the cells that they were made on."""

    cell_size: Converted[CellSize] = Field(
        default=None, description="The size of the calibration's cells. Cells that differ by over 10% get a warning."
    )
    calibrated: Annotated[Any, PlainValidator(_range), Takes("two lengths")] = Field(
        default=None,
        description="The lowest and highest optical roughness behind written parameters. A roughest cell outside "
        "them gets a warning.",
    )

    @property
    def scale(self) -> float:
        """The unit of roughness in mm."""
        return units.scale(str(self.unit) if self.tests is None else self.tests.units["roughness"], "length")

    def prepare(self) -> None:
        super().prepare()
        self.require("unit", "slope", "intercept", "sigma")
        with under_key("unit"):
            self.scale  # noqa: B018 (reads the unit)
        if median_of(getattr(self, "sigma", None) or 0.0) < 0:
            raise KeyedError(("sigma", "must not be negative."))

    def warnings(self, optical: np.ndarray, size: float | None) -> list[str]:
        found, tests, span, own_size = [], self.tests, self.calibrated, self.cell_size
        if tests is not None:
            known = self.scale * tests["optical" if "optical" in tests else "roughness"]
            span, own_size = (known.min(), known.max()), tests.facts["cell_size_mm"]
        if span and not span[0] <= optical.max() <= span[1] * (1 + 1e-9):
            low, high, top = (number(1000 * end, 3) for end in (*span, optical.max()))
            found.append(
                f"The roughest cell, at {top} µm of optical roughness, is outside the range of the "
                f"{self.library_table} calibration, {low} to {high} µm: its Kf is an extrapolation."
            )
        if size and own_size and abs(size / own_size - 1) > 0.1:
            found.append(
                f"The cell size, {number(size)} mm, differs from the {self.library_table} calibration's "
                f"{number(own_size)} mm. Roughness changes with it: measure with the same size."
            )
        return found

    @property
    def _size_text(self) -> str | None:
        return None if self.cell_size is None else f"{self.cell_size!r} mm"


class RoughnessCalibration(CellCalibration):
    """Kf against optical roughness: the keys of `[roughness]` in a study file.

    It has one source: parameters, `data`, `fit` or `library`. Its numbers may be distributions.

    Parameters
    ----------
    unit : str
        The unit of roughness that the line was fitted in.
    intercept, slope, sigma : float
        Kf at no roughness, its rise for each `unit`, and its standard deviation between plates.
    metric : str, optional
        "rq" unless given, or "ra".
    centre : float, optional
        The roughness, in `unit`, about which an uncertain slope turns.
    cell_size : length, optional
        The size of the calibration's cells. Cells that differ by over 10% get a warning.
    calibrated : two lengths, optional
        The lowest and highest optical roughness behind written parameters.
    data, ratio, runout_at : optional
        Tested plates to fit, as a file or DataFrame; their stress ratio; and the cycles of a run-out.
    fit : Fit or file, optional
        A fit of such tests, or its saved file.
    priors, sampler, mle : optional
        With `data`: priors by parameter, the sampler's settings, or maximum likelihood instead.
    library : str, optional
        A library entry's name, or its file.
    column, sheet, decimal, encoding : optional
        How to read the file, where the reader's guess is wrong.

    Examples
    --------
    >>> probfat.RoughnessCalibration(unit="um", intercept=1.34, slope=0.028, sigma=0.07).slope
    0.028
    """

    library_table = "roughness"
    kinds = ("roughness",)
    written_keys = ("intercept", "slope", "sigma", "centre")
    test_keys = ("ratio", "runout_at", *_READING_KEYS)
    fixed_keys = ("unit", "metric", "cell_size", "calibrated")

    metric: Annotated[str | None, one_of("metric", METRICS)] = Field(
        default=None, description="The measure of roughness; unless it or the tests say, `rq`."
    )
    intercept: Real | None = Field(default=None, description="Kf at no roughness.")
    slope: Real | None = Field(default=None, description="The rise of Kf for each `unit` of roughness.")
    sigma: Real | None = Field(default=None, description="The standard deviation of Kf between plates.")
    centre: FixedReal | None = Field(
        default=None, description="The roughness, in `unit`, about which an uncertain slope turns; 0 unless given."
    )
    ratio: FixedReal | None = Field(default=None, description="The tests' stress ratio, if the file has none.")
    runout_at: RunoutAt = None

    @property
    def own_metric(self) -> str:
        return self.metric or "rq" if self.tests is None else self.tests.facts["metric"]

    def make_model(self) -> RoughnessLine:
        return RoughnessLine(priors=self.priors)

    def read_tests(self) -> Measurements:
        keys = vars(self.read_options) | {"ratio": self.ratio, "runout_at": self.runout_at}
        return read_roughness(self.data, metric=self.metric, cell_size=self._size_text, **keys)


class UltrasonicCalibration(CellCalibration):
    """Ultrasonic against optical Rq: the keys of `[ultrasonic]` in a study file.

    A reading U has ln(U^2 - noise^2) = intercept + slope ln(optical Rq) + sigma e. The calibration has one source:
    parameters, `data`, `fit` or `library`.

    Parameters
    ----------
    unit : str
        The unit of roughness that the line was fitted in.
    intercept, slope, sigma : float
        The line, and the standard deviation about it.
    noise, noise_log_sd : float
        This probe's Rq on clean metal, in `unit`, and the standard deviation of its logarithm. They replace a fit's.
    cell_size : length, optional
        The size of the calibration's cells. Cells that differ by over 10% get a warning.
    calibrated : two lengths, optional
        The lowest and highest optical roughness behind written parameters.
    data : file or DataFrame, optional
        Cells measured both ways, to fit.
    fit : Fit or file, optional
        A fit of such tests, or its saved file.
    priors, sampler, mle : optional
        With `data`: priors by parameter, the sampler's settings, or maximum likelihood instead.
    library : str, optional
        A library entry's name, or its file.
    column, sheet, decimal, encoding : optional
        How to read the file, where the reader's guess is wrong.

    Examples
    --------
    >>> probfat.UltrasonicCalibration(unit="um", intercept=-1.56, slope=2.53, sigma=0.69, noise=1).noise
    1.0
    """

    library_table = "ultrasonic"
    kinds = ("ultrasonic",)
    written_keys = ("slope", "intercept", "sigma")
    test_keys = _READING_KEYS
    fixed_keys = ("unit", "cell_size", "calibrated")

    slope: Positive | None = Field(
        default=None,
        description="In ln(U^2 - noise^2) = intercept + slope ln(optical Rq) + sigma e, with U the ultrasonic Rq, "
        "all in `unit`.",
    )
    intercept: Real | None = Field(default=None, description="That line's intercept.")
    sigma: Real | None = Field(default=None, description="The standard deviation about that line.")
    noise: Positive | None = Field(
        default=None, description="This probe's Rq on clean metal, in the calibration's unit. It also replaces a fit's."
    )
    noise_log_sd: Real | None = Field(
        default=None, description="The standard deviation of ln `noise` between cells; 0.1 unless given or fitted."
    )

    def prepare(self) -> None:
        super().prepare()
        if self.tests is None and self.noise is None:
            raise KeyedError(("noise", f"is missing. Give the probe's Rq on clean metal, as a number in {self.unit}."))

    def make_model(self) -> UltrasonicRoughness:
        return UltrasonicRoughness(priors=self.priors)

    def read_tests(self) -> Measurements:
        return read_ultrasonic(self.data, cell_size=self._size_text, **vars(self.read_options))

    def estimate(self, cells: dict[str, np.ndarray], seed: int) -> OpticalEstimate:
        parameters = self.parameters(seed, "noise", "noise_log_sd")
        if "noise_log_sd" not in parameters:
            parameters = Parameters(self.library_table, {**parameters.written, "noise_log_sd": _DEFAULT_FLOOR_SD})
        return OpticalEstimate(parameters, self.scale, cells["roughness"], cells["count"])


class RoughnessCells(ReadSettings):
    """The roughness of a surface, cell by cell: the keys of `[cells]` in a study file.

    Parameters
    ----------
    file : file, DataFrame or dict, optional
        Column `rq` or `ra`, and perhaps `x`, `y`, `count` and `kg`.
    scan : Scan, file or array, optional
        Instead, a height map to cut into cells, or a `Scan` that was made with a `cell_size`.
    size : length, optional
        The side of a cell. A height map needs it.
    instrument : str, optional
        "optical" or "ultrasonic"; unless given, "ultrasonic" if there is such a calibration.
    pixel, height_unit : str, optional
        Of a height map that does not state them.
    column, unit, sheet, decimal, encoding : optional
        How to read the file, where the reader's guess is wrong.

    Examples
    --------
    >>> probfat.RoughnessCells(file={"rq [um]": [2.1, 3.4, 5.0]}, size="0.1 cm").size  # in mm
    1.0
    """

    file: Source = Field(
        default=None,
        description="Column `rq` or `ra`, and perhaps `x`, `y`, `count` and `kg`; such as a scan's `cells.csv`.",
    )
    scan: Source = Field(default=None, description="A height map, to be cut into cells.")
    size: Converted[CellSize] = Field(default=None, description="The side of a cell. A scan needs it.")
    instrument: Annotated[str | None, one_of("instrument", ("optical", "ultrasonic"))] = Field(
        default=None, description="Unless given, `ultrasonic` if the study has that table, and else `optical`."
    )
    pixel: Annotated[str | None, Takes("length, or two")] = Field(
        default=None, description="The scan's pixel size, unless the scan states it."
    )
    height_unit: str | None = Field(
        default=None, description="The unit of the scan's heights, unless the scan states it."
    )

    _table: Table | None = PrivateAttr(default=None)
    _cells: dict[str, np.ndarray] = PrivateAttr()
    _reading: Reading = PrivateAttr()
    _size: float | None = PrivateAttr(default=None)

    @property
    def reading(self) -> Reading:
        return self._reading

    def prepare(self) -> None:
        if len(self.given("file", "scan")) != 1:
            raise InputError("needs either file, a table of cells, or scan, a height map. Give one.")
        self._size = self.size
        if self.file is not None:
            self.refuse("goes with scan. Leave it out.", "pixel", "height_unit")
            self._table = read_cell_table(self.file, self.read_options)
            self._reading = self._table.reading
            with located(self._reading.source):
                self._size = self.size or read_cell_size(self._table, None)
            return
        self.refuse("goes with file. Leave it out.", *READ_KEYS)
        if isinstance(scan := self.scan, Scan):
            self.refuse("is fixed by the Scan. Give it to probfat.scan.", "size", "pixel", "height_unit")
            if not scan.cells:
                raise KeyedError(
                    ("scan", 'has no cells. Give probfat.scan the calibration\'s cell_size, such as "1 mm".')
                )
            self._cells, self._reading, self._size = scan.cells, scan.source.reading, scan.options.cell_size  # type: ignore[attr-defined]
            return
        if self.size is None:
            raise KeyedError(("size", 'is missing. Give the calibration\'s, such as "1 mm".'))
        surface = read_scan(self.scan, self.pixel, self.height_unit)
        self._reading = surface.reading
        with located(self._reading.source):
            self._cells = cells_of(surface.heights, np.isnan(surface.heights), surface.pixel, self.size)

    def columns(self, metric: str) -> dict[str, np.ndarray]:
        if self._table is None:
            cells, count = self._cells, len(self._cells["x"])
            names = np.char.add("cell ", np.arange(1, count + 1).astype(str))
            found = {"x": cells["x"], "y": cells["y"], "roughness": np.maximum(cells[metric], 1e-12)}
            found |= {"name": names, "count": np.ones(count, int)}
        else:
            with located(self._reading.source):
                found = read_cells(self._table, metric)
                if not found["count"].any():
                    raise InputError("every count is 0. Give at least one cell.")
        kept = found["count"] > 0
        return {"kg": np.ones(kept.sum())} | {name: column[kept] for name, column in found.items()}

    def surface(self, line: RoughnessCalibration, probe: UltrasonicCalibration | None, seed: int) -> CellSurface:
        cells = self.columns(line.own_metric)
        return CellSurface(cells, line.parameters(seed), line.scale, probe.estimate(cells, seed) if probe else None)

    def spacing(self, cells: Any) -> float | None:
        """The cells' size: as stated, or else the usual step between their places."""
        steps = [np.diff(np.unique(cells[axis].round(6))) for axis in "xy" if axis in cells]
        steps = [step for step in steps if len(step) and np.median(step) < 1.05 * step.min()]
        return self._size or (float(min(np.median(step) for step in steps)) if steps else None)

    def warnings(
        self, surface: CellSurface, line: RoughnessCalibration, probe: UltrasonicCalibration | None
    ) -> list[str]:
        found, size = self._reading.named(self._reading.warnings), self.spacing(surface.columns)
        found += [sentence for table in (line, probe) if table for sentence in table.warnings(surface.optical, size)]
        if surface.estimate is None:
            return found
        if low := int((surface.estimate.floor_scores() < -5).sum()):
            found.append(
                f"{counted(low, 'reading')} lie far below the noise floor. If this probe's floor is lower, the life is "
                "too long: give its own as ultrasonic.noise."
            )
        return [*found, "Ultrasound can miss small pits under a coating, which leave the surface smooth on its scale."]
