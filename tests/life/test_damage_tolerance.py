import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import probfat
from probfat import InputError
from probfat.life.inspection.intervals import IntervalSearch, deterministic_interval
from tests.support import lognormal, reference

PARIS = {"law": "paris", "rate_unit": "m", "k_unit": "MPa m^0.5", "C": 1e-11, "m": 3}
POD = {"median": "3 mm", "log_sd": 0.4, "against": "half-length"}
# With range 150 MPa, size^-0.5 in mm falls by this each cycle.
PACE = 0.5e-8 * (150 * np.sqrt(np.pi / 1000)) ** 3


def assess(crack=None, growth=None, loading=None, **tables):
    crack = {"geometry": "infinite-plate", "initial_size": "1 mm", "critical_size": "25 mm"} | (crack or {})
    study = {
        "crack": crack,
        "growth": PARIS | (growth or {}),
        "loading": {"segments": [{"range": "150 MPa", "ratio": 0}]} | (loading or {}),
    }
    return probfat.assess({"method": "damage-tolerance"} | study | tables)


def size_at(time, life, rate=1.0):
    return (0.2 + PACE * rate * np.maximum(life - time, 0)) ** -2


def missed(size, coverage=1.0, flaw=0.0, persistence=0.0):
    z = (np.log(size / 3) / 0.4 - np.sqrt(persistence) * flaw) / np.sqrt(1 - persistence)
    return 1 - coverage * special.ndtr(z)


def unseen(end, times, start=0.0, rate=1.0, seen_until=np.inf, points=4001, **pod):
    """Brute force over the life, for an initial size that is lognormal with median 0.5 mm and log sd 0.6."""
    edges = np.unique(np.r_[np.linspace(start, end, points), [t for t in times if start < t < end]])
    life, mass = (edges[1:] + edges[:-1]) / 2, np.diff(special.ndtr(-np.log(size_at(0, edges, rate) / 0.5) / 0.6))
    for time in times:
        mass = mass * np.where((time < life) & (time <= seen_until), missed(size_at(time, life, rate), **pod), 1)
    return mass.sum(axis=-1) + (start == 0) * special.ndtr(-np.log(50) / 0.6)


SCATTERED = {"initial_size": lognormal("0.5 mm", 0.6)}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("through-crack", {"probability": 4.79e-3}),
        ("inspected-crack", {"probability": 1.624e-3, "uninspected_probability": 2.724e-2}),
        ("crack-sensitivity", {"median_life": 269_229}),
        ("faa-holes", {"probability": 1.12e-4, "uninspected_probability": 3.02e-4}),
        ("shaft-damage-tolerance", {"median_life": 495}),
    ],
)
def test_reference_studies(name, expected):
    result = probfat.assess(reference(f"studies/{name}.toml")).to_dict()
    answers = result | result["details"] | (result["probability_at_target"] or {})
    assert {key: answers[key] for key in expected} == pytest.approx(expected, rel=0.02 if name == "faa-holes" else 0.01)


def test_rate_and_load_have_a_closed_form():
    curve = assess(growth={"C": lognormal(1e-11, 0.3)}, loading={"factor": lognormal(1, 0.05)}).curve
    exact = stats.lognorm(np.hypot(0.3, 0.15), scale=0.8 / PACE)
    for probability in (1e-9, 1e-5, 0.3):
        assert curve.probability_at(exact.ppf(probability)) == pytest.approx(probability, rel=1e-3)


def test_four_inputs_against_quadrature():
    toughness = {"distribution": "weibull", "mean": "60 MPa√m", "cv": 0.06}
    crack = SCATTERED | {"critical_size": None}
    curve = assess(
        crack, {"C": lognormal(1e-11, 0.3)}, {"factor": lognormal(1, 0.07)}, material={"toughness": toughness}
    ).curve
    z = np.linspace(-8, 8, 161)
    weights, load = stats.norm.pdf(z) * 0.1, np.exp(0.07 * z)[:, None]
    critical = (
        1000 / np.pi * (probfat.Distribution(**toughness).in_units("stress intensity").at_score(z) / 150 / load) ** 2
    )
    with np.errstate(divide="ignore"):
        log_life = np.log(
            np.maximum((0.5 * np.exp(0.6 * z))[:, None, None] ** -0.5 - critical**-0.5, 0) / PACE / load**3
        )
    for probability in (1e-9, 1e-6, 1e-2):
        failing = special.ndtr((np.log(curve.life_at(probability)) - log_life) / 0.3)
        assert failing @ weights @ weights @ weights == pytest.approx(probability, rel=0.01)


