"""Detection curves from hits and misses, or from the size of a signal."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from probfat.calibration.pod.curves import LINKS, place_of
from probfat.calibration.pod.fit import PodFit
from probfat.calibration.pod.handbook import handbook_record
from probfat.calibration.pod.likelihood import Trials
from probfat.errors import InputError, located, require_choice
from probfat.formatting import number
from probfat.inference.fit_file import Groups
from probfat.inference.model import Model
from probfat.inference.priors import checked_priors, prior_variable
from probfat.inference.stack import load
from probfat.io.detection_tests import DetectionTests, read_pod
from probfat.io.writers import plain
from probfat.numerics.arrays import Floats
from probfat.uncertainty.distributions import Distribution

_SCALES = ("log", "linear")
_REPEATED = 1.1


@dataclass(frozen=True, kw_only=True)
class DetectionCurve(Model[PodFit]):
    """POD = F((x - mu) / sigma), where x is ln size or the size, as `size_scale` says.

    For hits and misses, `link` is F: "logit" (the default), "probit" or "cloglog". A signal rises along a line in
    x, with normal scatter, and is a find above `threshold`; readings at or beyond `floor` and `saturation` are
    censored, and `signal_scale` may be "log". Repeated inspections add `sigma_flaw`, each flaw's own shift of mu.
    """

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
        object.__setattr__(self, "priors", checked_priors(self.priors, self.meanings, list(self.meanings)[1:]))

    def default_priors(self, tests: DetectionTests) -> dict[str, Distribution]:
        """Weak, and scaled to the spread of the sizes and signals."""
        x = self._places(tests)
        priors = {
            "mu": Distribution("normal", mean=float(x.mean()), sd=float(3 * x.std())),
            "sigma": Distribution("lognormal", median=float(0.3 * x.std()), log_sd=1.2),
        }
        if tests.is_signal:
            priors["slope"] = Distribution(
                "lognormal", median=float(self._signals(tests)[0].std() / x.std()), log_sd=1.5
            )
        if tests.repeats > _REPEATED:
            priors["flaw_ratio"] = Distribution("uniform", lower=0, upper=4)
        return priors

    def build(self, tests: Any) -> Any:
        pm, tests = load("pymc"), self._read(tests)
        with pm.Model() as model:
            variables = {name: prior_variable(name, prior) for name, prior in self._priors_for(tests).items()}
            if "flaw_ratio" in variables:
                variables["sigma_flaw"] = pm.Deterministic("sigma_flaw", variables["flaw_ratio"] * variables["sigma"])
            trials = Trials(
                **{name: pm.Data(f"trials_{name}", value) for name, value in vars(self._trials(tests)).items()}
            )
            pm.Potential(
                "trials", (trials.weight * trials.log_likelihood(variables, self._link(tests), graph=True)).sum()
            )
        return model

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
                signal, above, below, _ = self._signals(tests)
            if not np.isfinite(signal).all():
                raise InputError("a signal or the threshold is 0 or below, and has no logarithm. Set `floor` above 0.")
            if (above & below).any() or len(np.unique(signal[~above & ~below])) < 3:
                raise InputError("fewer than three signals lie between floor and saturation. Check both.")

    def _read(self, tests: Any) -> DetectionTests:
        tests = tests if isinstance(tests, DetectionTests) else read_pod(tests)
        self.check(tests)
        return tests

    def _link(self, tests: DetectionTests) -> str:
        return "probit" if tests.is_signal else self.link or "logit"

    def _places(self, tests: DetectionTests) -> Floats:
        return np.log(tests.size) if self.size_scale == "log" else tests.size

    def _signals(self, tests: DetectionTests) -> tuple[Floats, Floats, Floats, tuple[float, float]]:
        """Signals above the threshold, which are saturated and which at the floor, and those two levels."""
        low, high = (
            -np.inf if self.floor is None else self.floor,
            np.inf if self.saturation is None else self.saturation,
        )
        scaled: Any = np.log if self.signal_scale == "log" else np.asarray
        signal = scaled(np.clip(tests.response, low, high)) - scaled(self.threshold)
        return signal, tests.response >= high, tests.response <= low, (float(signal.min()), float(signal.max()))

    def _trials(self, tests: DetectionTests) -> Trials:
        x, hit = self._places(tests), tests.response > 0
        if not tests.is_signal:
            return Trials.of(x, tests.flaw, hit, ~hit, 0 * x, (0.0, 0.0))
        signal, above, below, ends = self._signals(tests)
        return Trials.of(x, tests.flaw, above, below, signal, ends)

    def _structure(self, tests: DetectionTests) -> str:
        return self._link(tests)

    def _parameters(self, tests: DetectionTests) -> tuple[str, ...]:
        return (
            "mu",
            "sigma",
            *["sigma_flaw"] * bool(tests.repeats > _REPEATED),
            *["slope"] * tests.is_signal,
            "a50",
            "a90",
        )

    def _size(self, x: Any) -> Any:
        return np.exp(np.minimum(x, 300)) if self.size_scale == "log" else x

    def _derived(self, tests: DetectionTests, values: dict[str, Floats]) -> dict[str, Floats]:
        return {name: self._size(place_of(values, self._link(tests), p)) for name, p in (("a50", 0.5), ("a90", 0.9))}

    def _maximised(self, tests: DetectionTests) -> dict[str, Any]:
        if _are_separated(tests):
            raise InputError(
                f"{tests.reading.source}: no miss is larger than a hit, so there is no finite maximum likelihood. "
                "Do without `fit_mle`: the posterior exists, though the prior leads it."
            )
        start = {name: prior.median for name, prior in self.default_priors(tests).items()}
        return handbook_record(
            self._trials(tests), self._link(tests), start, tests.repeats, self._size, self.size_scale == "log"
        )

    def _finished(self, tests: DetectionTests, record: dict[str, Any], groups: Groups) -> PodFit:
        link = self._link(tests)
        options = {"link": link, "size_scale": self.size_scale}
        if tests.is_signal:
            options |= {key: getattr(self, key) for key in ("signal_scale", "threshold", "floor", "saturation")}
        basis = "signal response" if tests.is_signal else f"hit or miss, {link}"
        record = {
            "kind": "pod",
            "model": "signal" if tests.is_signal else "hit-miss",
            "description": f"Detection ({basis}, on {'ln ' * (self.size_scale == 'log')}size)",
            "options": options,
            "units": {"size": tests.unit},
            "data": {"rows": len(tests), "flaws": tests.flaw.max() + 1},
            "reading": tests.reading.to_dict(),
        } | record
        record["warnings"] += _warnings(tests, record["parameters"]["a90"]["estimate"])
        groups["observed_data"] = {"response": tests.response}
        groups["constant_data"] = {"size": tests.size, "flaw": tests.flaw}
        return PodFit(plain(record), groups)


def _are_separated(tests: DetectionTests) -> bool:
    hit = tests.response > 0
    return not tests.is_signal and tests.size[~hit].max() <= tests.size[hit].min()


def _warnings(tests: DetectionTests, a90: float) -> list[str]:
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
