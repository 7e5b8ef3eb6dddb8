import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import probfat
from data.synthetic import corroded_plates as steel
from probfat import InputError
from tests.support import BASQUIN, ROOT, lognormal, reference

NOTCHES = {"kt": np.array([2.0, 2.6, 1.5, 1.9]), "radius [mm]": np.array([0.2, 0.05, 0.3, 0.1])}
MEDIAN_Q = 1 / (1 + 0.1 / NOTCHES["radius [mm]"])
KF = 1 + (NOTCHES["kt"] - 1) * MEDIAN_Q
PETERSON = {"model": "log-peterson", "alpha": "0.1 mm"}
STEEL = {"model": "rfl", "unit": "MPa"} | steel.CURVE
LINES = {"modulus": "200 GPa", "sigma_f": "1500 MPa", "b": -0.09, "epsilon_f": 0.5, "c": -0.6, "sigma": 0.25}
SCORES = np.linspace(-9, 9, 721)
WEIGHTS = special.softmax(-(SCORES**2) / 2)


def assess(notches=None, sensitivity=PETERSON, loading=None, **tables):
    study = {"method": "corrosion", "loading": {"segments": [{"amplitude": "300 MPa"}]} | (loading or {})}
    if "cells" not in tables:
        study |= {"notches": {"file": NOTCHES} | (notches or {}), "notch_sensitivity": sensitivity}
    return probfat.assess(study | ({} if "strain_life" in tables else {"sn": BASQUIN}) | tables)


def cracked(life, kf, amplitude=300):
    """One site on the Basquin curve."""
    return special.ndtr((np.log(life) - 66.292 + 8.496 * np.log(kf * amplitude)) / 0.18)


def any_of(chances, counts=1):
    return -np.expm1((counts * np.log1p(-np.minimum(chances, 1 - 1e-16))).sum(axis=-1))


def agrees(result, exact, rel=0.02, probabilities=(1e-9, 1e-5, 1e-2, 0.5)):
    """The exact probability, at the lives that probfat gives for these."""
    found = [exact(result.curve.predictive_life(p)) for p in probabilities]
    assert found == pytest.approx(probabilities, rel=rel)


def test_the_acceptance_plates():
    notched, machined, rough = (
        probfat.assess(reference(f"studies/{name}-plate.toml")) for name in ("notched", "machined", "ultrasonic")
    )
    assert (notched.curve.median_life, notched.life_at_target) == pytest.approx((1_019_849, 468_676), rel=5e-4)
    assert sorted(notched.curve.spots["kf"]) == pytest.approx([1.2277, 1.2526, 1.5362, 1.5815], abs=1e-4)
    assert machined.curve.median_life == pytest.approx(1040, rel=0.04)
    assert rough.curve.details["stacked_bound_kf"] == pytest.approx(1.732, abs=1e-3)
    assert rough.curve.median_life > rough.curve.details["stacked_bound_median_life"]
    assert not any("not resolved" in warning for warning in rough.warnings)


def test_notches_and_the_plain_area_are_a_series_system():
    counts = np.array([1, 3, 1000, 20])
    notches = {"file": NOTCHES | {"count": counts}}
    result = assess(notches)
    agrees(result, lambda n: any_of(cracked(n, KF), counts), 0.003)
    hazards = -counts * np.log1p(-cracked(result.curve.median_life, KF))
    assert result.curve.spots["share"] == pytest.approx(np.sort(hazards)[::-1] / hazards.sum(), abs=0.005)
    mild = {"file": {"kt": [1.1], "radius [mm]": [0.1]}}
    both = assess(mild, sn=BASQUIN | {"coupon_area": "1 mm^2"}, part={"area": "500 mm^2"})
    agrees(both, lambda n: any_of(cracked(n, np.array([1.05, 1])), np.array([1, 500])), 0.003)
    assert 0.5 < both.curve.details["plain_area_share"] < 1


def test_grouping_many_notches_does_not_move_the_answer():
    rng = np.random.default_rng(0)
    kt, radius = 1 + rng.lognormal(-1, 0.3, 10_000), rng.lognormal(-2, 0.5, 10_000)
    notches, excess = {"file": {"kt": kt, "radius [mm]": radius}}, (kt - 1) / (1 + 0.1 / radius)
    agrees(assess(notches), lambda n: any_of(cracked(n, 1 + excess)), 0.005)
    grid = np.geomspace(excess.min(), excess.max(), 400)

    def exact(life):
        each = cracked(life, 1 + grid[:, None] * np.exp(0.3 * SCORES)) @ WEIGHTS
        return any_of(np.exp(np.interp(np.log(excess), np.log(grid), np.log(each + 1e-300))))

    agrees(assess(notches, {"model": "extreme-value", "alpha": "0.1 mm", "sigma": 0.3}), exact)


