"""Detection curves from hits and misses, or from the size of a signal."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from probfat.calibration.pod.curves import LINKS, log_hit_and_miss, place_of
from probfat.calibration.pod.fit import PodFit
from probfat.calibration.pod.handbook import handbook_record
from probfat.calibration.pod.likelihood import flaw_sums, log_likelihood, merged
from probfat.errors import InputError, located, require_choice
from probfat.formatting import number
from probfat.inference.algebra import ARRAYS, Algebra, Named
from probfat.inference.model import Model, normal_scores
from probfat.inference.record import Facts, Groups, Outcome
from probfat.inference.stack import load
from probfat.io.detection_tests import DetectionTests, read_pod
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

_SCALES = ("log", "linear")
_REPEATED = 1.1


@dataclass(frozen=True, kw_only=True)
class DetectionCurve(Model[PodFit]):
    """The probability of detection (POD) against flaw size, from hits and misses or from signals.

    POD = F((x - mu) / sigma), where x is ln size or the size. A signal rises along a line in x, by `slope`, with normal
    scatter. Repeated inspections add `sigma_flaw`, the scatter of mu between flaws. `read_pod` reads the trials, and a
    fit is a `PodFit`.

    Parameters
    ----------
    link : "logit", "probit" or "cloglog", optional
        F, for hits and misses. The default is "logit"; for signals it is always "probit".
    size_scale : "log" or "linear"
        Whether x is ln size or the size, in the trials' unit.
    signal_scale : "linear" or "log"
        Whether the signal or its logarithm lies along the line.
    threshold : float, optional
        A signal above it is a find. Signals need it. It is in the signal's unit, as are the next two.
    floor, saturation : float, optional
        Readings at or beyond these are censored.
    priors : dict of Distribution, optional
        Replaces default priors by name: mu, sigma, slope, and flaw_ratio, which is sigma_flaw over sigma.

    References
    ----------
    MIL-HDBK-1823A.

    Examples
    --------
    >>> trials = {"size [mm]": [0.5, 0.8, 1, 1.3, 1.6, 2, 2.5, 3, 4, 5], "hit": [0, 0, 0, 1, 0, 1, 0, 1, 1, 1]}
    >>> probfat.DetectionCurve().fit_mle(trials).parameters["a50"]
    1.772 (90% interval 1.107 to 2.834)
    """

    kind = name = "pod"
    fit_class = PodFit
    observed, columns, cluster = "response", ("size",), "flaw"
    positive = ("sigma", "slope", "flaw_ratio")
    meanings: ClassVar[dict[str, str]] = {
        "mu": "the curve's place",
        "sigma": "the curve's width",
        "slope": "the signal's rise with size",
        "flaw_ratio": "the flaws' own scatter over the curve's width",
    }

    link: str | None = None
    size_scale: str = "log"
    signal_scale: str = "linear"
    threshold: float | None = None
    floor: float | None = None
    saturation: float | None = None

    def __post_init__(self) -> None:
        require_choice("link", self.link or "logit", LINKS)
        for scale in (self.size_scale, self.signal_scale):
            require_choice("scale", scale, _SCALES)
        super().__post_init__()

    def default_priors(self, tests: DetectionTests) -> dict[str, Distribution]:
        # Weak, and scaled to the spread of the sizes and signals.
        x = self._places(tests.size)
        priors = {
            "mu": Distribution("normal", mean=float(x.mean()), sd=float(3 * x.std())),
            "sigma": Distribution("lognormal", median=float(0.3 * x.std()), log_sd=1.2),
        }
        if tests.is_signal:
            priors["slope"] = Distribution(
                "lognormal", median=float(self._signals(tests.response)[0].std() / x.std()), log_sd=1.5
            )
        if tests.repeats > _REPEATED:
            priors["flaw_ratio"] = Distribution("uniform", lower=0, upper=4)
        return priors

    def check(self, tests: DetectionTests) -> None:
        """Refuse options that do not suit these trials."""
        with located(tests.reading.source):
            if not tests.is_signal:
                if any(value is not None for value in (self.threshold, self.floor, self.saturation)):
                    raise InputError(
                        "threshold, floor and saturation apply to signals, and these are hits. Leave them out."
                    )
                return
            if self.threshold is None:
                raise InputError("signals need the level that counts as a find. Give `threshold`.")
            if self.link not in (None, "probit"):
                raise InputError("signals have normal scatter, so their link is probit. Leave out `link`.")
            with np.errstate(all="ignore"):
                signal, above, below = self._signals(tests.response)
            if not np.isfinite(signal).all():
                raise InputError("a signal or the threshold is 0 or below, and has no logarithm. Set `floor` above 0.")
            if (above & below).any() or len(np.unique(signal[~above & ~below])) < 3:
                raise InputError("fewer than three signals lie between floor and saturation. Check both.")

    def _read(self, tests: Any) -> DetectionTests:
        tests = tests if isinstance(tests, DetectionTests) else read_pod(tests)
        self.check(tests)
        return tests

    def _link(self, is_signal: bool) -> str:
        return "probit" if is_signal else self.link or "logit"

    def _places(self, size: Any, algebra: Algebra = ARRAYS) -> Any:
        return algebra.log(size) if self.size_scale == "log" else size

    @property
    def _ends(self) -> tuple[float, float]:
        return -np.inf if self.floor is None else self.floor, np.inf if self.saturation is None else self.saturation

    def _signals(self, response: Any, algebra: Algebra = ARRAYS) -> tuple[Any, Any, Any]:
        """Signals measured from the threshold, and which are saturated and which at the floor."""
        (low, high), threshold = map(np.float64, self._ends), np.float64(self.threshold)
        seen = algebra.tools.clip(response, low, high)
        signal = algebra.log(seen) - np.log(threshold) if self.signal_scale == "log" else seen - threshold
        return signal, response >= high, response <= low

    def _variables(self, tests: DetectionTests, known: Named) -> dict[str, Any]:
        values = super()._variables(tests, known)
        if "flaw_ratio" in values:
            values["sigma_flaw"] = load("pymc").Deterministic("sigma_flaw", values.pop("flaw_ratio") * values["sigma"])
        return values

    def _known(self, tests: DetectionTests) -> dict[str, Any]:
        """Without an effect of the flaw, each inspection stands alone."""
        shared = {"cluster": tests.flaw} if tests.repeats > _REPEATED else {"alone": np.arange(len(tests))}
        return {"size": tests.size, "response": tests.response, "is_signal": tests.is_signal, **shared}

    def _trials(self, known: Named, algebra: Algebra) -> dict[str, Any]:
        x, response = self._places(known["size"], algebra), known["response"]
        signal, *ends = self._signals(response, algebra) if known["is_signal"] else (0 * x, response > 0, response <= 0)
        above, below = (flags.astype("float64") for flags in ends)
        return flaw_sums(x, known["cluster" if "cluster" in known else "alone"], above, below, signal, algebra)

    def _data(self, known: Named, algebra: Algebra) -> Named:
        """`jacobian` makes a density of ln signal one of the signal, so that LOO can compare the two scales."""
        trials = self._trials(known, algebra)
        if not known["is_signal"] or self.signal_scale != "log":
            return trials
        return trials | {"jacobian": -trials["count"] * (trials["mean"] + np.log(np.float64(self.threshold)))}

    def _condensed(self, known: Named) -> Named:
        return merged(self._trials(known, ARRAYS))

    def _terms(self, values: Named, data: Named, algebra: Algebra) -> Any:
        terms = data["weight"] * log_likelihood(values, data, self._link("slope" in values), algebra)
        return terms + data["jacobian"] if "jacobian" in data else terms

    def _simulated(self, values: Named, known: Named, rng: np.random.Generator) -> Floats:
        """The instrument's floor and saturation hold for new flaws too."""
        z = (self._places(known["size"]) - values["mu"]) / values["sigma"]
        if "cluster" in known:
            shifts = normal_scores(rng, values["mu"], np.bincount(known["cluster"]))[..., known["cluster"]]
            z -= values["sigma_flaw"] / values["sigma"] * shifts
        if not known["is_signal"]:
            return 1.0 * (-rng.standard_exponential(z.shape) < log_hit_and_miss(z, self._link(False))[0])
        signal, threshold = values["slope"] * values["sigma"] * (z + normal_scores(rng, z)), np.float64(self.threshold)
        return np.clip(threshold * np.exp(signal) if self.signal_scale == "log" else threshold + signal, *self._ends)

    def _structure(self, tests: DetectionTests) -> str:
        return self._link(tests.is_signal)

    def _parameters(self, tests: DetectionTests) -> tuple[str, ...]:
        optional = ["sigma_flaw"] * bool(tests.repeats > _REPEATED) + ["slope"] * tests.is_signal
        return "mu", "sigma", *optional, "a50", "a90"

    def _size(self, x: Any) -> Any:
        return np.exp(np.minimum(x, 300)) if self.size_scale == "log" else x

    def _derived(self, tests: DetectionTests, values: dict[str, Floats]) -> dict[str, Floats]:
        link = self._link(tests.is_signal)
        return {name: self._size(place_of(values, link, p)) for name, p in (("a50", 0.5), ("a90", 0.9))}

    def _maximised(self, tests: DetectionTests) -> Outcome:
        if _are_separated(tests):
            raise InputError(
                f"{tests.reading.source}: no miss is larger than a hit, so there is no finite maximum likelihood. "
                "Do without `fit_mle`: the posterior exists, though the prior leads it."
            )
        start = {name: prior.median for name, prior in self.default_priors(tests).items()}
        trials, link = self._condensed(self._known(tests)), self._link(tests.is_signal)
        return handbook_record(trials, link, start, tests.repeats, self._size, self.size_scale == "log")

    def _facts(self, tests: DetectionTests) -> Facts:
        link = self._link(tests.is_signal)
        options = {"link": link, "size_scale": self.size_scale}
        if tests.is_signal:
            options |= {key: getattr(self, key) for key in ("signal_scale", "threshold", "floor", "saturation")}
        basis = "signal response" if tests.is_signal else f"hit or miss, {link}"
        return {
            "model": "signal" if tests.is_signal else "hit-miss",
            "description": f"Detection ({basis}, on {'ln ' * (self.size_scale == 'log')}size)",
            "options": options,
            "units": {"size": tests.unit},
            "data": {"rows": len(tests), "flaws": tests.flaw.max() + 1},
        }

    def _arrays(self, tests: DetectionTests) -> Groups:
        known = {"size": tests.size, "flaw": tests.flaw}
        return {"observed_data": {"response": tests.response}, "constant_data": known}

    def _warnings(self, fit: PodFit) -> list[str]:
        tests, a90 = fit.tests, fit.parameters["a90"]
        found = []
        if _are_separated(tests):
            found.append("No miss is larger than a hit, so the trials do not fix the curve's width: it is prior-led.")
        if a90 > tests.size.max():
            found.append(
                f"a90, {number(a90)}, lies beyond the data, whose largest flaw is {number(tests.size.max())}: "
                "it is an extrapolation. Add trials with larger flaws."
            )
        large = tests.size > 2 * a90
        if not tests.is_signal and (missed := int((tests.response[large] == 0).sum())) >= 2:
            found.append(
                f"{missed} flaws of over twice a90 were missed. POD may never reach 1: give it a ceiling in the study."
            )
        return found


def _are_separated(tests: DetectionTests) -> bool:
    hit = tests.response > 0
    return not tests.is_signal and tests.size[~hit].max() <= tests.size[hit].min()
