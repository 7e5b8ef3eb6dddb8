"""Geometries, growth laws and detection curves that users write."""

import math

import numpy as np
import pytest
from scipy import integrate, interpolate, special

import probfat
from probfat import InputError
from probfat.life.cracks.growth import Growth
from probfat.life.inputs import Point
from probfat.life.inspection.detection import Detection
from probfat.mechanics.growth_laws import growth_rate
from probfat.mechanics.laws.nasgro import Nasgro, opening_ratio
from tests.life.test_damage_tolerance import PACE, PARIS, POD, SCATTERED, assess, missed
from tests.support import lognormal

UNWRITTEN = {"C": None, "m": None}
BLOCKS = [(150, 0.0, 3), (100, 0.5, 20), (240, -0.4, 1), (60, 0.7, 100)]  # range, ratio and cycles
SPECTRUM = {"segments": [{"range": f"{s} MPa", "ratio": r, "cycles": n} for s, r, n in BLOCKS]}
PLATE = {"geometry": "centre-crack", "width": "70 mm"}


def intensity(stress, size):
    return stress * np.sqrt(np.pi * size / 1000)


def paris(delta_k, ratio):
    return 1e-11 * delta_k**3


def walker(delta_k, ratio):
    return paris(delta_k / (1 - ratio) ** 0.4, 0)


def forman(delta_k, ratio, C=5e-10, Kc=60):
    return C * delta_k**3 / ((1 - ratio) * Kc - delta_k)


def secant(size):
    return np.sqrt(1 / np.cos(np.pi * size / 70))


def forman_life(start, end, stress=150, ratio=0.0, C=5e-10, Kc=60):
    """Up to `end` or instability, in closed form."""
    k = intensity(stress, 1)
    end = np.minimum(end, ((1 - ratio) * Kc / k) ** 2)
    return (2 * (1 - ratio) * Kc / k**3 * (start**-0.5 - end**-0.5) - np.log(end / start) / k**2) / (1000 * C)


def with_law(law, crack=None, loading=None, **keys):
    return assess(crack, UNWRITTEN | {"law": law} | keys, loading)


class Forman(probfat.GrowthEquation):
    name, parameters, optional = "forman", ("C", "Kc"), ("power",)
    quantities = {"Kc": "stress intensity"}  # noqa: RUF012
    power = 3

    def rate(self, delta_k, ratio):
        return self.C * delta_k**self.power / ((1 - ratio) * self.Kc - delta_k)


class Strip(probfat.CrackGeometry):
    name, tips, parameters = "strip", 2, ("span",)
    quantities = {"span": "length"}  # noqa: RUF012

    def factor(self, c):
        return np.sqrt(1 / np.cos(np.pi * c / self.span))

    def longest_crack(self):
        return self.span / 2


@pytest.mark.parametrize("threshold", ["nowhere", "in the function", "as a key"])
def test_functions_give_their_twins_answers_under_a_spectrum(threshold):
    def law(delta_k, ratio):
        return walker(delta_k, ratio) * (delta_k / (1 - ratio) ** 0.4 > 9 * (threshold == "in the function"))

    crack, both = {"initial_size": lognormal("0.2 mm", 0.5), "critical_size": None}, {"compression": "full"}
    twin, function, plans = {"law": "walker", "gamma": 0.6}, UNWRITTEN | {"law": law}, ([], [])
    if threshold == "nowhere":
        both["rate_factor"] = lognormal(1, 0.2)
        pods = POD, {"function": lambda size: 1 - missed(size), "against": "half-length"}
        plans = ([{"at": [1e5], "pod": pod}] for pod in pods)
    elif threshold == "in the function":
        twin["threshold"] = 9
    else:  # it is on the plain range, so the twin is Paris's law
        twin, function, crack["initial_size"] = {}, UNWRITTEN | {"law": paris}, "0.2 mm"
        both["threshold"] = lognormal("6 MPa m^0.5", 0.1)
    theirs, ours = (
        assess(crack | shape, growth | both, SPECTRUM, material={"toughness": "70 MPa m^0.5"}, inspections=plan)
        for shape, growth, plan in zip((PLATE, {"geometry": secant}), (twin, function), plans, strict=True)
    )
    for probability in (1e-6, 1e-3):
        life = theirs.curve.life_at(probability)
        assert ours.curve.life_at(probability) == pytest.approx(life, rel=0.005)
        assert ours.curve.probability_at(life) == pytest.approx(probability, rel=0.02)


