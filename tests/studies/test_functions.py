"""The life methods as Python functions, and their objects."""

import inspect
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import special

import probfat
from probfat import Crack, GrowthLaw, InputError, Inspection, Loading, PODCurve
from probfat.report.results import document_of
from probfat.uncertainty.accuracy import Accuracy
from tests.support import BASQUIN, FIXTURES, ROOT, lognormal, reference

PARIS = {"law": "paris", "C": 1e-11, "m": 3, "rate_unit": "m", "k_unit": "MPa m^0.5"}
FLAW = probfat.Distribution("lognormal", median="0.5 mm", log_sd=0.6)
CRACK, LAW = Crack(geometry="infinite-plate", initial_size=FLAW, critical_size="25 mm"), GrowthLaw(**PARIS)
LOADING = Loading(segments=[{"range": "150 MPa", "ratio": 0}])
POD = PODCurve(median="3 mm", log_sd=0.4, against="half-length")
SN, REVERSED = probfat.SNCurve(**BASQUIN), Loading(segments=[{"amplitude": "300 MPa"}])
PITS = pd.DataFrame({"kt": [2.0, 2.6], "radius [mm]": [0.2, 0.05]})
KINDS = {
    "crack": Crack,
    "growth": GrowthLaw,
    "loading": Loading,
    "material": probfat.Material,
    "failure_diagram": probfat.FailureDiagram,
    "notches": probfat.Notches,
    "notch_sensitivity": probfat.NotchSensitivity,
    "cells": probfat.RoughnessCells,
    "roughness": probfat.RoughnessCalibration,
    "ultrasonic": probfat.UltrasonicCalibration,
    "sn": probfat.SNCurve,
    "strain_life": probfat.StrainLifeCurve,
}
FUNCTIONS = {
    "damage-tolerance": probfat.damage_tolerance,
    "corrosion": probfat.corrosion_life,
    "total-life": probfat.total_life,
}
STEPS = np.linspace(-8, 8, 4001)
WEIGHTS = special.softmax(-(STEPS**2) / 2)


def missed_until(life, times, medians=(3.0,)):
    """For each median of POD, the chance of fracture by `life` in the plate above, by Paris's law in closed form."""
    slope = 1e-11 * (150 * np.sqrt(np.pi)) ** 3 / 2  # the fall of a^-1/2 in a cycle, with a in m
    z = np.linspace(0, 8, 4001) + np.log((slope * life + 0.025**-0.5) ** -2 / 5e-4) / 0.6
    roots = (5e-4 * np.exp(0.6 * z)) ** -0.5 - slope * np.array(times, float)[:, None]
    scores = np.log(1000 / np.maximum(roots, 1e-9) ** 2 / np.array(medians)[:, None, None]) / 0.4
    misses = np.where(roots > 0.025**-0.5, special.ndtr(-scores), 1).prod(axis=1)
    return (misses * np.exp(-z * z / 2)).sum(axis=1) * (z[1] - z[0]) / np.sqrt(2 * np.pi)


def test_an_inspected_crack_follows_its_closed_form():
    twice = Inspection(at=np.array([60_000, 120_000]), pod=POD)
    curve = probfat.damage_tolerance(CRACK, LAW, LOADING, inspections=(twice,), count=np.int64(3))
    (one,) = missed_until(2e5, [6e4, 12e4])
    assert curve.probability_at(2e5) == pytest.approx(1 - (1 - one) ** 3, rel=0.01)


@pytest.mark.parametrize(
    "name",
    [
        "inspected-crack",
        "ligament-collapse",
        "notched-plate",
        "total-life",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("faa-holes", "ultrasonic-plate")),
        pytest.param("gradient-total-life", marks=pytest.mark.slow),
    ],
)
def test_objects_give_the_numbers_of_the_study_file(name, monkeypatch):
    path = reference(f"studies/{name}.toml")
    result, keys = probfat.assess(path, seed=5), tomllib.loads(path.read_text())
    monkeypatch.chdir(path.parent)
    keys = {key: KINDS[key](**value) if key in KINDS else value for key, value in keys.items()}
    if "growth" in keys:
        keys["law"] = keys.pop("growth")
        keys["inspections"] = [Inspection(**k | {"pod": PODCurve(**k["pod"])}) for k in keys.get("inspections", [])]
    function, part = FUNCTIONS[keys.pop("method")], keys.pop("part", {})
    curve = function(**keys, **part, seed=5)
    life = result.target_life or result.life_at_target
    assert curve.predictive_probability(life) == result.curve.predictive_probability(life) > 0
    assert repr(curve.details) == repr(result.curve.details)
    assert (curve.warnings, curve.assumptions) == (result.curve.warnings, result.curve.assumptions)


