import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import probfat
from probfat.io.parts.part_values import consequence_of, cycles_a_year, force_of
from tests.support import BASQUIN, LAMINATE_CURVE, ROOT, reference, synthetic_tests

RING = {
    "name": "Lifting ring",
    "sn": {"library": "Ti-6Al-4V"},
    "stress": "597 MPa",
    "frequency": "20 / year",
    "consequence": "single-failure",
    "thickness": "12.7 mm",
    "working_load": "1.3 kN",
    "growth_rate": "6e-5 in",
}
PARIS = {"law": "paris", "C": 1e-11, "m": 3, "rate_unit": "m", "k_unit": "MPa m^0.5"}
HEADER = "name,material,stress [MPa],frequency [1/year],consequence,thickness [mm],working load [kN],growth rate [mm]"
CLEAN = (
    f"{HEADER}\nRing,Ti-6Al-4V,597,20,single-failure,12.7,1.3,0.001524\nRail,6061-T6,165.5,1200,multiple-failures,,,\n"
)
ANSWERS = ("category", "cycles", "period_years", "replace_years", "proof_load_kN")


def plan(components, **keys):
    return probfat.assess({"method": "maintenance", "components": components} | keys)


def ring(**keys):
    return plan([RING | keys]).components[0]


def answers(result):
    return [
        math.nan if component[key] is None else component[key] for component in result.components for key in ANSWERS
    ]


def refusal(components, **keys):
    with pytest.raises(probfat.InputError) as caught:
        plan(components, **keys)
    return str(caught.value)


def paris_cycles(span):
    """From 0.127 to 0.254 mm."""
    return 2 * (0.127e-3**-0.5 - 0.254e-3**-0.5) / (1e-11 * (span * math.sqrt(math.pi)) ** 3)


def test_the_published_lifting_ring():
    result = plan([RING])
    expected = [4, 145_066, 4.16667, 3626.65, 2.6]
    assert answers(result) == pytest.approx(expected, rel=1e-5)
    assert "1,194 MPa, and the yield strength is unknown" in result.warnings[0]
    assert "above the yield strength of 830 MPa" in ring(yield_strength="830 MPa")["warnings"][0]
    assert ring(material={"yield": "1200 MPa"})["warnings"] == []
    assert "may break the part" in ring(ultimate="900 MPa")["warnings"][0]


def test_the_reference_study_file(run):
    found = run("assess", reference("studies/lifting-ring.toml"), "--json", "--no-report").json
    assert found["details"]["components"][0]["cycles"] == pytest.approx(145_066, rel=1e-5)


@pytest.mark.parametrize(
    ("stress", "level", "categories"),
    [(597, "on-curve", (4, 3, 1)), (380, "below-curve", (4, 2, 1)), (300, "below-limit", (4, 1, 1))],
)
@pytest.mark.parametrize(("column", "consequence"), [(0, "single-failure"), (1, "multiple-failures"), (2, "none")])
def test_the_nine_cells(stress, level, categories, column, consequence):
    found, category = ring(stress=f"{stress} MPa", consequence=consequence), categories[column]
    cycles = ((597 - 354.386) / 19020) ** (-1 / 0.367) if level == "on-curve" else 1e7
    period, service, proof, replace = {
        4: (0.127 / 1.524e-3 / 20, "proof load and inspect", 2.6, cycles / 40),
        3: (cycles / 200, "inspect", None, cycles / 40),
        2: (cycles / 200, "inspect", None, None),
        1: (None, "none", None, None),
    }[category]
    keys = ("category", "stress_level", "cycles", "period_years", "service", "proof_load_kN", "replace_years")
    assert [found[key] for key in keys] == pytest.approx([category, level, cycles, period, service, proof, replace])
    assert found["reason"].startswith(f"Category {category}")


@pytest.mark.parametrize("alloy", ["6061-T6", "7075-T6", "AZ31B"])
def test_light_alloys_have_no_fatigue_limit(alloy):
    found = ring(sn=alloy, stress="10 MPa", consequence="multiple-failures")
    assert (found["category"], found["cycles"]) == (2, 1e7)


