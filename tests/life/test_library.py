import math
import re

import numpy as np
import pytest

import probfat
from probfat.life.library import find_entry, read_library
from probfat.life.stress_life.strength_curve import StrengthCurve
from probfat.studies.tables.sn_table import SNTable
from tests.support import BASQUIN, LAMINATE_CURVE

# The publication's ksi columns, g0 and g2 of each curve, which the entries were not taken from.
IN_KSI = {
    "6061-T6": [(224.37, -0.211, 9.390), (224.23, -0.213, 7.478), (224.52, -0.216, 5.565)],
    "7075-T6": [(430.33, -0.244, 31.570), (483.85, -0.253, 27.168), (541.86, -0.261, 22.765)],
    "AZ31B": [(49.30, -0.14, 16.857), (41.82, -0.131, 14.788), (34.96, -0.120, 12.720)],
    "Ti-6Al-4V": [(665.29, -0.226, 59.981), (1145.80, -0.281, 55.690), (2758.62, -0.367, 51.399)],
}
KSI = 6.894757


def library_entry(table, name):
    return find_entry(name, table).keys_of(table)


OWN_STEEL = """title = "Synthetic steel"
also = ["shaft steel"]
caveats = ["Invented."]
[sn]
model = "basquin"
unit = "MPa"
beta0 = 66.292
beta1 = -8.496
sigma = 0.18
ratio = "unknown"
[growth]
law = "paris"
C = { distribution = "lognormal", median = 1e-11, log_sd = 0.2 }
m = 3
rate_unit = "m"
k_unit = "MPa m^0.5"
"""


def titanium_life(stress, g0=19020, g1=-0.367, g2=354.386):
    return ((stress - g2) / g0) ** (1 / g1)


def safe_life(sn=None, segments=None, **tables):
    loading = {"segments": segments or [{"amplitude": "597 MPa"}]} | tables.pop("loading", {})
    return probfat.assess({"method": "safe-life", "sn": sn or {"library": "Ti-6Al-4V"}, "loading": loading} | tables)


@pytest.fixture
def own_folder(write, monkeypatch):
    folder = write(OWN_STEEL, "alloys/steel.toml").parent
    monkeypatch.setenv("PROBFAT_LIBRARY", str(folder))
    return folder


@pytest.mark.parametrize("name", IN_KSI)
def test_the_alloys_match_the_published_ksi_columns(name):
    curves = SNTable(library=name).quantile_curves
    assert [curve.survival for curve in curves.curves] == [0.5, 0.84, 0.98]
    for curve, (g0, g1, g2) in zip(curves.curves, IN_KSI[name], strict=True):
        assert (curve.g0 / KSI, curve.g1) == (pytest.approx(g0, rel=1.3e-3), g1)
        assert curve.g2 / KSI == pytest.approx(g2, rel=1e-4)
    assert (curves.ratio, curves.true_fatigue_limit) == (None, name == "Ti-6Al-4V")
    entry = find_entry(name)
    assert entry.tables["sn"]["ratio"] == entry.tables["material"]["yield_strength"] == "unknown"
    assert f"{math.floor(curves.curves[-1].strength(curves.shortest_life))} MPa" in entry.valid_range


def test_a_range_in_which_the_curves_cross_is_refused():
    with pytest.raises(probfat.InputError, match=r"not below the 84% curve from 10,000 to 14,[56]00"):
        SNTable(library="Ti-6Al-4V", shortest_life=1e4)


def test_a_curve_converts_both_ways():
    curve = StrengthCurve(g0="19020 MPa", g1=-0.367, g2="354.386 MPa")
    assert curve.life("597 MPa") == pytest.approx(145_066, rel=1e-5)
    assert curve.life([354.386, 300]).tolist() == [math.inf, math.inf]
    form = curve.life_form("ksi")
    assert math.exp(form["beta0"]) * (597 / KSI - form["gamma"]) ** form["beta1"] == pytest.approx(145_066, rel=1e-5)
    back = StrengthCurve.from_life_form(**form, unit="ksi")
    assert (back.g0, back.g1, back.g2) == pytest.approx((19020, -0.367, 354.386), rel=1e-12)
    laminate = probfat.SNCurve(model="rfl", unit="MPa", **LAMINATE_CURVE).strength_form()
    assert laminate.strength(math.exp(37.18) * (300 - math.exp(5.366)) ** -5.1) == pytest.approx(300, rel=1e-12)
    with pytest.raises(probfat.InputError, match="g1: must be below 0"):
        StrengthCurve(g0="1 MPa", g1=0.2)