def test_plain_lives_are_in_the_loadings_unit():
    flights = Loading(segments=[{"range": "150 MPa", "ratio": 0, "cycles": 100}], duration="1 flight")
    plan = [Inspection(at=(600,), pod=POD), {"first": 1200, "every": np.float64(5000), "pod": POD}]
    curve = probfat.damage_tolerance(CRACK, LAW, flights, inspections=plan, survived=1, target={"life": 2000})
    assert curve.probability_at(2000) == pytest.approx(missed_until(2e5, [6e4, 12e4])[0], rel=0.01)
    with pytest.raises(InputError, match='"600 flights"'):  # a study states every unit
        probfat.assess(study_of(loading=flights, inspections=plan[:1]))


def study_of(**tables):
    return {"method": "damage-tolerance", "crack": CRACK, "growth": LAW, "loading": LOADING} | tables


def test_a_study_takes_objects_and_shows_their_keys():
    pod = {"library": "eddy-current"}
    plan = Inspection(at=["60000 cycles"], pod=pod)
    pod["library"] = "penetrant-directed"  # too late to count
    study = study_of(inspections=[plan], material=probfat.Material(toughness="90 MPa m^0.5"), target={"life": 2e5})
    result = probfat.assess(study)
    shown = {row[0]: row[1] for row in document_of(result).sections[-1].parts[0].rows}
    assert shown["crack.critical_size"] == "25 mm"
    assert shown["loading.segments[0].range"] == "150 MPa"
    assert shown["inspections[0].pod.library"] == "eddy-current"
    assert "Library, eddy-current" in " ".join(result.curve.assumptions)
    (sweep,) = probfat.sensitivity(study_of(), vary={"growth.C": [1e-11, 2e-11]}).to_dict()["sweeps"]
    slow, fast = (run["median_life"]["estimate"] for run in sweep["runs"])
    assert slow / fast == pytest.approx(2, rel=1e-3)


def test_one_uncertain_curve_in_two_inspections_is_one_method():
    keys = {"median": lognormal("3 mm", 0.5, kind="knowledge"), "log_sd": 0.4, "against": "half-length"}
    pod, medians = PODCurve(**keys), 3 * np.exp(0.5 * STEPS[::40])
    plan = [Inspection(at=[time], pod=pod) for time in (9e4, 1e5)]
    curve = probfat.damage_tolerance(CRACK, LAW, LOADING, inspections=plan, target={"life": 2e5})
    exact = 40 * WEIGHTS[::40] @ missed_until(2e5, [9e4, 1e5], medians)
    assert curve.probability_at(2e5) == pytest.approx(exact, rel=0.02)
    with pytest.raises(InputError, match="stands twice"):
        probfat.assess_fleet(study_of(inspections=plan), {"loading.factor": [1, 1.1]}, workers=1)


def test_one_distribution_under_two_keys_is_drawn_twice():
    scatter = probfat.Distribution("lognormal", median=1, log_sd=0.1)
    crack = Crack(**CRACK.stated | {"initial_size": "1 mm"})
    curve = probfat.damage_tolerance(
        crack, GrowthLaw(**PARIS, rate_factor=scatter), Loading(**LOADING.stated, factor=scatter)
    )
    assert curve.life_at(special.ndtr(-3)) / curve.median_life == pytest.approx(np.exp(-0.3 * np.hypot(1, 3)), rel=2e-3)


def test_a_crack_keeps_nothing_of_an_earlier_study(write):
    table = write("2a [mm],exceedance\n1,1e-4\n2,1e-5\n", "anomalies.csv")
    crack = Crack(geometry="infinite-plate", anomalies=table, critical_size="25 mm")
    first, second = (probfat.damage_tolerance(crack, LAW, LOADING) for _ in range(2))
    assert any(sentence.startswith("anomalies.csv") for sentence in first.assumptions)
    assert second.assumptions == first.assumptions


def test_a_fleet_takes_objects():
    study = study_of(inspections=[Inspection(at=np.array([6e4, 12e4]), pod=POD)], target={"life": 2e5})
    fleet = probfat.assess_fleet(study, {"loading.factor": [1.0]}, workers=1)
    assert fleet.any_failure == pytest.approx(missed_until(2e5, [6e4, 12e4])[0], rel=0.02)