def test_a_curved_function_with_a_threshold_gives_nasgros_answers():
    def law(delta_k, ratio):
        closure = (1 - opening_ratio(ratio, 2.5, 0.3)) / (1 - ratio)
        above = np.maximum(1 - Nasgro().long_crack_threshold(4, ratio) / delta_k, 0)
        return 3e-11 * (closure * delta_k) ** 2.7 * above**0.5 / (1 - delta_k / (1 - ratio) / 70) ** 0.25

    twin = {"law": "nasgro", "C": 3e-11, "n": 2.7, "p": 0.5, "q": 0.25, "constraint": 2.5, "stress_to_flow": 0.3}
    twin["threshold"] = {"dk1": 4, "intrinsic_size": "1e-9 mm"}
    crack = {"initial_size": lognormal("0.15 mm", 0.5), "critical_size": None}  # the median crack does not grow
    theirs, ours = (
        assess(crack, UNWRITTEN | growth, SPECTRUM, material={"toughness": "70 MPa m^0.5"}).curve
        for growth in (twin, {"law": law})
    )
    assert ours.median_life == theirs.median_life == np.inf
    for probability in (1e-7, 1e-3):
        assert ours.life_at(probability) == pytest.approx(theirs.life_at(probability), rel=0.002)
        assert ours.probability_at(theirs.life_at(probability)) == pytest.approx(probability, rel=0.02)


@pytest.mark.parametrize(
    "law",
    [
        forman,
        lambda k, r: np.where(k < (1 - r) * 60, forman(k, r), np.inf),
        lambda k, r: np.where(k < (1 - r) * 60, forman(k, r), np.nan),
        lambda k, r: np.maximum(forman(k, r), 0),
        lambda k, r: np.abs(forman(k, r)),
        lambda k, r: math.exp(math.log(forman(k, r))),
    ],
    ids=["negative", "infinite", "nan", "zero", "positive again", "scalars only, and raises"],
)
def test_formans_instability_is_fracture(law):
    loading = {"segments": [{"range": "150 MPa", "ratio": 0.3}]}
    result = with_law(law, {"critical_size": "200 mm"}, loading)
    details = result.curve.details
    assert result.curve.median_life == pytest.approx(forman_life(1, 200, ratio=0.3), rel=5e-4)
    assert details["cycle_by_cycle_life"] == pytest.approx(details["typical_life"], rel=2e-3)
    assert details["critical_size_mm"] == pytest.approx(1000 / np.pi * (0.7 * 60 / 150) ** 2, rel=1e-4)
    assert details["critical_by"] == "instability of the growth law"
    assert not any("taken to break" in warning for warning in result.warnings)


def test_a_rate_that_just_stops_is_fracture_with_a_warning():
    result = with_law(lambda k, r: np.where(k < 20, paris(k, r), np.nan))
    assert result.curve.median_life == pytest.approx((1 - intensity(150, 1) / 20) / PACE, rel=1e-4)
    assert any("gives nan at delta K = 20, R = 0" in warning for warning in result.warnings)


def test_jumps_and_kinks_against_quadrature():
    def law(delta_k, ratio):
        return np.minimum(paris(delta_k, 0), 1e-10 * delta_k**2.2) * np.where(delta_k > 12, 1.5, 1) * (1 + ratio)

    def factor(size):
        return np.where(size < 3, 1.3, 1.1) + 0.2 / size**0.5

    sizes = np.geomspace(1, 25, 400_001)
    rates = sum(1000 * n * law(factor(sizes) * intensity(s, sizes), r) for s, r, n in BLOCKS)
    exact = integrate.trapezoid(124 / rates, sizes)
    curve = with_law(law, {"geometry": factor}, SPECTRUM, rate_factor=lognormal(1, 0.2)).curve
    assert curve.life_at(special.ndtr(-4)) == pytest.approx(exact * np.exp(-0.8), rel=1.5e-3)


