"""The models of notches, roughness, growth and detection."""

import math

import numpy as np
from scipy import integrate, special

from probfat.calibration.growth.model import ParisGrowth
from probfat.calibration.notch.extreme_value import ExtremeValue
from probfat.calibration.notch.peterson import BetaPeterson, LogPeterson
from probfat.calibration.pod.model import DetectionCurve
from probfat.calibration.roughness.line import RoughnessLine
from probfat.calibration.roughness.ultrasonic import UltrasonicRoughness
from probfat.studies.factor_tests import read_notch_tests
from probfat.studies.validation.case import Area
from probfat.studies.validation.cases.common import either_side, published

case = Area("Calibrations")
_SYMMETRIC = "Synthetic tests, symmetric about a known curve"


@case("Beta-Peterson: q of a notch of 0.318 mm, from 22 steels", "Rusk, tables 3 and 7", 2e-3)
def _beta_peterson(_: int) -> tuple[float, float]:
    tests = read_notch_tests(published("steel-notch-sensitivity.csv"))
    kept = tests["radius"] < 8  # the publication leaves out its one blunt notch
    fit = BetaPeterson().fit_mle({"radius [mm]": tests["radius"][kept], "q": tests["q"][kept]})
    return 0.642, 1 / (1 + fit.parameters["alpha"] / 0.318)


@case("Log-Peterson: alpha in mm", _SYMMETRIC, 1e-4)
def _log_peterson(_: int) -> tuple[float, float]:
    radius = np.array([0.03, 0.1, 0.3])
    tests = {"radius [mm]": np.repeat(radius, 2), "q": np.exp(either_side(-np.log1p(0.1 / radius), 0.2))}
    return 0.1, LogPeterson().fit_mle(tests).parameters["alpha"]


@case("Extreme value: log-likelihood of the worst of 500 notches", "The density of a largest value", 1e-6)
def _extreme_value(_: int) -> tuple[float, float]:
    kf = np.array([1.9, 2.1, 2.4])
    notches = {"specimen": [1, 2, 3], "kt": [2.0] * 3, "radius [mm]": [0.1] * 3, "count": [500] * 3}
    z = np.log((kf - 1) / 0.25) / 0.5
    exact = np.log(500 * special.ndtr(z) ** 499 * np.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * 0.5 * (kf - 1)))
    return exact.sum(), ExtremeValue().log_likelihood(
        (notches, {"specimen": [1, 2, 3], "kf": kf}), alpha=0.3, sigma=0.5
    )


@case("Roughness: rise of Kf with Rq of 35 polished plates, per µm", "Rusk, table 14", 2e-3)
def _roughness(_: int) -> tuple[float, float]:
    return 0.02805, RoughnessLine().fit_mle(published("af1410-polished-roughness.csv")).parameters["slope"]


@case("Ultrasonic: log-likelihood of readings above and below the floor", "Quadrature over the floor", 1e-4)
def _ultrasonic(_: int) -> tuple[float, float]:
    optical, readings = np.geomspace(0.5, 8, 10), np.array([0.9, 1, 1.2, 1.1, 1.5, 1.4, 2.6, 2.2, 5, 6])

    def density(log_floor: float, square: float, log_signal: float) -> float:
        signal = square - math.exp(log_floor)
        height = math.exp(-0.5 * ((log_floor / 0.2) ** 2 + ((math.log(signal) - log_signal) / 0.693) ** 2))
        return height * square / (signal * math.pi * 0.2 * 0.693)

    pairs = zip(readings**2, -1.563 + 2.529 * np.log(optical), strict=True)
    exact = sum(math.log(integrate.quad(density, -2, min(math.log(pair[0]), 2), pair)[0]) for pair in pairs)
    return exact, UltrasonicRoughness().log_likelihood(
        {"optical_rq [um]": optical, "ultrasonic_rq [um]": readings},
        **{"slope": 2.529, "intercept": -1.563, "sigma": 0.693, "noise": 1.0, "noise_log_sd": 0.1},
    )


@case("Growth: scatter of ln rate between specimens", "Variance components of a balanced design", 1e-3)
def _growth(_: int) -> tuple[float, float]:
    x, wobble = np.array([-0.3, -0.1, 0.1, 0.3]), 0.05 * np.array([1, -1, -1, 1])
    laws = [(level, tilt) for level in (-0.2, 0.2) for tilt in (-0.3, 0.3)]
    rates = np.exp([-16 + level + (3 + tilt) * x + wobble for level, tilt in laws]).ravel()
    tests = {"specimen": np.repeat(range(4), 4), "delta_k [MPa m^0.5]": np.tile(15 * np.exp(x), 4)}
    within = (wobble**2).sum() / 2
    fit = ParisGrowth().fit_mle(tests | {"rate [m/cycle]": rates})
    return math.sqrt(0.2**2 - within / 4), fit.parameters["sigma_specimen"]


@case("Detection by hit or miss: a90 in mm", "A logit through 25% at 1 mm and 75% at 2 mm", 1e-4)
def _hit_or_miss(_: int) -> tuple[float, float]:
    trials = {"size [mm]": np.repeat([1.0, 2.0], 20), "hit": np.repeat([1, 0, 1, 0], [5, 15, 15, 5])}
    return 2**1.5, DetectionCurve().fit_mle(trials).parameters["a90"]


@case("Detection by signal: a90 in mm", _SYMMETRIC, 1e-4)
def _signal(_: int) -> tuple[float, float]:
    size = np.array([0.5, 1, 2, 4, 8])
    trials = {"size [mm]": np.repeat(size, 2), "signal": either_side(200 + 100 * np.log(size / 2), 30)}
    return 2 * math.exp(0.3 * special.ndtri(0.9)), DetectionCurve(threshold=200).fit_mle(trials).parameters["a90"]
