import tomllib

import numpy as np
import pytest

import probfat
from probfat.errors import InputError
from probfat.io.tables.reader import ReadOptions
from probfat.studies.fleet.parts import Parts
from probfat.studies.fleet.running import assess_fleet
from probfat.studies.overrides import with_values
from tests.fleets import AMPLITUDE, STUDY, by_brute_force
from tests.support import BASQUIN, FIXTURES, SHAFT_TESTS

BASE = tomllib.loads(STUDY)


def fleet_of(table, study=BASE, **options):
    return assess_fleet(study, table, workers=1, **options)


def in_table_order(fleet, column="probability"):
    order = np.argsort([int(name.split()[1]) for name in fleet.ranking["part"]])
    return fleet.ranking[column][order]


@pytest.mark.parametrize("amplitudes", [np.linspace(285, 350, 14), np.full(400, 325.0), np.full(50, 360.0)])
def test_parts_are_combined_within_each_draw(amplitudes):
    fleet, (each, anything) = fleet_of({AMPLITUDE: amplitudes}), by_brute_force(amplitudes)
    assert in_table_order(fleet) == pytest.approx(each, rel=0.01)
    assert (np.diff(fleet.ranking["probability"]) <= 0).all()
    assert fleet.expected_failures == pytest.approx(each.sum(), rel=0.005)
    assert fleet.any_failure == pytest.approx(anything, rel=0.005)
    assert fleet.missing_target == (each > 1e-3).sum()
    if len(amplitudes) > 14:
        assert 1 - np.prod(1 - each) > 1.2 * anything  # what taking them as independent would give


def test_the_band_is_that_of_the_shared_unknown():
    amplitudes = np.full(20, 345.0)
    fleet = fleet_of({AMPLITUDE: amplitudes})
    for end, z in (("lower", 1.645), ("upper", -1.645)):
        # The interval's ends are draws, and so lie within a small step of the exact quantile.
        low, high = (
            by_brute_force(amplitudes, draws=tuple(np.array([[66.292 + 0.3 * score], [-8.496], [0.18], [1]])))[1]
            for score in (z + 0.06, z - 0.06)
        )
        assert low < getattr(fleet.any_failure, end) < high


def test_service_so_far_is_evidence_for_the_whole_fleet():
    amplitudes, survived = np.linspace(340, 360, 12), np.linspace(9e6, 7e6, 12)
    fleet = fleet_of({AMPLITUDE: amplitudes, "part.survived": survived}, horizon="2e6 cycles")
    each, anything = by_brute_force(amplitudes, survived + 2e6, survived)
    alone = [
        by_brute_force([amplitude], age + 2e6, age)[0][0] for amplitude, age in zip(amplitudes, survived, strict=True)
    ]
    assert in_table_order(fleet) == pytest.approx(each, rel=0.015)
    assert in_table_order(fleet, "probability_alone") == pytest.approx(alone, rel=0.005)
    assert fleet.any_failure == pytest.approx(anything, rel=0.01)
    assert "use the first number" in " ".join(fleet.warnings)


def test_a_record_too_good_to_be_true_lowers_no_risk():
    study = with_values(BASE, {"sn.beta0.sd": 0.02, "part.survived": 9.5e6})
    fleet = fleet_of({AMPLITUDE: np.full(60, 365.0)}, study)
    assert fleet.expected_failures == pytest.approx(fleet.expected_alone)
    assert "too severe" in " ".join(fleet.warnings)


def test_unknowns_that_differ_are_independent():
    means = 66.292 + 1e-6 * np.arange(5)
    fleet = fleet_of({AMPLITUDE: np.full(5, 355.0), "sn.beta0.mean": means})
    (each,), _ = by_brute_force([355.0])
    assert in_table_order(fleet) == pytest.approx(each, rel=0.005)
    assert fleet.any_failure == pytest.approx(1 - (1 - each) ** 5, rel=0.04)
    assert not fleet.shared