def test_a_growth_law_is_integrated():
    law = {"growth_rate": None, "growth": PARIS}
    assert ring(**law)["period_cycles"] == pytest.approx(paris_cycles(597), rel=1e-5)
    assert ring(**law, ratio=0.5, geometry_factor=1.12)["period_cycles"] == pytest.approx(
        paris_cycles(597 * 0.5 * 1.12), rel=1e-5
    )
    assert "holds at R = 0" in " ".join(ring(**law, ratio=0.5)["warnings"])
    scattered = PARIS | {"C": {"distribution": "lognormal", "median": 1e-11, "log_sd": 0.3}}
    assert ring(growth_rate=None, growth=scattered)["period_cycles"] == pytest.approx(
        paris_cycles(597) * math.exp(-0.3 * stats.norm.ppf(0.98)), rel=1e-3
    )
    assert ring(growth_rate=None, growth=scattered | {"threshold": 1})["period_cycles"] == pytest.approx(
        ring(growth_rate=None, growth=scattered)["period_cycles"], rel=1e-5
    )
    arrested = ring(growth_rate=None, growth=PARIS | {"threshold": 15})
    assert arrested["period_cycles"] == pytest.approx(arrested["cycles"] / 10)
    assert "below the growth law's threshold" in " ".join(arrested["warnings"])


def test_a_fitted_law_gives_the_period_that_98_percent_of_cracks_exceed():
    rng = np.random.default_rng(0)
    delta_k, specimen = np.tile(np.geomspace(8, 25, 12), 10), np.repeat(np.arange(10), 12)
    rate = 1e-11 * delta_k**3 * np.exp(0.25 * rng.standard_normal(10)[specimen] + rng.normal(0, 0.05, 120))
    tests = {"specimen": specimen, "delta_k [MPa m^0.5]": delta_k, "rate [m/cycle]": rate}
    result = plan([RING | {"growth_rate": None, "growth": {"data": tests, "mle": True}}])
    fit = result.fits["growth"]
    log_c, m = fit.specimen_law(fit.typical, *rng.standard_normal((2, 400_000)))
    cycles = (0.127e-3 ** (1 - m / 2) - 0.254e-3 ** (1 - m / 2)) / (
        (m / 2 - 1) * np.exp(log_c) * (597 * np.pi**0.5) ** m
    )
    assert result.components[0]["period_cycles"] == pytest.approx(np.quantile(cycles, 0.02), rel=5e-3)


def test_a_tabulated_law_against_quadrature():
    table = {"delta_k": [5.0, 14, 15], "rate": [1e-6, 1e-4, 1e-3]}
    growth = {"law": "table", "table": table, "rate_unit": "mm", "k_unit": "MPa m^0.5"}

    def slowness(size):
        k = 500 * math.sqrt(math.pi * size / 1000)
        return math.exp(-np.interp(math.log(k), np.log(table["delta_k"]), np.log(table["rate"])))

    found = ring(growth_rate=None, growth=growth, stress="500 MPa")
    assert found["period_cycles"] == pytest.approx(integrate.quad(slowness, 0.127, 0.254)[0], rel=1e-4)
    assert "extrapolation" in " ".join(ring(growth_rate=None, growth=growth)["warnings"])


def test_a_written_curve_is_read_at_98_percent():
    def life(amplitude):
        return math.exp(66.292 + 0.18 * stats.norm.ppf(0.02)) * amplitude**-8.496

    assert ring(sn=BASQUIN, stress="500 MPa")["cycles"] == pytest.approx(life(500), rel=1e-5)
    assert ring(sn=BASQUIN, stress="700 MPa", ratio=0)["cycles"] == pytest.approx(life(700 / 2**0.5), rel=1e-5)
    pulsating = ring(sn=BASQUIN | {"ratio": 0.1}, stress="1000 MPa")
    assert pulsating["cycles"] == pytest.approx(life(450), rel=1e-5)
    assert "tensile mean" in " ".join(pulsating["warnings"])