@pytest.mark.parametrize(("every", "coverage"), [(50_000, 0.9), (15_000, 0.9), (20_000, 1.0), (2_000, 0.1)])
def test_inspections_against_quadrature(every, coverage):
    curve = assess(SCATTERED, inspections=[{"every": every, "coverage": coverage, "pod": POD}]).curve
    for life in (130_000, 200_000, 500_000):
        exact = unseen(life, np.arange(every, life, every), coverage=coverage, points=40_001)
        assert curve.probability_with_band(life) == pytest.approx(exact, rel=0.01)


def test_the_fast_cracks_that_slip_between_inspections():
    plan = [{"every": 18_000, "pod": POD}]
    result = assess(SCATTERED, {"C": lognormal(1e-11, 0.2)}, inspections=plan, target={"life": 400_000})
    z = np.linspace(-4, 9, 131)
    exact = sum(
        0.1 * stats.norm.pdf(u) * unseen(400_000, np.arange(18_000, 4e5, 18_000), rate=np.exp(0.2 * u)) for u in z
    )
    assert exact < 1e-7
    assert result.probability_at_target == pytest.approx(exact, rel=0.01)


def test_persistent_misses_a_ceiling_and_two_methods():
    plan = [{"every": 20_000, "pod": POD | {"persistence": 0.8, "ceiling": 0.98}}]
    flaws = np.linspace(-5, 7, 121)[:, None]
    each = unseen(300_000, np.arange(20_000, 3e5, 20_000), flaw=flaws, persistence=0.8, coverage=0.98)
    exact = 0.1 * stats.norm.pdf(flaws[:, 0]) @ each
    assert assess(SCATTERED, inspections=plan).curve.probability_at(300_000) == pytest.approx(exact, rel=0.01)
    as_length = {"a50": "6 mm", "a90": f"{6 * np.exp(0.4 * special.ndtri(0.9))} mm", "against": "surface-length"}
    plans = [{"every": 80_000, "first": 40_000, "pod": POD}, {"at": [80_000, 160_000], "pod": as_length}]
    assert assess(SCATTERED, inspections=plans).curve.probability_at(200_000) == pytest.approx(
        unseen(2e5, np.arange(4e4, 2e5, 4e4)), rel=0.005
    )


def test_a_table_of_pod_is_its_curve(write):
    sizes = np.geomspace(0.5, 20, 200)
    table = write("size [mm],POD [%]\n" + "".join(f"{s},{100 * (1 - missed(s))}\n" for s in sizes))
    plan = [{"at": [60_000, 120_000], "coverage": 0.9, "pod": {"table": table, "against": "size"}}]
    assert assess(SCATTERED, inspections=plan).curve.probability_at(200_000) == pytest.approx(1.624e-3, rel=0.003)


def test_inspections_that_found_nothing_update_the_risk():
    times = [100_000, 200_000, 260_000]
    result = assess(
        SCATTERED,
        inspections=[{"at": times, "pod": POD}],
        part={"survived": 200_000, "count": 3},
        target={"life": 330_000},
    )
    lasting = unseen(1e7, times, 200_000, seen_until=200_000, points=200_001)
    for probability, until in (
        (result.probability_at_target, np.inf),
        (result.curve.details["uninspected_probability"], 200_000),
    ):
        assert probability == pytest.approx(
            1 - (1 - unseen(330_000, times, 200_000, seen_until=until) / lasting) ** 3, rel=0.005
        )


def test_an_unknown_detection_curve_makes_a_band():
    pod = POD | {"median": lognormal("3 mm", 0.2, kind="knowledge")}
    result = assess(
        SCATTERED, inspections=[{"at": [120_000], "pod": pod}], target={"life": 200_000}
    ).probability_at_target
    wider = assess(SCATTERED, inspections=[{"at": [120_000], "pod": POD | {"log_sd": np.hypot(0.4, 0.2)}}]).curve
    assert result == pytest.approx(wider.probability_at(200_000), rel=0.01)
    assert result.lower < 0.7 * result < 1.3 * result < result.upper


def test_the_automatic_interval_is_the_first_to_fail():
    result = assess(
        SCATTERED,
        inspections=[{"every": "auto", "coverage": 0.9, "pod": POD}],
        target={"life": 200_000, "probability": 1e-5},
    )
    every = result.to_dict()["details"]["inspection_interval"]
    risks = [
        unseen(200_000, np.arange(step, 2e5, step), coverage=0.9)
        for step in [*np.linspace(0.3, 0.999, 60) * every, 1.003 * every]
    ]
    assert max(risks[:-1]) < 1e-5 < risks[-1]
    assert result.meets_target