@pytest.mark.parametrize(
    ("asked", "meant"),
    [("Ti-6Al-4W", "Ti-6Al-4V"), ("6061", "6061-T6"), ("7075-T651", "7075-T6"), ("eddy-curent", "eddy-current")],
)
def test_a_near_miss_suggests_the_entry(asked, meant, run):
    outcome = run("library", asked)
    assert outcome.code == 2
    assert f'Did you mean "{meant}"?' in outcome.err


def test_the_command_lists_and_shows_every_entry(run, own_folder):
    names = [entry["name"] for entry in run("library", "--json").json["entries"]]
    assert {*IN_KSI, "eddy-current", "steel"} <= set(names)
    listing = run("library").out
    for name in names:
        assert name in listing
        assert run("library", name, "--json").json["name"] == name
        assert find_entry(name).title in run("library", name).out
    assert "lognormal (median 1e-11, log_sd 0.2)" in run("library", "Shaft Steel").out
    assert re.search(r"98% +19,020 +-0.367 +354.386 +26.8481", run("library", "ti6al4v").out)


def test_an_entry_without_the_table_says_what_it_holds():
    assert library_entry("pod", "ECI-cal")["a50"] == "46.9 mil"
    with pytest.raises(probfat.InputError, match=r'"eddy-current" holds nothing for \[sn\], only \[pod\]. Use 6061-T6'):
        library_entry("sn", "eddy-current")


def test_faults_in_an_own_folder_touch_only_their_entry(own_folder, run):
    (own_folder / "broken.toml").write_text("[sn")
    (own_folder / "Ti6Al4V.toml").write_text(OWN_STEEL)
    (own_folder / "probe.toml").write_text('[pod]\nmedian = "1 mm"')
    assert library_entry("sn", "steel")["beta1"] == -8.496
    assert "broken.toml: this is not valid TOML" in run("library").out
    assert len(read_library()[1]) == 1
    for table, name, message in [
        ("sn", "broken", "not valid TOML"),
        ("sn", "Ti-6Al-4V", "several library entries"),
        ("pod", "probe", "takes a50, a90 and against"),
    ]:
        with pytest.raises(probfat.InputError, match=message):
            library_entry(table, name)


def test_an_own_entry_with_scatter_answers_in_the_tail(own_folder):
    segments = [{"amplitude": "500 MPa"}]
    for name in ("steel", "alloys/steel.toml"):
        result = safe_life({"library": name}, segments, target={"probability": 1e-6})
        assert result.life_at_target == pytest.approx(math.exp(66.292 - 0.18 * 4.753424) * 500**-8.496, rel=1e-4)
        assert "Library, steel: Invented." in result.curve.assumptions
    ranged = safe_life(BASQUIN | {"longest_life": 1e5}, segments)
    assert "100% of the damage comes from below" in " ".join(ranged.warnings)


def test_an_own_entry_gives_a_plan_its_curve_law_and_strength(own_folder):
    (own_folder / "steel.toml").write_text(OWN_STEEL + '[material]\nyield_strength = "900 MPa"')
    part = {"material": "shaft steel", "stress": "500 MPa", "frequency": "daily", "thickness": "10 mm"}
    plan = probfat.assess({"method": "maintenance", "consequence": "single-failure", "components": [part]})
    median = 2 * (1e-4**-0.5 - 2e-4**-0.5) / (1e-11 * (500 * math.pi**0.5) ** 3)
    assert plan.components[0]["period_cycles"] == pytest.approx(median * math.exp(-0.2 * 2.053749), rel=1e-3)
    assert plan.components[0]["cycles"] == pytest.approx(math.exp(66.292 - 0.18 * 2.053749) * 500**-8.496, rel=1e-5)
    assert "above the yield strength of 900 MPa" in plan.warnings[0]