def test_a_load_without_a_unit_beside_ksi_is_warned_of():
    loading = probfat.read_loading([0, 20, 0])
    assert "ksi" not in " ".join(probfat.damage_tolerance(CRACK, LAW, loading).warnings)
    assert "ksi" in " ".join(probfat.damage_tolerance(CRACK, LAW, loading, toughness="50 ksi in^0.5").warnings)


def test_a_search_ends_where_only_a_bound_misses_the_target(monkeypatch):
    monkeypatch.setattr(probfat.LifeCurve, "accuracy_at", lambda *_: Accuracy(0.0, bound=0.5))
    plan, target = [Inspection(every="auto", pod=POD)], {"life": 2e5, "probability": 1e-3}
    interval = probfat.damage_tolerance(CRACK, LAW, LOADING, inspections=plan, target=target).details[
        "inspection_interval"
    ]
    assert missed_until(2e5, np.arange(interval, 2e5, interval))[0] == pytest.approx(1e-3, rel=0.05)


def test_a_gradient_multiplies_the_stress():
    pit = probfat.Notches(file={"kt": [2.0], "radius [mm]": [0.1], "x [mm]": [25]})
    bending = pd.DataFrame({"x [mm]": [0, 50, 100], "stress [MPa]": [400, 300, 200]})
    gradient = probfat.StressGradient(file=bending, reference=("50 mm",), segments=np.array([1]))
    curve = probfat.corrosion_life(
        REVERSED, sn=SN, notches=pit, notch_sensitivity={"alpha": "0.1 mm"}, gradients=[gradient]
    )
    assert curve.median_life == pytest.approx(np.exp(66.292) * (1.5 * 350) ** -8.496, rel=1e-3)


def test_a_report_shows_a_functions_arguments():
    curve = probfat.corrosion_life(REVERSED, sn=SN, notches=PITS, notch_sensitivity={"alpha": "0.1 mm"}, title="Lug")
    document = document_of(curve)
    shown = {row[0]: row[1] for row in document.sections[-1].parts[0].rows}
    assert (document.title, shown["notches"], shown["sn.beta1"]) == ("Lug", "a table of 2 rows", "-8.496")
    assert "Where it cracks" in [section.title for section in document.sections]


def test_fits_stand_in_for_their_models():
    growth, pod = (probfat.load_fit(FIXTURES / f"{name}-format-1.nc") for name in ("growth", "pod"))
    kind = type(probfat.damage_tolerance(CRACK, LAW, LOADING).study)
    study = kind.checked(study_of(growth=growth, inspections=[Inspection(every=2e4, pod=pod)]))
    assert study.fits(1) == {"growth": growth, "pod-1": pod}
    assert study.inspections[0].pod.against == "size"
    assert "safe side" in study.size_warnings()[0]
    surface = Crack(geometry="surface-crack", thickness="10 mm", initial_size="1 mm", critical_size="25 mm")
    with pytest.raises(InputError, match=r"inspections\[0\].pod: does not say what its sizes are"):
        probfat.damage_tolerance(surface, LAW, LOADING, inspections=study.inspections)


def test_tests_of_notches_are_worked_back_anew_for_each_curve():
    radius, kt = np.geomspace(0.03, 0.6, 12), np.tile([1.8, 2.2], 6)
    kf = 1 + (kt - 1) / (1 + 0.1 / radius) * np.tile([0.9, 1.1, 1], 4)
    cycles = np.exp(66.292) * (300 * kf) ** -8.496
    tests = pd.DataFrame({"radius [mm]": radius, "kt": kt, "amplitude [MPa]": 300, "cycles": cycles})
    sensitivity, alphas = probfat.NotchSensitivity(data=tests, mle=True), []
    for beta0 in (66.292, 65.8):
        sn = BASQUIN | {"beta0": beta0, "sigma": 0.02}
        curve = probfat.corrosion_life(REVERSED, sn=sn, notches=PITS, notch_sensitivity=sensitivity)
        alphas.append(curve.study.fits(1)["notch_sensitivity"].typical["alpha"])
    assert alphas[0] == pytest.approx(0.1, rel=0.05)
    assert alphas[1] > 1.2 * alphas[0]