def test_beta_scatter_is_each_notchs_own():
    variance = 0.15**2 * 4 * MEDIAN_Q * (1 - MEDIAN_Q)
    size, edges = MEDIAN_Q * (1 - MEDIAN_Q) / variance - 1, np.linspace(0, 1, 4001)[:, None]
    mass = -np.diff(stats.beta.sf(edges, MEDIAN_Q * size, (1 - MEDIAN_Q) * size), axis=0)
    factors = 1 + (NOTCHES["kt"] - 1) * (edges[1:] + edges[:-1]) / 2
    result = assess(None, {"model": "beta-peterson", "alpha": "0.1 mm", "sigma_half": 0.15, "lambda": 2})
    agrees(result, lambda n: any_of((mass * cracked(n, factors)).sum(axis=0)))


def test_each_pit_has_its_own_fatigue_limit():
    plate = steel.Plate.random(np.random.default_rng(1), severity=0.15)
    sizes = {f"{name} [mm]": getattr(plate, name) for name in ("width", "height", "depth")}
    sensitivity = {"model": "extreme-value", "alpha": "0.1 mm", "sigma": 0.2}
    result = assess({"file": sizes}, sensitivity, {"segments": [{"amplitude": "200 MPa"}]}, sn=STEEL)
    agrees(result, lambda n: steel.cracked_by(plate, 200, np.array([n]))[0])


def test_a_load_factor_is_shared_by_all_notches_of_a_part():
    result = assess(loading={"factor": lognormal(1, 0.05)}, part={"count": 3})
    agrees(result, lambda n: any_of(np.array([any_of(cracked(n, KF * np.exp(0.05 * SCORES[:, None]))) @ WEIGHTS]), 3))


def test_an_error_of_measurement_is_shared_or_each_notchs_own():
    factors = 1 + np.maximum(NOTCHES["kt"] - 1 + 0.08 * SCORES[:, None], 0.25 * (NOTCHES["kt"] - 1)) * MEDIAN_Q
    independent = assess({"independent_error": {"kt": 0.08}})
    agrees(independent, lambda n: any_of(WEIGHTS @ cracked(n, factors)))
    shared = assess({"common_error": {"kt": 0.08}})
    agrees(shared, lambda n: WEIGHTS @ any_of(cracked(n, factors)), 0.04)
    assert len(independent.curve.weights) == 1 < len(shared.curve.weights)


def test_errors_of_size_agree_with_random_pits():
    plate, rng = steel.Plate.random(np.random.default_rng(2), 0.2, pits=5), np.random.default_rng(3)
    names, errors = ("width", "height", "depth"), np.array([0.02, 0.01, 0.003])
    sizes = np.array(plate[2:])[:, None]
    drawn = steel.Plate(
        0, 0, *np.maximum(sizes + errors[:, None, None] * rng.standard_normal((3, 300_000, 5)), sizes / 4)
    )
    notches = {
        "file": {f"{name} [mm]": getattr(plate, name) for name in names},
        "independent_error": {name: f"{sd} mm" for name, sd in zip(names, errors, strict=True)},
    }
    agrees(assess(notches), lambda n: any_of(cracked(n, drawn.notch_factors(0)).mean(axis=0)), 0.06, (3e-3, 0.1, 0.5))


def local_stress(elastic):
    """Neuber's rule on the cyclic curve that goes with LINES."""
    n = 0.09 / 0.6

    def excess(s):
        return s * (s / 2e5 + 0.5 * (s / 1500) ** (1 / n)) - elastic**2 / 2e5

    return np.sign(elastic) * optimize.brentq(excess, 0, abs(elastic) + 1)


def swt_life(peak, elastic_amplitude):
    product = peak * elastic_amplitude**2 / 2e5 / local_stress(elastic_amplitude)

    def excess(t):
        return 1500**2 / 2e5 * np.exp(-0.18 * t) + 750 * np.exp(-0.69 * t) - product

    return np.exp(optimize.brentq(excess, -5, 90)) / 2