def test_a_search_does_not_stop_at_a_lucky_longer_interval():
    search = IntervalSearch(lambda every: 1.0 if 14 < every < 15 or every > 30 else 0.0, 100, 0.5)
    assert search.longest(200) == pytest.approx(14, abs=0.03)


@pytest.mark.parametrize(
    ("coverage", "probability", "text"), [(1, 0.5, "No further inspection"), (0.001, 1e-9, "No inspection interval")]
)
def test_when_no_interval_is_needed_or_none_serves(coverage, probability, text):
    plan = [{"every": "auto", "coverage": coverage, "pod": POD}]
    result = assess(SCATTERED, inspections=plan, target={"life": 200_000, "probability": probability})
    assert result.curve.details["inspection_interval"] is None
    assert result.headline().startswith(text)


def test_the_deterministic_intervals_on_nasgros_curve():
    history, deck = (
        pd.read_csv(reference(f"data/shaft/{name}.csv")) for name in ("nasgro_history_standard", "pod_deck")
    )
    history = history.dropna(subset=["c", "Blks/Flts/Hrs"])
    hours = 4 * history["Blks/Flts/Hrs"].to_numpy()
    for method, expected in (("liquid_full", 120), ("liquid_directed", 150), ("eddy", 199)):
        rows = deck[(deck.method == method) & deck.pod.between(0.001, 0.999)]
        line = np.polyfit(rows.length_mm, special.ndtri(rows.pod), 1)
        interval = deterministic_interval(
            hours[-1], lambda t, line=line: special.ndtr(-np.polyval(line, np.interp(t, hours, history.c))), 2e-5
        )
        assert interval == pytest.approx(expected, abs=0.6)


def test_a_threshold_inside_the_scatter():
    curve = assess({"initial_size": lognormal("0.05 mm", 0.5)}, {"threshold": "6 MPa m^0.5"}).curve
    smallest = 1000 / np.pi * (6 / 150) ** 2
    assert curve.probability_at(1e8) == pytest.approx(special.ndtr(-np.log(smallest / 0.05) / 0.5), rel=0.01)
    assert curve.median_life == np.inf


@pytest.mark.parametrize(("thickness", "v"), [(8, 1), (5, 0.04), (6.9, 0.04 * np.exp(10.7296 * 0.15))])
def test_anomalies_in_holes(thickness, v, write):
    hole = {"geometry": "hole-surface", "thickness": f"{thickness} mm", "hole_diameter": "6 mm", "initial_size": None}
    ceiling = 32 * v * 5.42e-6 * np.pi * 6 * thickness / 25.4**2 / 5
    life = assess(hole | {"initial_size": "0.02 in"}).curve.median_life
    table = write(
        f"depth_in,exceedance_per_in2\n0.01,{v * 5.42e-6 * np.exp(-0.61546)}\n0.1,{v * 5.42e-6 * np.exp(-6.1546)}\n"
    )
    for anomalies in ("ac-33.70-2", table):
        curve = assess(hole | {"anomalies": anomalies, "credit": 5}, part={"count": 32}).curve
        assert curve.details["anomaly_probability"] == pytest.approx(ceiling, rel=1e-3)
        assert curve.probability_at(life) == pytest.approx(ceiling * np.exp(-61.546 * 0.02), rel=2e-3)


def test_units_and_tables_give_one_law(write):
    def life(crack=None, **growth):
        return assess(crack, growth).curve.median_life

    metric = life(C=9.256e-13, m=3.87)
    assert life(C=5.248e-11, m=3.87, rate_unit="in/cycle", k_unit="ksi√in") == pytest.approx(metric, rel=3e-4)
    rates = write("dK [MPa√m];da/dN [mm/cycle]\n5;1,25e-6\n10;1e-5\n50;1,25e-3\n")
    assert life(law="table", table=rates, C=None, m=None, rate_unit=None, k_unit=None) == pytest.approx(
        0.8 / PACE, rel=1e-4
    )
    factors = write("a [in],Y\n0,2\n1,2\n", "y.csv")
    assert life({"geometry": "table", "table": factors}) == pytest.approx(0.1 / PACE, rel=1e-4)