def test_a_posterior_is_shared_out_to_its_tail(shaft_fit, tmp_path):
    shaft_fit.save(tmp_path / "fit.nc")
    study, amplitudes = BASE | {"sn": {"fit": "fit.nc"}}, np.repeat([255.0, 280.0, 300.0, 315.0], 100)
    fleet = fleet_of({AMPLITUDE: amplitudes}, study)
    draws = *(shaft_fit.draws.values[name] for name in ("beta0", "beta1", "sigma")), shaft_fit.draws.weights
    each, anything = by_brute_force(amplitudes, draws=draws)
    assert each.min() < 1e-7
    assert (np.abs(in_table_order(fleet) / each - 1) < 2 * in_table_order(fleet, "error")).all()
    assert in_table_order(fleet)[200:] == pytest.approx(each[200:], rel=0.01)
    assert fleet.any_failure == pytest.approx(anything, rel=0.02)
    at_target = by_brute_force(amplitudes, in_table_order(fleet, "life_at_target"), draws=draws)[0]
    assert at_target == pytest.approx(1e-3, rel=0.015)


def test_a_shared_fit_is_made_once(shaft_fit, monkeypatch):
    fits = []
    monkeypatch.setattr(probfat.Basquin, "fit", lambda *_, **__: fits.append(1) or shaft_fit)
    fleet = fleet_of({AMPLITUDE: [300, 310, 320]}, BASE | {"sn": {"data": SHAFT_TESTS}})
    assert len(fits) == 1
    assert fleet.shared == {"sn": 3}


_UNKNOWN = {"distribution": "lognormal", "median": 1, "log_sd": 0.03, "kind": "knowledge"}
_NOTCHED = {
    "notches": {"file": "notches.csv"},
    "notch_sensitivity": {"model": "log-peterson", "alpha": "0.0669 mm"},
    "sn": BASQUIN | {"beta0": 42, "beta1": -5.5, "sigma": 0.3},
}
_CRACKED = {
    "crack": {"geometry": "infinite-plate", "initial_size": "0.254 mm", "critical_size": "25 mm"},
    "growth": {"law": "paris", "rate_unit": "m", "k_unit": "MPa m^0.5", "m": 3}
    | {"C": {"distribution": "lognormal", "median": 1e-11, "log_sd": 0.3}},
}
_INSPECTED = {
    "inspections": [{"every": "25000 cycles", "pod": {"median": "1 mm", "log_sd": 0.4, "against": "half-length"}}]
}


@pytest.mark.parametrize(
    ("method", "tables", "life"),
    [
        ("corrosion", _NOTCHED, 8e4),
        ("damage-tolerance", _CRACKED, 4e4),
        pytest.param("damage-tolerance", _CRACKED | _INSPECTED, 6e4, marks=pytest.mark.slow),
        pytest.param("total-life", _NOTCHED | _CRACKED, 1.5e5, marks=pytest.mark.slow),
    ],
)
def test_like_parts_are_one_study_with_a_count(method, tables, life, write):
    write("width [mm],height [mm],depth [mm]\n0.4,0.1,0.03\n0.3,0.12,0.04\n", "notches.csv")
    loading = {"mean_stress": "none", "factor": _UNKNOWN, "segments": [{"range": "300 MPa", "ratio": 0}]}
    study = {"method": method, "loading": loading, "target": {"life": life}} | tables
    fleet = fleet_of({"loading.segments[0].range [MPa]": [300] * 30}, study)
    one, thirty = (probfat.assess(study | {"part": {"count": n}}).probability_at_target for n in (1, 30))
    assert 1e-4 < one < 0.3
    assert fleet.expected_failures == pytest.approx(30 * one, rel=0.015)
    assert fleet.any_failure == pytest.approx(thirty, rel=0.015)


def test_without_a_target_life_parts_are_ranked_by_the_life_left():
    study = BASE | {"sn": BASQUIN, "target": {"probability": 1e-3}}
    fleet = fleet_of({"part": ["mild", "hard"], AMPLITUDE: [300, 350]}, study)
    assert fleet.ranking["part"].tolist() == ["hard", "mild"]
    exact = np.exp(66.292 - 8.496 * np.log([350, 300]) - 3.090232 * 0.18)
    assert fleet.ranking["life_at_target"] == pytest.approx(exact, rel=1e-4)
    assert fleet.any_failure is None
    assert "no target life" in fleet.warnings[0]