def test_a_limit_counts_only_where_the_user_says_that_it_is_true():
    curve = {"model": "rfl", "unit": "MPa", **LAMINATE_CURVE}
    limit = math.exp(5.366 + 0.031 * stats.norm.ppf(0.02))
    for true, factor, category in [(False, 0.999, 2), (True, 0.999, 1), (True, 1.001, 2)]:
        found = ring(sn=curve | {"true_fatigue_limit": true}, stress=f"{limit * factor} MPa", consequence="multiple")
        assert found["category"] == category


def test_a_fit_gives_its_predictive_quantile(shaft_fit):
    shaft_fit.save("shaft.nc")
    stresses = np.linspace(420, shaft_fit.tests.amplitude.max(), 4)
    parts = [{"stress": f"{stress} MPa"} for stress in [*stresses, 100]]
    result = plan(parts, sn={"fit": "shaft.nc"}, frequency="daily", consequence="multiple-failures")
    longest = shaft_fit.tests.cycles.max()
    expected = [min(float(shaft_fit.quantile_at(stress, 0.02, of_life=True)), longest) for stress in stresses]
    assert [component["cycles"] for component in result.components] == pytest.approx([*expected, longest], rel=1e-4)
    assert result.components[-1]["category"] == 2
    assert "above the range of the shaft.nc curve" in refusal([RING | {"sn": "shaft.nc", "stress": "2 GPa"}])


def test_tests_are_fitted_once_for_all_their_parts():
    tests = synthetic_tests()
    fit = probfat.RandomFatigueLimit().fit_mle(tests)
    steel = {"sn": {"data": tests, "model": "rfl", "mle": True}, "frequency": "1 Hz", "consequence": "redundant"}
    parts = [{"material": "Steel", "stress": f"{stress} MPa"} for stress in (275, 320, 380)]
    result = plan(parts, materials={"steel": steel})
    expected = [fit.quantile_at(stress, 0.02, of_life=True) for stress in (275, 320, 380)]
    assert [component["cycles"] for component in result.components] == pytest.approx(expected, rel=1e-4)
    assert list(result.fits) == ["sn"]
    assert "maximum-likelihood estimate" in " ".join(result.warnings)


def test_a_part_comes_before_its_material_and_that_before_the_study():
    shared = {key: value for key, value in RING.items() if key not in ("name", "sn")}
    parts = [{"material": "Ti64"}, {"material": "Ti-6Al-4V"}, {"material": "Ti-6Al-4V", "growth_rate": "1e-3 mm"}]
    result = plan(parts, materials={"Ti-6Al-4V": {"growth": PARIS}}, sn=BASQUIN, **shared)
    periods = [component["period_cycles"] for component in result.components]
    assert periods == pytest.approx([0.127 / 1.524e-3, paris_cycles(597), 127], rel=1e-5)
    assert list(result.curves) == ["Ti-6Al-4V"]
    assert "No part uses [sn]" in result.warnings[-1]
    for only in ("Ti64", "4340"):
        assert list(plan([{"material": only}] * 2, sn=BASQUIN, **shared).curves) == ["[sn]"]


@pytest.mark.parametrize(
    ("text", "per_year"),
    {
        "20/yr": 20,
        "20 cycles per year": 20,
        "20 p.a.": 20,
        "20 pro Jahr": 20,
        "20 1/a": 20,
        "20 yr^-1": 20,
        "3 lifts a day": 3 * 365.25,
        "twice weekly": 2 * 365.25 / 7,
        "Monthly": 12,
        "every 2 years": 0.5,
        "5 per 10 years": 0.5,
        "2 Hz": 2 * 31_557_600,
        "1 kHz": 1000 * 31_557_600,
        "60 rpm": 31_557_600,
    }.items(),
)
def test_frequencies(text, per_year):
    assert cycles_a_year(text) == pytest.approx(per_year, rel=1e-12)


@pytest.mark.parametrize("text", ["20", "20 per flight", "5 per flight hour", "20/m", "0 / year", "often", "2 years"])
def test_frequencies_that_leave_doubt_are_refused(text):
    with pytest.raises(probfat.InputError):
        cycles_a_year(text)