ONE_NOTCH = {"file": {"kt": [3.0], "radius [mm]": [0.1]}}  # Kf is 2


def test_local_strain_with_a_mean_stress():
    result = assess(ONE_NOTCH, loading={"segments": [{"max": "500 MPa", "ratio": 0.1}]}, strain_life=LINES)
    median = swt_life(local_stress(1000), 450)
    agrees(result, lambda n: special.ndtr(np.log(n / median) / 0.25), 0.005)


def test_an_overload_is_remembered_by_the_small_cycles(write):
    def life(signal):
        path = write("stress [MPa]\n" + "\n".join(map(str, signal)))
        loading = {"duration": "1 flight", "segments": [{"file": path}]}
        return assess(ONE_NOTCH, loading=loading, strain_life=LINES).curve.median_life

    top, outer = local_stress(1100), 2 * local_stress(1000)
    large, small = 1 / swt_life(top, 1000), [250, -150] * 500
    after_peak = top - 2 * local_stress(700) + 2 * local_stress(400)
    after_valley = top - outer + 2 * local_stress(700)
    assert life([-450, 550, -150, *small, -450]) == pytest.approx(
        1 / (large + 500 / swt_life(after_peak, 400)), rel=0.01
    )
    assert life([550, -450, *small, 550]) == pytest.approx(1 / (large + 500 / swt_life(after_valley, 400)), rel=0.01)


def test_each_load_case_has_its_own_map():
    notches = {"file": NOTCHES | {"x [mm]": [0.0, 10, 5, 2], "y [mm]": [1.0, 1, 3, 4]}}
    corners = {"x [mm]": [0, 10, 0, 10], "y [mm]": [0, 0, 5, 5]}
    gradients = [
        {"file": corners | {"stress [MPa]": [80, 120, 80, 120]}, "reference": ["5 mm", "0 mm"], "segments": [1]},
        {"file": corners | {"kg": [1, 1, 1.5, 1.5]}, "segments": [2]},
    ]
    loading = {"segments": [{"amplitude": "300 MPa"}, {"amplitude": "200 MPa", "cycles": 9}]}
    first, second = 300 * np.array([0.8, 1.2, 1, 0.88]), 200 * np.array([1.1, 1.1, 1.3, 1.4])
    equivalent = ((first**8.496 + 9 * second**8.496) / 10) ** (1 / 8.496)
    result = assess(notches, loading=loading, gradients=gradients)
    agrees(result, lambda n: any_of(cracked(n, KF, equivalent)), 0.005)
    plain = ((300**8.496 + 9 * 200**8.496) / 10) ** (1 / 8.496)
    assert sorted(result.curve.spots["kg"]) == pytest.approx(sorted(equivalent / plain), rel=1e-4)
    assert "proportional" in " ".join(result.warnings)
    with pytest.raises(InputError, match="lies outside"):
        assess({"file": notches["file"] | {"x [mm]": [0, 30, 5, 2]}}, loading=loading, gradients=gradients)


LINE = {"unit": "um", "intercept": 1.3, "slope": 0.03, "sigma": 0.06}
PROBE = {"unit": "um", "slope": 2.5, "intercept": -1.5, "sigma": 0.7, "noise": 1.0}


def test_the_residual_of_the_roughness_line_belongs_to_the_plate():
    rq = np.random.default_rng(4).lognormal(1, 0.4, 300)
    result = assess(cells={"file": {"rq [um]": rq}}, roughness=LINE)
    agrees(result, lambda n: WEIGHTS @ any_of(cracked(n, np.maximum(1.3 + 0.03 * rq + 0.06 * SCORES[:, None], 1))))
    assert result.curve.spots["roughness"][0] == pytest.approx(rq.max() / 1000)