def test_a_fleet_that_cannot_fail_has_no_risk():
    curve = BASQUIN | {"model": "stromeyer", "mu_gamma": 6.0}
    fleet = fleet_of({AMPLITUDE: [300, 310, 320]}, BASE | {"sn": curve})
    assert (fleet.expected_failures, fleet.any_failure) == (0, 0)
    assert probfat.write_report(fleet, "out").exists()


@pytest.mark.parametrize(
    "text",
    [
        "S/N;loading.factor;part.survived (cycles)\nA;1,05;1.000.000\nB;1,1;2.000.000\n",
        "Fleet of June\n\nTail,Loading.Factor,part.survived,notes\nA,105%,1e6 cycles,new\nB,1.1,2e6,\n\nExported\n",
        "part\tloading.factor\tpart.survived\n\t[-]\t[cycles]\nA\t1.05\t1 000 000\n# gone\n"
        "B\t1.10\t2 000 000\nTotal\t\t3e6\n",
    ],
)
def test_tables_as_people_save_them(text, write):
    fleet = fleet_of(write(text.encode("utf-16")), BASE | {"sn": BASQUIN})
    assert fleet.ranking["part"].tolist() == ["B", "A"]
    assert fleet.ranking["survived"].tolist() == [2e6, 1e6]
    draws = tuple(np.array([[66.292], [-8.496], [0.18], [1]]))
    assert fleet.ranking["probability"] == pytest.approx(by_brute_force([330, 315], 1e7, [2e6, 1e6], draws)[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("part,loading.factr\nA,1\n", 'Did you mean "factor"'),
        ("part,loading.factor,survived\nA,1,5\n", 'Write "part.survived"'),
        ("part,stress\nA,1\n", "no column is named by a study key"),
        ("part,loading.factor\nA,1\nA,2\n", 'rows 2 and 3 are each the part "A"'),
        ("part,loading.factor,loading.factor\nA,1,2\n", "as an earlier column does"),
        ("part,loading.factor,seed\nA,1,2\n", "the same for all parts"),
        ("part,part.survived [1000 cycles]\nA,1\n", "is a factor"),
        ("part,loading.factor\n", "no parts"),
        ("part,loading.factor\nA,1,05\nB,1.1\nC,1.2\n", "more cells than the header"),
        ("part,loading.segments[0].amplitude\nA,300\nB,310\n", "no part gave a result"),
    ],
)
def test_bad_tables_are_refused(text, message, write):
    with pytest.raises(InputError, match=message):
        fleet_of(write(text))


def test_what_a_table_silently_would_change_is_warned_of(write):
    study = with_values(BASE, {"loading.factor": {"distribution": "normal", "mean": 1, "sd": 0.05}})
    fleet = fleet_of(write("part,loading.factor,hours flown\nA,1.1,5\nB,,\nC,#N/A,7\n"), study)
    said = " ".join(fleet.warnings)
    assert all(text in said for text in ('"hours flown"', "empty for B", '"loading.factor.mean"'))
    assert list(fleet.failed) == ["C"]


def test_a_maintenance_plan_is_no_fleet():
    with pytest.raises(InputError, match="no failure probability"):
        fleet_of({"part.count": [1]}, {"method": "maintenance"})


@pytest.mark.parametrize(
    "text",
    [
        "PART,LOADING.FACTOR.MEDIAN,PART.SURVIVED [h]\nA,1.1,200\n",
        "part,loading.factor.median,part.survived [h]\n,-,h\nA,1.1,200\n",
        "```csv\npart,loading.factor.median,part.survived [h]\nA,1.1,200\n```\n",
    ],
)
def test_capitals_a_repeated_unit_and_a_pasted_fence_change_nothing(text, write):
    parts = Parts.read(FIXTURES / "study-format-1.toml", write(text), ReadOptions())
    study = parts.content(0)
    assert (len(parts), study["loading"]["factor"]["median"], study["part"]["survived"]) == (1, 1.1, "200 h")


def test_a_key_with_words_behind_it_is_refused(write):
    with pytest.raises(probfat.InputError, match="starts like a study key"):
        Parts.read(
            FIXTURES / "study-format-1.toml", write("part,part.count,part.survived so far\nA,1,9\n"), ReadOptions()
        )
