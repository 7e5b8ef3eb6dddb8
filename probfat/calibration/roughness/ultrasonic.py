"""Ultrasonic against optical roughness, with the probe's noise floor."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from probfat.calibration.roughness.floor_likelihood import COMMON_FLOOR, NO_PARABOLA, PARAMETERS, log_likelihood
from probfat.inference.algebra import ARRAYS, Algebra, Named
from probfat.inference.measured import MeasuredModel
from probfat.inference.model import normal_scores
from probfat.inference.optimiser.optimum import posterior_mode
from probfat.inference.priors import at_scores
from probfat.inference.sampler.sampling import Sampler
from probfat.io.measurements import Measurements
from probfat.io.scans.cell_tables import read_ultrasonic
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

_ROUNDS, _FEWEST_SHOWING = 2, 4


@dataclass(frozen=True, kw_only=True)
class UltrasonicRoughness(MeasuredModel):
    """Ultrasonic against optical roughness, with the probe's noise floor.

    ln(U^2 - N^2) = intercept + slope ln(optical) + sigma e, for the ultrasonic Rq U and its floor N, in the unit of the
    tests, which `read_ultrasonic` reads. ln N scatters about ln `noise`: from cell to cell by `noise_log_sd`, and
    between specimens by `noise_specimen_sd`. So every reading counts, also one below the floor.

    Parameters
    ----------
    priors : dict of Distribution, optional
        Replaces default priors by name: slope, intercept, sigma, noise, noise_log_sd and noise_specimen_sd.

    References
    ----------
    Rusk, Hoppe, Braisted and Powar, Modeling and Prediction of Corrosion-Fatigue Failures in AF1410 Steel Test
    Specimens, NAWCADPAX/TR-2008/60.

    Examples
    --------
    >>> optical, ultrasonic = [0.3, 0.4, 0.6, 1, 2, 3, 5, 8, 10, 15], [1.1, 0.9, 1, 1.2, 1.4, 2.5, 3.1, 7.2, 7.6, 15]
    >>> cells = {"optical_rq [um]": optical, "ultrasonic_rq [um]": ultrasonic}
    >>> round(probfat.UltrasonicRoughness().fit_mle(cells).parameters["noise"], 1)
    1.0
    """

    kind = name = observed = "ultrasonic"
    meanings: ClassVar[dict[str, str]] = {
        "slope": "the signal's rise with roughness",
        "intercept": "the signal's level",
        "sigma": "the signal's scatter",
        "noise": "the noise floor",
        "noise_log_sd": "the floor's scatter between cells",
        "noise_specimen_sd": "the floor's scatter between specimens",
    }
    positive = tuple(name for name in PARAMETERS if name != "intercept")
    columns = ("optical",)
    is_logarithmic = True
    least_scatters: ClassVar[dict[str, float]] = {"sigma": 0.02, "noise_log_sd": 0.007}  # what the grid resolves
    default_sampler = Sampler(draws=450, tune=120, target_accept=0.88)  # each step is dear, and the draws are good

    def default_priors(self, tests: Measurements) -> dict[str, Distribution]:
        # Weak, and centred on the readings.
        optical, ultrasonic = (float(np.log(tests[name]).mean()) for name in ("optical", "ultrasonic"))
        priors = {
            "slope": Distribution("lognormal", median=2, log_sd=0.7),
            "intercept": Distribution("normal", mean=2 * (ultrasonic - optical) - 1, sd=3 + 2 * abs(optical)),
            "sigma": Distribution("lognormal", median=0.6, log_sd=1),
            "noise": Distribution("lognormal", median=float(np.quantile(tests["ultrasonic"], 0.1)), log_sd=0.8),
            "noise_log_sd": Distribution("lognormal", median=0.1, log_sd=0.7),
        }
        between = {"noise_specimen_sd": Distribution("lognormal", median=0.15, log_sd=0.9)}
        return priors | (between if tests["specimen"].any() else {})

    def _read(self, tests: Any) -> Measurements:
        return tests if isinstance(tests, Measurements) else read_ultrasonic(tests)

    def _known(self, tests: Measurements) -> dict[str, Any]:
        """A specimen in which enough cells show the floor gets a parabola round its likeliest one."""
        cells, specimen = {name: tests[name] for name in ("optical", "ultrasonic")}, tests["specimen"]
        if not specimen.any():  # each cell stands alone
            heads = np.tile([1.0, 0.0, COMMON_FLOOR], (len(tests), 1))
            return cells | {"heads": heads, "order": np.arange(len(tests))}
        cells |= {"cluster": specimen, "order": np.argsort(specimen, kind="stable")}
        sizes, priors = np.bincount(specimen), self._priors_for(tests)

        def values(z: Floats) -> Floats:
            return np.array([*at_scores(priors, z).values()])

        def total_and_gradient(z: Floats) -> tuple[float, Floats]:
            terms, slopes = log_likelihood(values(z), packed)
            return terms.sum(), slopes.sum(axis=0) * (values(z + 1e-6) - values(z - 1e-6)) / 2e-6

        floors = np.log([np.quantile(tests["ultrasonic"][specimen == i], 0.2) for i in range(len(sizes))])
        heads, scores = np.column_stack([sizes, floors, np.full(len(sizes), NO_PARABOLA)]), np.zeros(len(priors))
        for _ in range(_ROUNDS):
            packed = self._data(cells | {"heads": heads}, ARRAYS)["packed"]
            scores = posterior_mode(total_and_gradient, scores)
            slope, intercept, sigma, noise, cell_sd, between = best = values(scores)
            floors = np.log(noise) + between**2 * noise * log_likelihood(best, packed)[1][:, 3]
            # A cell shows the floor as far as its signal scatters less than the floor's square does.
            signal = np.exp(intercept + slope * np.log(tests["optical"]) - 2 * floors[specimen])
            showing = np.bincount(specimen, 1 / (1 + (sigma * signal / (2 * cell_sd)) ** 2))
            gaps = np.where(showing >= _FEWEST_SHOWING, cell_sd * np.minimum(2.5 / np.sqrt(sizes), 0.7), NO_PARABOLA)
            heads = np.column_stack([sizes, floors, gaps])
        return cells | {"heads": heads}

    def _data(self, known: Named, algebra: Algebra) -> Named:
        cells = algebra.log(algebra.rows(known["optical"][known["order"]], known["ultrasonic"][known["order"]]))
        return {"packed": algebra.tools.concatenate([np.r_[len(known["heads"]), known["heads"].ravel()], cells])}

    def _simulated(self, values: Named, known: Named, rng: np.random.Generator) -> Floats:
        signal = values["intercept"] + values["slope"] * np.log(known["optical"])
        by_signal, by_floor = normal_scores(rng, signal, count=2)
        floor = np.log(values["noise"]) + values["noise_log_sd"] * by_floor
        if "cluster" in known:
            between = values["noise_specimen_sd"]
            floor += between * normal_scores(rng, between, known["heads"][:, 0])[..., known["cluster"]]
        return np.sqrt(np.exp(2 * floor) + np.exp(signal + values["sigma"] * by_signal))

    def _terms(self, values: Named, data: Named, algebra: Algebra) -> Any:
        return algebra.call(log_likelihood, [values.get(name, 0.0) for name in PARAMETERS], data["packed"])

    def _total_and_slopes(
        self, values: Mapping[str, float], data: Mapping[str, Floats]
    ) -> tuple[float, dict[str, float]]:
        terms, slopes = log_likelihood(np.array([values.get(name, 0.0) for name in PARAMETERS]), data["packed"])
        return float(terms.sum()), dict(zip(PARAMETERS, slopes.sum(axis=0), strict=True))

    def _description(self, tests: Measurements) -> str:
        return "Ultrasonic against optical Rq"