@pytest.mark.parametrize("law", ["forman", forman])
def test_a_laws_own_parameters_may_be_distributions(law):
    probfat.register(Forman)
    toughness = lognormal("60 MPa m^0.5" if law == "forman" else 60, 0.1)
    curve = with_law(law, C=lognormal(5e-10, 0.2), Kc=toughness).curve
    z = np.linspace(-9, 9, 361)
    lives, weights = forman_life(1, 25, Kc=60 * np.exp(0.1 * z)), 0.05 * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    for probability in (1e-7, 1e-2):
        exact = weights @ special.ndtr(np.log(curve.life_at(probability) / lives) / 0.2)
        assert exact == pytest.approx(probability, rel=0.01)
    assert "growth.Kc" in curve.model.inputs.distributions


def test_a_registered_law_works_in_its_own_units():
    probfat.register(Forman)
    ksi = 1.098843  # MPa m^0.5 in a ksi in^0.5
    units = {"rate_unit": "in", "k_unit": "ksi in^0.5", "C": 5e-10 / 0.0254 * ksi**2}
    for toughness in ("60 MPa m^0.5", 60 / ksi):
        assert with_law("Forman", Kc=toughness, **units).curve.median_life == pytest.approx(forman_life(1, 25), 5e-4)


def test_a_fleet_may_vary_a_registered_parameter(write):
    probfat.register(Forman)
    study = {
        "method": "damage-tolerance",
        "crack": {"geometry": "infinite-plate", "initial_size": "1 mm", "critical_size": "25 mm"},
        "growth": {"law": "forman", "C": lognormal(5e-10, 0.2), "Kc": 1, "rate_unit": "m", "k_unit": "MPa m^0.5"},
        "loading": {"segments": [{"range": "150 MPa", "ratio": 0}]},
        "target": {"life": 150_000},
    }
    fleet = probfat.assess_fleet(study, write("part,growth.Kc\nA,50\nB,60\n"))
    risks = special.ndtr(np.log(150_000 / forman_life(1, 25, Kc=np.array([50, 60]))) / 0.2)
    assert fleet.expected_failures == pytest.approx(risks.sum(), rel=0.01)


def test_a_registered_geometry_is_its_twin_on_the_failure_diagram_and_in_the_report():
    class Net(Strip):
        name = "net"

        def reference_stress(self, c):
            return self.span / (self.span - 2 * c)

    probfat.register(Strip), probfat.register(Net)
    strengths = {"yield_strength": "350 MPa", "ultimate": "480 MPa", "modulus": "72 GPa", "toughness": "90 MPa m^0.5"}
    tables = {"material": strengths, "failure_diagram": {"stress": "200 MPa"}}
    width = lognormal("70 mm", 0.2)
    twin, *ours = (
        assess(shape | {"critical_size": None}, **tables)
        for shape in (PLATE | {"width": width}, *({"geometry": name, "span": width} for name in ("strip", "net")))
    )
    for result in ours:
        assert result.curve.life_at(1e-5) == pytest.approx(twin.curve.life_at(1e-5), rel=1e-3)
        assert result.curve.details["critical_size_mm"] == pytest.approx(twin.curve.details["critical_size_mm"], 1e-3)
    assert probfat.plot_failure_diagram(ours[1].curve).get_legend().texts[1].get_text().startswith("net, up to")


@pytest.mark.parametrize(
    ("geometry", "times_as_fast"),
    [
        (lambda size: 2, 8),
        (lambda size: 2.0 if size < 40 else math.log(-1), 8),
        (interpolate.interp1d([0.5, 25], [2, 2], bounds_error=False), 8),
        (lambda size: np.multiply(size, 0, out=size) + 1, 1),
    ],
    ids=["a constant", "scalars only", "nan where no crack gets", "changes its input"],
)
def test_a_geometry_need_only_be_right_where_cracks_are(geometry, times_as_fast):
    assert assess({"geometry": geometry}).curve.median_life == pytest.approx(0.8 / PACE / times_as_fast, rel=1e-5)