def test_consequences_and_loads():
    spellings = ["Single point of failure", "SINGLE_FAILURE", "non-redundant", "Multiple failures", "redundant", "None"]
    assert [consequence_of(text)[0] for text in spellings] == list("sssmmn")
    for text in ("critical", "minor", "1", "n/a", "not single"):
        with pytest.raises(probfat.InputError, match="not a known consequence"):
            consequence_of(text)
    loads = [force_of(text) for text in ("1300 N", "2 t", "100 kg", "1000 lb", "1000 lbf")]
    assert loads == pytest.approx([1.3, 19.6133, 0.980665, 4.448222, 4.448222], rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "name,sn,stress,frequency,consequence,thickness,working_load,growth_rate\n"
        "Ring,Ti-6Al-4V,597 MPa,20 / year,single-failure,0.5 in,1300 N,6e-5 in\n"
        "Rail,6061-T6,0.1655 GPa,100 per month,multiple-failures,-,n/a,\n",
        "Teileliste;;;;;;;\n\nBauteil;Werkstoff;Spannung;Lastwechsel pro Jahr;Folge;Dicke;Traglast;da/dN\n"
        ";;N/mm²;;;mm;kN;mm/cycle\nRing;Ti6Al4V;597;20;Einzelausfall;12,7;1,3;1,524E-03\n;;;;;;;\n"
        "Rail;6061 T6;165,5;1.200;redundant;;;\n",
        "S/N\tpart_name\talloy\tmax_stress_mpa\tcycles_per_year\tfailure_consequence\tthickness_mm\twll_N\t"
        "growth_rate_in\tInspection frequency\n7\tRing\tTi64\t597\t20\tsingle\t12.7\t1300\t6e-5\tyearly\n"
        "8\tRail\tAl 6061-T6\t165.5\t1200\tmultiple\n",
        "Item,Description,Material,Stress amplitude [MPa],Mean stress [MPa],Frequency,Unit,Consequence,t [mm],SWL (kN),"
        "Crack growth rate (in/cycle)\n1,Ring,Ti-6Al-4V,297,300,20,per year,single,12.7,1.3,0.00006\n"
        '2,Rail,6061-T6,82.75,82.75,"1,200",1/yr,multiple,,,\n',
    ],
)
def test_parts_lists_as_people_save_them(text, write):
    result, expected = plan(write(text)), answers(plan(write(CLEAN, "clean.csv")))
    assert answers(result) == pytest.approx(expected, rel=1e-9, nan_ok=True)
    assert [component["name"] for component in result.components] == ["Ring", "Rail"]


def test_workbooks_and_frames(write):
    expected, frame = answers(plan(write(CLEAN))), pd.read_csv("table.csv")
    with pd.ExcelWriter("parts.xlsx") as book:
        pd.DataFrame({"Notes": ["Issue A"]}).to_excel(book, sheet_name="Cover")
        frame.to_excel(book, sheet_name="Parts", startrow=2, startcol=1, index=False)
    for source in ("parts.xlsx", {"file": "parts.xlsx", "sheet": "Parts"}, frame, frame.to_dict("list")):
        assert answers(plan(source)) == pytest.approx(expected, nan_ok=True)
    assert [component["row"] for component in plan("parts.xlsx").components] == [4, 5]


def test_all_bad_rows_are_reported_together(write, run):
    rows = [
        "First,Ti-6Al-4V,TBD,,,,,",
        "Good,6061-T6,100,20,none,,,",
        "Hot,6061-T6,400,20,none,,,",
        "Vague,6061-T6,100,20,catastrophic,,,",
        "Typo,6061-T5,100,20,none,,,",
        "Both,7075-T6,600,20,minor,,,",
        "Thin,Ti-6Al-4V,597,20,single,,1.3,",
    ]
    write("\n".join([HEADER, *rows]), "parts.csv")
    outcome = run("assess", write('method = "maintenance"\ncomponents = "parts.csv"', "study.toml"))
    assert outcome.code == 2
    assert not Path("probfat-out").exists()
    assert {int(row) for row in re.findall(r"row (\d+)", outcome.err)} == {2, 4, 5, 6, 7, 8}
    for expected in (
        'row 2 ("First"), column "stress [MPa]": "TBD" is not a number',
        "400 MPa is above the range of the 6061-T6 curve, which ends at 250.1 MPa",
        '"catastrophic" is not a known consequence',
        'Did you mean "6061-T6"?',
        "600 MPa is above",
        '"minor" is not',
        'column "thickness [mm]": is missing',
    ):
        assert expected in outcome.err