def test_a_scan_stands_in_for_its_notches_and_cells():
    file, options = ROOT / "data/synthetic/synthetic-part-scan.tif", {"pixel": "10 um", "height_unit": "um"}
    scan = probfat.scan(file, **options, depth_rule="rim", cell_size="1 mm")
    curve = probfat.corrosion_life(
        REVERSED, sn=SN, notches=scan, notch_sensitivity={"alpha": "0.1 mm", "depth_rule": "plane"}
    )
    kt, radius = scan.notches["kt"], scan.notches["radius"]
    assert curve.details["kf_max"] == pytest.approx((1 + (kt - 1) / (1 + 0.1 / radius)).max())
    assert "these by the rim rule" in " ".join(curve.warnings)
    ours, theirs = probfat.RoughnessCells(scan=scan), probfat.RoughnessCells(scan=file, size="1 mm", **options)
    assert ours.columns("rq")["roughness"] == pytest.approx(theirs.columns("rq")["roughness"], rel=1e-4)
    with pytest.raises(InputError, match="median: is fixed by the Scan"):
        probfat.Notches(scan=scan, median=5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: probfat.damage_tolerance(LAW, CRACK, LOADING), r"growth: cannot be of type Crack. Give a probfat.Gr"),
        (lambda: probfat.damage_tolerance(CRACK, LAW, "loads.csv"), "loading: cannot be text. Give a probfat.Loading"),
        (lambda: probfat.damage_tolerance(CRACK, LAW, None), "loading: is missing"),
        (lambda: probfat.damage_tolerance(CRACK, probfat.ParisGrowth(), LOADING), "ParisGrowth.*, a fit or a dict"),
        (lambda: probfat.damage_tolerance(CRACK, FIXTURES / "pod-format-1.nc", LOADING), "of another kind"),
        (lambda: probfat.damage_tolerance(CRACK, LAW, LOADING, inspections=[POD]), r"\[0\]: cannot be of type PODC"),
        (lambda: probfat.damage_tolerance(CRACK, LAW, LOADING, inspections={"at": 1}), "must be a list"),
        (lambda: probfat.damage_tolerance(CRACK, LAW, LOADING, toughnes=1), 'Did you mean "toughness"'),
        (lambda: probfat.damage_tolerance(CRACK, LAW, LOADING, toughness="60 MPa"), "material.toughness: "),
        (lambda: probfat.damage_tolerance(CRACK, LAW, LOADING, count=2, part={"count": 3}), "also given in part"),
        (lambda: probfat.damage_tolerance(CRACK, LAW, LOADING, kt=2), "part.kt: applies to S-N curves"),
        (lambda: probfat.damage_tolerance(CRACK, LAW, LOADING, survived=np.nan), "part.survived: "),
        (
            lambda: probfat.damage_tolerance(CRACK, LAW, LOADING, inspections=[Inspection(every="auto", pod=POD)]),
            "needs both target.life and target.probability",
        ),
        (lambda: probfat.corrosion_life(REVERSED, sn=SN, notches=PITS), "notch_sensitivity: is missing"),
        (lambda: probfat.corrosion_life(REVERSED, strain_life=SN), "Give a probfat.StrainLifeCurve"),
        (lambda: probfat.corrosion_life(REVERSED, strain_life="AF141O"), 'Did you mean "AF1410'),
        (lambda: probfat.total_life(CRACK, LAW, LOADING), "one curve of the plain material"),
        (lambda: probfat.assess(CRACK), "the study is of type Crack"),
        (lambda: Inspection(every=1, pod=PODCurve), "pod: cannot be a class"),
        (lambda: GrowthLaw("paris"), "takes only keywords"),
        (lambda: GrowthLaw(**PARIS | {"rate_unit": "MPa"}), "rate_unit: "),
        (lambda: GrowthLaw(fit=probfat.ParisGrowth()), "fit: is a ParisGrowth"),
        (lambda: PODCurve(median=3, log_sd=0.4, against="depth"), "median: .*unit"),
        (lambda: Inspection(at=[1], pod=LAW), "pod: cannot be of type GrowthLaw"),
        (lambda: Inspection(at=np.array([]), pod=POD), "has no times"),
    ],
)
def test_a_mistake_gets_its_message(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("kind", [*KINDS.values(), PODCurve, Inspection, probfat.StressGradient])
def test_a_signature_shows_the_keys(kind):
    assert kind.model_fields.keys() <= inspect.signature(kind).parameters.keys()
