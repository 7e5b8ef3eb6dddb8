"""S-N and strain-life curves."""

import math

import numpy as np
from scipy import optimize, special

from probfat.calibration.sn.power_laws import Basquin, RandomFatigueLimit, Stromeyer
from probfat.calibration.strain_life.model import StrainLife
from probfat.io.sn_tests import read_sn
from probfat.io.strain_tests import read_strain_life
from probfat.studies.validation.case import Area, Difference
from probfat.studies.validation.cases.common import LAMINATE, SCORES, WEIGHTS, either_side, published

case = Area("Fatigue curves")


@case("Basquin: scatter of log10 life of the shaft's tests", "Rigatos, part 1", 1e-3)
def _shaft_scatter(_: int) -> tuple[float, float]:
    return 0.0783, Basquin().fit_mle(published("shaft-tests.csv")).parameters["sigma"] / math.log(10)


@case(
    "Basquin: slope of the shaft's tests, one a run-out",
    "Direct search of the censored likelihood",
    1e-5,
    Difference(-8.4923, "The published tests give -8.4963, and the published level and scatter agree: a misprint."),
)
def _shaft_slope(_: int) -> tuple[float, float]:
    tests = read_sn(published("shaft-tests.csv"))
    x, y = np.log(tests.amplitude / 600), np.log(tests.cycles)

    def misfit(point: np.ndarray) -> float:
        z = (y - point[0] - point[1] * x) / math.exp(point[2])
        return np.where(tests.runout, -special.log_ndtr(-z), z * z / 2 + point[2]).sum()

    best = optimize.minimize(misfit, [12, -8, -1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    return best.x[1], Basquin().fit_mle(tests).parameters["beta1"]


@case("Basquin: sampled life at 1e-6 from the shaft's 19 failures", "Student's t prediction", 0.02)
def _student(seed: int) -> tuple[float, float]:
    tests = read_sn(published("shaft-tests.csv"))
    stress, cycles = tests.amplitude[~tests.runout], tests.cycles[~tests.runout]
    x, count = np.log(stress / 550), len(stress)
    (_, level), (squares,), *_ = np.polyfit(x, np.log(cycles), 1, full=True)
    spread = math.sqrt(squares / (count - 2) * (1 + 1 / count + x.mean() ** 2 / (count * x.var())))
    fit = Basquin().fit({"stress": stress, "cycles": cycles}, seed=seed)
    return math.exp(level + spread * special.stdtrit(count - 2, 1e-6)), fit.life_quantile(550, 1e-6)


@case("Stromeyer: fatigue limit", "Synthetic tests, symmetric about a known curve", 1e-4)
def _stromeyer(_: int) -> tuple[float, float]:
    stress = np.array([420.0, 360, 310, 270, 240])
    tests = {"stress": np.repeat(stress, 2), "cycles": np.exp(either_side(24 - 2.5 * np.log(stress - 200), 0.2))}
    return 200, math.exp(Stromeyer().fit_mle(tests).parameters["mu_gamma"])


@case("Random fatigue limit: greatest log-likelihood, with run-outs", "Quadrature over each specimen's limit", 1e-4)
def _random_limit(_: int) -> tuple[float, float]:
    stress = np.repeat([380.0, 320, 280, 250, 235], 8)
    errors = special.ndtri((np.arange(40) * np.array([[0.618034], [0.414214]]) + 0.3) % 1)

    def medians(curve: dict[str, float], limit_scores: np.ndarray) -> np.ndarray:
        excess = stress - np.exp(curve["mu_gamma"] + curve["sigma_gamma"] * limit_scores)
        return curve["beta0"] + curve["beta1"] * np.log(np.maximum(excess, 1e-30))

    log_life = np.minimum(medians(LAMINATE, errors[0]) + LAMINATE["sigma"] * errors[1], 21)
    runout = log_life == 21
    fit = RandomFatigueLimit().fit_mle({"stress": stress, "cycles": np.exp(log_life), "runout": 1 * runout})
    z = (log_life - medians(fit.typical, SCORES[:, None])) / fit.typical["sigma"]
    density = np.exp(-z * z / 2) / (fit.typical["sigma"] * math.sqrt(2 * math.pi))
    return np.log(WEIGHTS @ np.where(runout, special.ndtr(-z), density)).sum(), fit.log_likelihood or np.nan


@case("Strain-life: ductility coefficient", "Synthetic tests, symmetric about a known curve", 1e-3)
def _strain_life(_: int) -> tuple[float, float]:
    reversals = np.geomspace(300, 1e6, 6)
    stress = 1200 * reversals**-0.09
    tests = {
        "strain": np.repeat(stress / 2e5 + 0.5 * reversals**-0.6, 2),
        "stress [MPa]": np.exp(either_side(np.log(stress), 0.02)),
        "cycles": np.exp(either_side(np.log(reversals / 2), 0.2)),
    }
    return 0.5, StrainLife().fit_mle(read_strain_life(tests, modulus="200 GPa")).parameters["epsilon_f"]