@pytest.mark.parametrize("order", ["given", "shuffled"])
def test_cycle_by_cycle_agrees_for_short_missions(order):
    loading = {"segments": [{"range": "150 MPa", "ratio": 0, "cycles": 5}, {"file": [0, 90, 20, 200, 0]}]}
    by_size, by_cycles = (
        assess(SCATTERED, keys, loading).curve for keys in ({}, {"integration": "cycles", "order": order})
    )
    assert by_cycles.life_at(1e-4) == pytest.approx(by_size.life_at(1e-4), rel=0.002)


@pytest.mark.parametrize(
    ("crack", "segments", "median", "text"),
    [
        ({"initial_size": "30 mm"}, [{"range": "150 MPa", "ratio": 0}], 0, "already critical"),
        ({}, [{"max": "-10 MPa", "min": "-200 MPa"}], np.inf, "no cycle opens it"),
        ({}, [{"amplitude": "75 MPa"}], 0.8 / PACE, "whole range was counted"),
        ({}, [{"range": "150 MPa", "ratio": 0.7}], 0.8 / PACE, "Walker's gamma"),
        (
            {},
            [{"range": "150 MPa", "ratio": 0, "cycles": 1e5}, {"range": "10 MPa", "ratio": 0, "cycles": 1e6}],
            None,
            "order of the loads",
        ),
        (
            {"geometry": "tube", "outer_diameter": "100 mm", "thickness": "1 mm"},
            [{"range": "150 MPa", "ratio": 0}],
            None,
            "5 to 20 times",
        ),
    ],
)
def test_what_deserves_a_warning(crack, segments, median, text):
    result = assess(crack, loading={"segments": segments}, target={"life": 1e5, "probability": 1e-3})
    assert median is None or result.curve.median_life == pytest.approx(median, rel=1e-4)
    assert any(text in warning for warning in result.warnings)
    assert probfat.write_report(result, "out").exists()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"crack": {"initial_size": "-1 mm"}}, "initial_size: must be above 0"),
        ({"crack": {"initial_size": float("nan")}}, "initial_size"),
        ({"loading": {"segments": [{"range": "-5 MPa", "ratio": 0}]}}, "range: must be above 0"),
        ({"growth": {"rate_unit": None}}, "rate_unit: is missing"),
        ({"growth": {"k_unit": "MPa"}}, "k_unit"),
        ({"growth": {"law": "walker"}}, "gamma: is missing"),
        ({"crack": {"critical_size": None}}, "when it is critical"),
        ({"crack": {"geometry": "centre-crack"}}, "width: is missing"),
        ({"crack": {"width": "100 mm"}}, "not part of infinite-plate"),
        ({"crack": {"initial_size": None, "anomalies": "ac-33.70-2"}}, "for holes"),
        ({"failure_diagram": {"stress": "300 MPa"}}, "material.modulus"),
        ({"part": {"kt": 3}}, "applies to S-N"),
        ({"inspections": [{"every": "auto", "pod": POD}]}, "needs both"),
        ({"inspections": [{"every": "10 h", "pod": POD}]}, r"inspections\[0\].every"),
        ({"inspections": [{"every": 1000, "pod": POD | {"against": None}}]}, "against: is missing"),
        ({"inspections": [{"every": 1000, "coverage": 90, "pod": POD}]}, "0.9"),
        ({"inspections": [{"every": 1000, "pod": "eddy"}]}, "eddy-current"),
    ],
)
def test_refusals(tables, message):
    with pytest.raises(InputError, match=message):
        assess(**tables)


def life(**tables):
    return assess(**tables).curve.median_life


def test_ignored_compression_clips_the_laws_own_ratio_too():
    walker = {"law": "walker", "gamma": 0.5, "ratio": -1, "compression": "ignored"}
    reversed_load = {"segments": [{"range": "300 MPa", "ratio": -1}]}
    assert life(growth=walker, loading=reversed_load) == pytest.approx(0.8 / PACE, rel=1e-5)


def test_a_rate_tables_ratio_column_is_read(write):
    table = write("dK [MPa m^0.5],da/dN [m/cycle],R\n1,1e-11,-1\n100,1e-5,-1\n", "rates.csv")
    growth = {"law": "table", "table": table, "gamma": 0.5, "C": None, "m": None}
    assert life(growth=growth) == pytest.approx(0.8 / PACE / 2**1.5, rel=1e-5)
    with pytest.raises(InputError, match="differs from the table's own"):
        life(growth=growth | {"ratio": 0})