def test_ultrasonic_readings_are_inverted_by_bayess_rule():
    rng = np.random.default_rng(5)
    optical = rng.lognormal(0.7, 0.6, 4000)
    readings = np.sqrt(rng.lognormal(0, 0.2, 4000) + optical**2.5 * rng.lognormal(-1.5, 0.7, 4000))
    chosen, counts = np.array([0.9, 1.1, 2.0, 4.0]), np.array([50, 30, 10, 2])
    fit = probfat.UltrasonicRoughness().fit_mle({"optical_rq": optical[:1500], "ultrasonic_rq": readings[:1500]})
    typical, logs = fit.typical, np.linspace(-4, 4, 801)
    # The reading's density is integrated over the signal's share of its square.
    squares, share = chosen[:, None, None] ** 2, special.expit(np.linspace(-25, 10, 2000))
    floor = stats.norm.pdf(np.log(squares * (1 - share)), 2 * np.log(typical["noise"]), 2 * typical["noise_log_sd"])
    signal = stats.norm.pdf(
        np.log(squares * share), typical["intercept"] + typical["slope"] * logs[:, None], typical["sigma"]
    )
    known = np.log(optical[:1500])
    posterior = (floor * signal).sum(axis=-1) * stats.norm.pdf(logs, known.mean(), known.std(ddof=1))
    posterior /= posterior.sum(axis=1, keepdims=True)
    factors = np.maximum(1.3 + 0.03 * np.exp(logs) + 0.06 * SCORES[:, None], 1)
    result = assess(cells={"file": {"rq [um]": chosen, "count": counts}}, roughness=LINE, ultrasonic={"fit": fit})
    agrees(result, lambda n: WEIGHTS @ any_of(cracked(n, factors) @ posterior.T, counts))
    assert "the ultrasonic fit's cells" in " ".join(result.curve.assumptions)
    written = assess(cells={"file": {"rq [um]": readings}}, roughness=LINE, ultrasonic=PROBE)
    (note,) = (assumption for assumption in written.curve.assumptions if "own readings" in assumption)
    assert float(note.split("median of ")[1].split()[0]) == pytest.approx(np.exp(0.7), rel=0.05)


def test_a_calibration_is_held_to_its_range_and_its_cells():
    cells = {"file": {"rq [um]": [3.0, 14.0]}, "size": "0.5 mm"}
    warned = " ".join(
        assess(cells=cells, roughness=LINE | {"cell_size": "1 mm", "calibrated": ["1 um", "9 um"]}).warnings
    )
    assert "outside the range" in warned
    assert "cell size, 0.5 mm" in warned
    assert "rule" in " ".join(assess({"depth_rule": "rim"}, PETERSON | {"depth_rule": "plane"}).warnings)


def test_a_scan_gives_the_life_of_its_true_pits_and_of_its_own_list(run):
    study = ROOT / "models/corroded-scan.toml"
    result = probfat.assess(study)
    truth = pd.read_csv(ROOT / "data/synthetic/synthetic-part-first-crack.csv", comment="#")
    true_life = np.exp(np.interp(np.log(1e-3), np.log(truth.probability), np.log(truth.flights)))
    assert result.life_at_target == pytest.approx(true_life, rel=0.06)
    options = ["--pixel", "10 um", "--height-unit", "um", "--depth-rule", "rim", "--no-report"]
    assert run("scan", ROOT / "data/synthetic/synthetic-part-scan.tif", *options, "--out", "scan").code == 0
    content = probfat.studies.study_file.read_toml(study)
    del content["overlay"]
    listed = probfat.assess(content | {"notches": {"file": "scan/notches.csv"}})
    assert listed.life_at_target == pytest.approx(result.life_at_target, rel=1e-4)
    worst = result.curve.details["critical_notches"][0]["name"]
    without = probfat.assess(content | {"notches": {"file": "scan/notches.csv", "exclude": [int(worst.split()[1])]}})
    assert without.life_at_target > 1.1 * result.life_at_target
    assert worst not in without.curve.spots["name"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"notches": {"file": NOTCHES | {"kt": [2, 0.5, 2, 2]}}}, "below 1"),
        ({"notches": {"exclude": [9]}}, "notch to exclude"),
        ({"notches": {"common_error": {"depth": "3 um"}}}, "no sizes"),
        ({"sensitivity": {"model": "extreme-value", "alpha": "1 mm"}}, "sigma: is missing"),
        ({"sensitivity": {"alpha": 0.1}}, "unit"),
        ({"part": {"area": "1 m^2"}}, "coupon_area"),
        ({"strain_life": LINES | {"c": -0.05}}, "must be below b"),
        ({"cells": {"file": {"rq": [1.0]}, "instrument": "ultrasonic"}, "roughness": LINE}, "ultrasonic: is missing"),
        ({"cells": {"file": {"ra": [1.0]}}, "roughness": LINE}, "rq"),
    ],
)
def test_bad_studies_are_refused(tables, message):
    with pytest.raises(InputError, match=message):
        assess(**tables)
