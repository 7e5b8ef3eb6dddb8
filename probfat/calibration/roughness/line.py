"""A plate's notch factor against the roughness of the cell that cracked."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from probfat.calibration.notch.tests import Outcomes, plain_outcomes, require_notch_factors
from probfat.errors import InputError, located, require_choice
from probfat.formatting import counted, number
from probfat.inference.algebra import Algebra, Named
from probfat.inference.measured import MeasuredFit, MeasuredModel
from probfat.inference.model import normal_scores
from probfat.io.measurements import Measurements, length_unit, require_roles
from probfat.io.notch_factor_tests import read_test_table
from probfat.io.scans.cell_tables import METRICS, read_cell_size
from probfat.io.tables import surface_roles as named
from probfat.io.tables.reader import ReadOptions
from probfat.io.tables.sources import source_name
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

_FEWEST_CRACKS = 4


def read_rough_plates(
    source: Any,
    options: ReadOptions,
    outcomes: Outcomes = plain_outcomes,
    metric: str | None = None,
    cell_size: str | None = None,
) -> Measurements:
    if metric is not None:
        require_choice("metric", metric, METRICS)
    with located(source_name(source)):
        table = read_test_table(source, (named.RQ, named.RA, named.CELL_SIZE), options)
        present = sorted((name for name in METRICS if name in table), key=lambda name: name not in table.chosen)
        if metric is None and len(present) > 1:
            table.assume(f"Of Rq and Ra, {present[0].capitalize()} was used (`metric` overrides).")
        metric = metric or next(iter(present), "rq")
        require_roles(table, metric)
        unit, roughness = length_unit(table, metric, "um", *METRICS), table.positive(metric)
        columns = outcomes(table) | {"roughness": roughness}
        cracked = roughness[~columns["runout"]]
        if len(cracked) < _FEWEST_CRACKS or np.ptp(cracked) == 0:
            raise InputError(f"a line needs at least {_FEWEST_CRACKS} cracked plates of differing roughness. Add some.")
        summary = (
            f"{counted(len(table), 'plate')}, {counted(columns['runout'].sum(), 'run-out')}; {metric.capitalize()} "
            f"{number(roughness.min(), 3)} to {number(roughness.max(), 3)} {unit}"
        )
        facts = {"summary": summary, "metric": metric, "cell_size_mm": read_cell_size(table, cell_size)}
        return Measurements(columns, {"roughness": unit}, facts, table.reading)


@dataclass(frozen=True, kw_only=True)
class RoughnessLine(MeasuredModel):
    """A plate's notch factor against its roughness: Kf = intercept + slope R + sigma e.

    R is the Rq or Ra of the cell that cracked, in the unit of the tests, which `read_roughness` reads. e belongs to the
    plate. A run-out shows only that Kf is lower.

    Parameters
    ----------
    priors : dict of Distribution, optional
        Replaces default priors by name: intercept, slope and sigma.

    References
    ----------
    Rusk, Hoppe, Braisted and Powar, Modeling and Prediction of Corrosion-Fatigue Failures in AF1410 Steel Test
    Specimens, NAWCADPAX/TR-2008/60.

    Examples
    --------
    >>> plates = {"rq [um]": [2, 5, 9, 14, 20, 25], "kf": [1.42, 1.46, 1.65, 1.7, 1.95, 2.02]}
    >>> probfat.RoughnessLine().fit_mle(plates).parameters["intercept"]
    1.357 (90% interval 1.313 to 1.401)
    """

    kind = name = "roughness"
    observed = "kf"
    columns = ("roughness", "runout", "error")
    meanings: ClassVar[dict[str, str]] = {
        "intercept": "Kf at no roughness",
        "slope": "the rise of Kf with roughness",
        "sigma": "the scatter of Kf between plates",
    }
    positive = ("sigma",)

    def default_priors(self, tests: Measurements) -> dict[str, Distribution]:
        # Weak, and scaled to the spread of the tests.
        spread = max(float(tests["kf"].std()), 0.01)
        slope = 10 * spread / float(tests["roughness"].std())
        return {
            "intercept": Distribution("normal", mean=1, sd=2 + slope * float(tests["roughness"].mean())),
            "slope": Distribution("normal", mean=0, sd=slope),
            "sigma": Distribution("lognormal", median=spread / 2, log_sd=1.5),
        }

    def _read(self, tests: Any) -> Measurements:
        tests = tests if isinstance(tests, Measurements) else read_rough_plates(tests, ReadOptions())
        require_notch_factors(tests)
        return tests

    def _known(self, tests: Measurements) -> dict[str, Floats]:
        columns = {name: tests[name] * 1.0 for name in ("roughness", "kf", "runout")}
        return columns | {"error": tests.columns.get("kf_error", np.zeros(len(tests)))}

    def _terms(self, values: Named, data: Named, algebra: Algebra) -> Any:
        residual = data["kf"] - values["intercept"] - values["slope"] * data["roughness"]
        return algebra.at_most_or_equal(residual, (values["sigma"] ** 2 + data["error"] ** 2) ** 0.5, data["runout"])

    def _simulated(self, values: Named, known: Named, rng: np.random.Generator) -> Floats:
        line = values["intercept"] + values["slope"] * known["roughness"]
        return line + np.hypot(values["sigma"], known["error"]) * normal_scores(rng, line)

    def _description(self, tests: Measurements) -> str:
        return f"Notch factor against {tests.facts['metric'].capitalize()}"

    def _warnings(self, fit: MeasuredFit) -> list[str]:
        warning = (
            "The tests do not show that Kf rises with roughness, so roughness says little of this material's life."
        )
        return [warning] * (not fit.parameters["slope"].lower > 0)