def test_a_geometry_table_in_whole_lengths_is_halved(write):
    whole, half = write("2a [mm],Y\n0,1\n60,2\n", "whole.csv"), write("a [mm],Y\n0,1\n30,2\n", "half.csv")
    assert life(crack={"geometry": "table", "table": whole}) == life(crack={"geometry": "table", "table": half})


@pytest.mark.parametrize(
    "name", ["Exceedance Per in2", "exceedance [1/in^2]", "exceedance (per in²)", "exceedance [in^-2]"]
)
def test_an_exceedances_area_in_any_spelling(write, name):
    crack = {"initial_size": None, "anomalies": write(f"size [mm],{name}\n1,1e-4\n2,1e-5\n", "anomalies.csv")}
    details = assess(crack, part={"area": "10 in^2"}).curve.details
    assert details["anomaly_probability"] == pytest.approx(-np.expm1(-1e-2))


def test_a_critical_depth_must_be_reachable():
    crack = {"geometry": "surface-crack", "thickness": "5 mm", "critical_size": None}
    assert assess(crack | {"critical_depth": "5 mm"}).curve.details["critical_size_mm"] < 8
    with pytest.raises(InputError, match="breaks through at a = 5 mm"):
        assess(crack | {"critical_depth": "6 mm"})


def test_service_loads_cannot_pass_the_diagrams_toughness():
    material = {"yield_strength": "350 MPa", "ultimate": "480 MPa", "modulus": "72 GPa"}
    diagram = {"stress": "50 MPa", "toughness": "60 MPa m^0.5"}
    curve = assess({"critical_size": None}, material=material, failure_diagram=diagram).curve
    assert curve.details["critical_size_mm"] == pytest.approx(1000 / np.pi * (60 / 150) ** 2, rel=1e-5)
    assert any("below the mission's peak" in warning for warning in curve.warnings)


def test_a_fleets_unlikely_clean_record_warns_and_still_updates():
    plan, service = [{"at": [100_000], "pod": POD}], {"survived": 100_000}
    one, fleet = (assess(SCATTERED, inspections=plan, part=service | {"count": n}).curve for n in (1, 100))
    assert any("with no crack found" in warning for warning in fleet.warnings)
    assert fleet.probability_at(200_000) == pytest.approx(1 - (1 - one.probability_at(200_000)) ** 100, rel=0.01)


def test_detection_tables_may_start_at_zero_and_must_not_fall(write):
    def risk(rows):
        pod = {"table": write("size [mm],pod\n" + rows, "pod.csv"), "against": "half-length"}
        return assess(SCATTERED, inspections=[{"at": [100_000], "pod": pod}]).curve.probability_at(200_000)

    assert risk("0,0\n10,1\n") == pytest.approx(risk("1,0.1\n10,1\n"), rel=1e-3)
    with pytest.raises(InputError, match="falls as the size rises"):
        risk("1,1\n8,0\n")


def test_a_fit_to_reversed_tests_replays_them_and_refuses_ignored_compression():
    size, rates = np.linspace(5, 25, 15), (0.9, 0.97, 1.03, 1.1)
    cycles = np.concatenate([(5**-0.5 - size**-0.5) / (PACE * rate) for rate in rates]).round()
    tests = pd.DataFrame({"specimen": np.repeat(range(4), 15), "a [mm]": np.tile(size, 4), "cycles": cycles})
    load = {"stress_range": "150 MPa", "ratio": -1}
    growth = dict.fromkeys(PARIS) | {"data": tests, "mle": True, "specimen": {"geometry": "infinite-plate"} | load}
    replay = {"crack": {"initial_size": "5 mm"}, "loading": {"segments": [{"range": "150 MPa", "ratio": -1}]}}
    expected = (5**-0.5 - 0.2) / PACE
    assert life(growth=growth | {"compression": "full"}, **replay) == pytest.approx(expected, rel=0.02)
    with pytest.raises(InputError, match="fitted on their whole range"):
        life(growth=growth | {"compression": "ignored"}, **replay)


def test_an_inspection_that_is_due_now_has_not_yet_found_nothing():
    plan = [{"every": "auto", "first": 100_000, "pod": POD}]
    target = {"life": 300_000, "probability": 1e-3}
    curve = assess(SCATTERED, inspections=plan, part={"survived": 100_000}, target=target).curve
    times = np.arange(100_000.1, 300_000, curve.details["inspection_interval"])
    expected = unseen(300_000, times, start=100_000) / (1 - unseen(100_000, []))
    assert curve.probability_at(300_000) == pytest.approx(expected, rel=0.02)