def test_quantile_curves_answer_a_safe_life_within_their_span():
    result = safe_life(target={"probability": 0.02, "life": titanium_life(597, 7900, -0.281, 383.97)}).to_dict()
    assert result["life_at_target"]["life"] == pytest.approx(titanium_life(597), rel=1e-9)
    assert result["probability_at_target"]["probability"] == pytest.approx(0.16, rel=1e-6)
    assert result["median_life"] == pytest.approx(titanium_life(597, 4587, -0.226, 413.554), rel=1e-9)
    assert result["details"]["meets_target"] is False
    assert (np.diff(result["curve"]["life"]) > 0).all()
    assert result["curve"]["probability"][0] == pytest.approx(0.02)
    assert "read at each cycle's maximum stress" in " ".join(result["warnings"])
    lifted = safe_life(segments=[{"max": "298.5 MPa", "min": "0 MPa"}], part={"kf": 2}, target={"probability": 0.02})
    assert lifted.life_at_target == pytest.approx(titanium_life(597), rel=1e-9)


def test_quantile_curves_under_a_spectrum_a_ratio_and_a_count(run, write):
    blocks = [{"max": "700 MPa", "ratio": 0.1, "cycles": 2}, {"max": "500 MPa", "ratio": 0.1, "cycles": 30}]
    result = safe_life(
        {"library": "Ti-6Al-4V", "ratio": 0.1},
        blocks,
        loading={"duration": "4 h"},
        part={"count": 3},
        target={"probability": 1 - 0.98**3},
    )
    assert result.life_at_target == pytest.approx(4 / (2 / titanium_life(700) + 30 / titanium_life(500)), rel=1e-6)
    assert probfat.write_report(result, "out").with_name("failure-probability.png").exists()


def test_a_life_outside_the_curves_gets_a_verdict_and_no_probability():
    result = safe_life(target={"probability": 0.05, "life": 1e5})
    found = result.to_dict()["probability_at_target"]
    assert (found["probability"], found["upper"], result.meets_target) == (None, pytest.approx(0.02), True)
    assert "is below 0.02: the target is met" in result.headline()
    assert "is above 0.5: the target is missed" in safe_life(target={"probability": 0.05, "life": 1e7}).headline()


def test_lives_beyond_the_curves_range_are_flagged():
    for stress, expected in [(450, "lives beyond 10,000,000 cycles"), (380, "100% of the damage comes from below")]:
        assert expected in " ".join(safe_life(segments=[{"amplitude": f"{stress} MPa"}]).warnings)


def test_service_so_far_conditions_the_answer():
    survived, median = titanium_life(597, 7900, -0.281, 383.97), titanium_life(597, 4587, -0.226, 413.554)
    result = safe_life(part={"survived": survived}, target={"life": median})
    assert result.probability_at_target == pytest.approx(1 - 0.5 / 0.84, rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"target": {"probability": 0.019}}, "says nothing below 2%. Fit tests"),
        ({"target": {"probability": 0.9}}, "from 2% to 50%"),
        ({"target": {"probability": 0.05}, "part": {"count": 10}}, "first failure among 10"),
        ({"target": {"life": 1e5}}, "below 0.02, which is reached at 145,100 cycles"),
        ({"segments": [{"amplitude": "950 MPa"}]}, "ends at 912.32 MPa"),
        ({"part": {"count": 1000}}, "comes from the tail"),
        (
            {"segments": [{"max": "597 MPa", "ratio": 0}], "loading": {"mean_stress": "swt"}},
            "sn.ratio: the loading has a mean stress",
        ),
        ({"loading": {"factor": {"distribution": "normal", "mean": 1, "sd": 0.1}}}, "factor: is a distribution"),
        ({"sn": {"library": "6061-T6"}, "segments": [{"amplitude": "30 MPa"}]}, "no true fatigue limit"),
        ({"sn": {"library": "6061-T6", "sigma": 0.2}}, "Give one source"),
    ],
)
def test_what_quantile_curves_do_not_hold_is_refused(keys, message):
    with pytest.raises(probfat.InputError, match=message):
        safe_life(**keys)


def test_a_method_that_needs_the_tail_is_refused():
    with pytest.raises(probfat.InputError, match="needs the whole scatter of life"):
        SNTable(library="AZ31").curve(1)