def test_a_function_whose_y_runs_away_has_lost_its_ligament():
    crack = {"critical_size": "100 mm", "initial_size": lognormal("5 mm", 0.5)}
    twin, ours = (assess(crack | shape).curve for shape in (PLATE, {"geometry": secant}))
    assert ours.details["critical_by"] == "ligament"
    assert ours.life_at(0.01) == pytest.approx(twin.life_at(0.01), rel=1e-3)


def test_what_numpy_does_to_a_function_far_from_its_use():
    cut_to_whole_numbers = np.vectorize(lambda k, r: paris(k, r) if k > 3 else 0)
    assert with_law(cut_to_whole_numbers).curve.median_life == pytest.approx(0.8 / PACE, rel=1e-5)
    overflowing = Detection(function=lambda size: np.exp(size - 3) / (1 + np.exp(size - 3)), against="size")
    sizes = np.array([1.0, 4, 1e4])
    assert overflowing.miss_table(Point(), None).detection(sizes) == pytest.approx(special.expit(sizes - 3), abs=1e-5)


def test_a_step_in_detection_and_the_report():
    plan = [{"at": [100_000], "pod": lambda size: 0.9 * (size > 3)}]
    growth = UNWRITTEN | {"law": paris}
    result = assess(SCATTERED | {"geometry": lambda size: 1.0}, growth, inspections=plan, target={"life": 300_000})
    broken, seen, failing = (
        special.ndtr(2 * np.log((root + PACE * life) * 0.5**0.5) / 0.6)
        for root, life in ((0.2, 1e5), (3**-0.5, 1e5), (0.2, 3e5))
    )
    assert broken < seen < failing
    assert result.probability_at_target == pytest.approx(failing - 0.9 * (seen - broken), rel=0.01)
    page = probfat.write_report(result, "out").read_text()
    assert "the function paris" in page
    assert " at 0x" not in page


@pytest.mark.slow
def test_a_long_signals_ratios_share_curves():
    signal = 100 + 60 * np.random.default_rng(0).standard_normal(9000)
    loading, keys = {"segments": [{"file": signal, "unit": "MPa"}]}, {"compression": "ignored"}
    twin = assess(None, {"law": "walker", "gamma": 0.6} | keys, loading).curve.median_life
    assert with_law(walker, None, loading, **keys).curve.median_life == pytest.approx(twin, rel=1e-3)


def fails_above(limit, value):
    return lambda x, *others: np.where(x < limit, paris(x, 0) if others else 1.0, value)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda k, r: 1e-11 * (k - 5) ** 2.5, r"gives nan at delta K = 0.001, R = 0\. .* 0 below a threshold"),
        (fails_above(20, 0.0), "gives 0 at delta K = 20, R = 0, which a crack reaches"),
        (lambda k, r: np.where(abs(k - 20) < 2, np.nan, paris(k, r)), "gives nan at delta K = 18, R = 0, which"),
        (lambda k, r: paris(k, r) * (20 - k), "at delta K = 20, R = 0, which a crack reaches"),
        (lambda k, r: paris(k, r) + 0 * math.sqrt(20 - k), r"raises ValueError \(math domain error\) at delta K = 20"),
        (lambda k, r: {}[k], "raises KeyError .* at delta K = 0.001, R = 0"),
        (lambda k: k, "raises TypeError"),
        (lambda k, r: None, "must return numbers"),
        (lambda k, r: paris(k, r)[1:], "array of shape"),
        (lambda k, r: paris(k, r) * np.random.default_rng(0).lognormal(size=k.shape), "too rough"),
        (lambda k, r, Kc: k, "growth.Kc: is missing"),
        (lambda k, r, unit: k, 'parameter "unit"'),
        (Forman(), "growth.law: is no complete class"),
        ("forman", "not a known growth law"),
    ],
)
def test_a_law_that_cannot_be_used(law, message):
    with pytest.raises(InputError, match=message):
        with_law(law)