def test_rows_beyond_the_length_of_a_message_are_still_named(write):
    rows = [f"P{i},6061-T6,{300 + i},20,none,,," for i in range(60)]
    assert "59, 60 and 61." in refusal(write("\n".join([HEADER, *rows])))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("stress [MPa]", "stress"), 'column "stress": has no unit'),
        (CLEAN.replace("frequency [1/year]", "frequency [per flight]"), "has no unit"),
        (CLEAN.replace("stress [MPa]", "stress range [MPa]"), "does not fix the maximum stress"),
        (CLEAN.replace("thickness [mm]", "hot spot stress [MPa]"), "could each be the stress"),
        (CLEAN.replace("stress [MPa]", "allowable stress [MPa]"), "no stress column"),
        (CLEAN.replace("12.7", "12,7"), "more cells than the header"),
        (CLEAN.replace("load [kN]", "load [1000 kg]"), "has no unit"),
        (CLEAN.replace("load [kN]", "load k N"), "has no unit"),
        (CLEAN.replace("consequence", "redundancy").replace("single-failure", "None"), "may mean no redundancy"),
        (CLEAN.replace("597", "400-500"), '"400-500" is not a number'),
        (HEADER, "no parts were found"),
    ],
)
def test_doubtful_tables_are_refused(text, message, write):
    assert message in refusal(write(text))


def test_what_a_list_holds_beyond_the_plan_is_said(write):
    result = plan(write(CLEAN.replace("[mm]\n", "[mm],Kt\n").replace("1524\n", "1524,2.5\nSpare hook\n")))
    said = " ".join(result.warnings)
    assert 'does not allow for "Kt"' in said
    assert 'row 3 ("Spare hook")' in said


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stress": "913 MPa"}, 'components[0].stress ("Lifting ring"): 913 MPa is above the range'),
        ({"stress": 597}, "has no unit"),
        ({"stress": {"distribution": "normal", "mean": "5 MPa", "sd": "1 MPa"}}, "cannot be a distribution"),
        ({"growth": PARIS}, "Keep one"),
        ({"thickness": None, "thikness": "1 mm"}, 'Did you mean "thickness"?'),
        ({"sn": {"library": "eddy-current"}}, "holds nothing for [sn]"),
        ({"sn": {"quantiles": [{"survival": 0.5, "g0": "2 GPa", "g1": -0.1}]}}, "needs one for 98% or more"),
        ({"sn": BASQUIN | {"sigma": 0}}, "no 98% curve"),
        ({"toughness": "15 MPa m^0.5"}, "breaks before it is inspected"),
    ],
)
def test_bad_components(keys, message):
    found = refusal([RING | keys])
    assert message in found
    assert "problems" not in found


def test_the_worked_case_is_sorted_by_what_is_due_first(run):
    assert run("example", "ground-equipment", "--out", "case").code == 0
    outcome = run("assess", "case", "--out", "out")
    assert outcome.code == 0
    table, page = pd.read_csv("out/plan.csv"), Path("out/report.html").read_text(encoding="utf-8")
    assert table.due_years.fillna(math.inf).is_monotonic_increasing
    assert table.due_years[0] == pytest.approx(((165 - 38.372) / 1548) ** (-1 / 0.216) / 10 / (40 * 365.25))
    for text in (outcome.out.split("Due first at")[1], page.split("<tbody>")[1]):
        places = [text.index(f"{rank}. {name}") for rank, name in enumerate(table.name, 1)]
        assert places == sorted(places)
    assert page.count("<img") == table.curve.nunique() == 4
    assert all(reason in page for reason in table.reason)
    given = pd.read_csv(ROOT / "models/synthetic-parts.csv", comment="#").Part.tolist()
    assert [component["name"] for component in probfat.assess("case").components] == given