@pytest.mark.parametrize(
    ("crack", "message"),
    [
        ({"geometry": fails_above(10, np.nan)}, "gives nan at a size of 10 mm, which a crack reaches"),
        ({"geometry": lambda size: 1.2 - size / 10}, "at a size of 12 mm, which a crack reaches"),
        ({"geometry": lambda size: np.sqrt(size - 2)}, "gives nan at a size of 1 mm, where a crack starts"),
        ({"geometry": lambda size: -size}, "gives -1 at a size of 1 mm"),
        ({"geometry": secant, "width": "70 mm"}, "width: is not part of secant"),
        ({"geometry": Strip, "span": 70}, "crack.span: 70 has no unit"),
        ({"geometry": Strip, "spam": "70 mm"}, 'Did you mean "span"'),
    ],
)
def test_a_geometry_that_cannot_be_used(crack, message):
    with pytest.raises(InputError, match=message):
        assess(crack)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda size: size / 10, r"inspections\[0\].pod: the detection curve gives 1.0\d* at a size of 10"),
        (lambda size: np.sqrt(1 - 1 / size), "gives nan at a size of 1e-05 mm"),
        (missed, "falls as the size rises"),
        ("pod.py", "must be a Python function"),
    ],
)
def test_a_detection_curve_that_cannot_be_used(function, message):
    with pytest.raises(InputError, match=message):
        assess(inspections=[{"at": [1000], "pod": {"function": function, "against": "size"}}])


def test_an_object_checks_itself():
    assert growth_rate(Growth(**PARIS).law_at(Point(), None), 10, 0) == pytest.approx(1e-5)
    with pytest.raises(InputError, match="rate_unit: is missing"):
        Growth(**PARIS | {"rate_unit": None})
    assert probfat.PODCurve(library="eddy-current").measure == "surface-length"
    with pytest.raises(InputError, match="against: is missing"):
        Detection(median="3 mm", log_sd=0.4)


@pytest.mark.parametrize("law", [lambda delta_k, m=3: 0, lambda delta_k, C, m=3: 0, lambda ratio, delta_k: 0])
def test_a_law_whose_second_argument_is_not_the_ratio_is_refused(law):
    with pytest.raises(InputError, match=r"Write it as \(delta_k, ratio"):
        probfat.GrowthLaw(law=law, rate_unit="m", k_unit="MPa m^0.5")


@pytest.mark.parametrize("metre", [1, 1000])
def test_functions_that_expect_metres_get_a_warning(metre):
    crack = SCATTERED | {"geometry": lambda size: 1.12 + (size / (50 / metre)) ** 2}
    plan = [{"at": [100_000], "pod": lambda size: special.ndtr(2 * np.log(size / (3 / metre)))}]
    found = " ".join(assess(crack, inspections=plan).warnings)
    assert ("Y is 101 at the initial size" in found) == ("cracks of 0.003 mm are found" in found) == (metre > 1)
    assert ("takes the size in mm" in found) == (metre > 1)


def test_a_parameter_is_not_cut_off_for_its_name():
    wide = {"distribution": "normal", "mean": 0.1, "sd": 0.3}
    with pytest.raises(InputError, match=r"growth\.m: may fall below 0.*Rename"):
        with_law(lambda delta_k, ratio, m: np.exp(-m) * paris(delta_k, ratio), m=wide)


@pytest.mark.parametrize("is_used", [False, True])
def test_draws_of_a_law_without_their_scatter_between_specimens_warn(is_used):
    z = np.random.default_rng(0).standard_normal((2, 200))
    post = probfat.Posterior({"C": 1e-11 * np.exp(0.05 * z[0]), "sigma_specimen": 0.2 * np.exp(0.1 * z[1])})
    growth = {"C": post["C"], "rate_factor": lognormal(1, post["sigma_specimen"] if is_used else 0.01)}
    assert ("sigma_specimen is not used" in " ".join(assess(None, growth).warnings)) != is_used


def test_an_unknown_law_or_a_number_says_what_would_serve():
    with pytest.raises(InputError, match="PROBFAT_PLUGINS"):
        with_law("forman-newman")
    with pytest.raises(InputError, match="a function, even a constant"):
        probfat.Crack(geometry=1.12, initial_size="1 mm")
