import numpy as np
import pytest
from scipy import special, stats

import probfat
from probfat import Distribution, InputError, Loading, SNCurve, safe_life
from probfat.life.inputs import Point
from tests.support import BASQUIN, LAMINATE_CURVE

RFL = {"model": "rfl", "unit": "MPa"} | LAMINATE_CURVE
BLOCKS = [(380, 10), (300, 200), (220, 50_000)]
SPECTRUM = [{"amplitude": f"{stress} MPa", "cycles": cycles} for stress, cycles in BLOCKS]
TAIL = (1e-9, 1e-6, 1e-3, 0.3)


def at(amplitude, sn=BASQUIN, loading=None, segment=None, **keys):
    segments = [{"amplitude": f"{amplitude} MPa"} | (segment or {})]
    return safe_life(SNCurve(**sn), Loading(segments=segments, **loading or {}), **keys)


def life(amplitude):
    return np.exp(66.292 - 8.496 * np.log(amplitude))


def lognormal(median, log_sd, **keys):
    return Distribution("lognormal", median=median, log_sd=log_sd, **keys)


def test_three_blocks_on_a_random_fatigue_limit():
    curve = safe_life(SNCurve(**RFL), Loading(duration="1 flight", segments=SPECTRUM))
    answers = curve.life_at(2e-5), curve.probability_at("1000 flights"), curve.median_life
    assert answers == pytest.approx((737.44, 3.557e-4, 3942.7), rel=1e-4)
    assert "straddles" in curve.warnings[0]
    assert curve.variants["elementary"].median_life < curve.variants["haibach"].median_life < curve.median_life


@pytest.mark.parametrize(
    ("changes", "factor"),
    [
        ({}, Distribution("normal", mean=1, sd=0.05)),
        ({"sigma": 0.0014}, Distribution("gumbel", mean=1, cv=0.04)),
        ({"sigma_gamma": 0.2}, Distribution("uniform", lower=0.8, upper=1.2)),
        ({"scatter": "weibull", "limit_scatter": "weibull"}, Distribution("weibull", mean=1, cv=0.08)),
    ],
)
def test_tails_against_brute_force_quadrature(changes, factor):
    sn = RFL | changes
    curve = safe_life(SNCurve(**sn), Loading(duration="1 flight", segments=SPECTRUM, factor=factor))
    error = stats.gumbel_l if "scatter" in changes else stats.norm
    z = np.linspace(-8.5, 8.5, 1501)
    limit = np.exp(
        sn["mu_gamma"] + sn["sigma_gamma"] * np.where(z < 0, error.ppf(special.ndtr(z)), error.isf(special.ndtr(-z)))
    )
    damage = sum(n * np.maximum(stress * factor.at_score(z)[:, None] - limit, 0) ** 5.1 for stress, n in BLOCKS)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    for probability in TAIL:
        with np.errstate(all="ignore"):
            failing = error.cdf((np.log(curve.life_at(probability) * damage) - 37.18) / sn["sigma"])
        assert weights @ failing @ weights == pytest.approx(probability, rel=0.005)


@pytest.mark.parametrize("sigma", [0.18, 0.001])
def test_five_lognormal_inputs_have_a_closed_form(sigma):
    curve = safe_life(
        SNCurve(**BASQUIN | {"sigma": sigma}),
        Loading(
            segments=[{"amplitude": lognormal("300 MPa", 0.03)}],
            factor=lognormal(1, 0.05),
            damage_sum=lognormal(0.5, 0.3),
        ),
        kf=lognormal(1.5, 0.04),
        surface_factor=lognormal(0.9, 0.02),
    )
    spread = np.sqrt(sigma**2 + 0.3**2 + 8.496**2 * (0.03**2 + 0.05**2 + 0.04**2 + 0.02**2))
    for probability in TAIL:
        assert curve.probability_at(0.5 * life(500) * np.exp(spread * special.ndtri(probability))) == pytest.approx(
            probability, rel=1e-3
        )


def test_three_skewed_inputs_against_brute_force():
    factor, strength = Distribution("gumbel", mean=1, cv=0.05), Distribution("weibull", mean=0.9, cv=0.05)
    damage_sum = Distribution("uniform", lower=0.3, upper=1.5)
    curve = at(400, loading={"factor": factor, "damage_sum": damage_sum}, surface_factor=strength)
    z = np.linspace(-8, 8, 201)
    weights = stats.norm.pdf(z) * 0.08
    centre = np.log(
        life(400 * factor.at_score(z)[:, None, None] / strength.at_score(z)[:, None]) * damage_sum.at_score(z)
    )
    for probability in TAIL:
        failing = special.ndtr((np.log(curve.life_at(probability)) - centre) / 0.18)
        assert failing @ weights @ weights @ weights == pytest.approx(probability, rel=0.01)


def test_a_fixed_limit_inside_the_load_scatter():
    sn = {key: value for key, value in RFL.items() if key != "sigma_gamma"} | {"model": "stromeyer"}
    curve = at(170, sn, {"factor": lognormal(1, 0.05)})
    z = np.linspace(4.5, 9, 200_001)
    with np.errstate(divide="ignore"):
        centre = 37.18 - 5.1 * np.log(np.maximum(170 * np.exp(0.05 * z) - np.exp(5.366), 0))
    for cycles in (1e9, 1e12):
        exact = np.trapezoid(stats.norm.pdf(z) * special.ndtr((np.log(cycles) - centre) / 0.289), z)
        assert curve.probability_at(cycles) == pytest.approx(exact, rel=0.01)
    assert curve.median_life == curve.life_at(1e-3) == np.inf


def test_knowledge_makes_a_band_and_scatter_does_not():
    known = at(500, loading={"factor": lognormal(1, 0.05, kind="knowledge")})
    varying = at(500, loading={"factor": lognormal(1, 0.05)})
    for probability in TAIL:
        assert known.life_at(probability) == pytest.approx(varying.life_at(probability), rel=0.005)
    band = known.life_at(1e-3)
    expected = life(500 * np.exp(0.05 * special.ndtri([0.95, 0.05]))) * np.exp(0.18 * special.ndtri(1e-3))
    assert (band.lower, band.upper) == pytest.approx(expected, rel=0.01)
    assert not varying.life_at(1e-3).has_interval


def test_a_posterior_and_another_unknown_together(shaft_fit):
    def curve(kind):
        return safe_life(shaft_fit, Loading(segments=[{"amplitude": "500 MPa"}], factor=lognormal(1, 0.03, kind=kind)))

    paired, integrated = curve("knowledge"), curve("scatter")
    for probability in TAIL:
        assert paired.life_with_band(probability) == pytest.approx(integrated.life_at(probability), rel=0.04)


def test_parts_share_knowledge_but_not_scatter():
    z, weights = special.roots_hermitenorm(150)
    each = special.ndtr((np.log(0.5) + 8.496 * 0.05 * z) / 0.18)
    for kind, expected in (
        ("scatter", 1 - (1 - np.average(each, weights=weights)) ** 32),
        ("knowledge", np.average(1 - (1 - each) ** 32, weights=weights)),
    ):
        curve = at(500, loading={"factor": lognormal(1, 0.05, kind=kind)}, count=32)
        assert curve.probability_at(0.5 * life(500)) == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize("kind", ["scatter", "knowledge"])
def test_survival_conditions_the_curve(kind):
    exact = stats.lognorm(np.hypot(0.18, 8.496 * 0.05), scale=life(500))
    curve = at(500, loading={"factor": lognormal(1, 0.05, kind=kind)}, survived="6e5 cycles")
    assert curve.probability_at(7e5) == pytest.approx(1 - exact.sf(7e5) / exact.sf(6e5), rel=0.003)
    assert curve.median_life == pytest.approx(exact.isf(exact.sf(6e5) / 2), rel=0.002)
    assert curve.probability_at(6e5) == 0
    with pytest.raises(InputError, match="chance of lasting"):
        at(500, survived=1e8)


def test_hazard_and_top_of_scatter_have_closed_forms():
    curve = at(500, loading={"duration": "2 h", "factor": lognormal(1, 0.05)}, segment={"cycles": 100})
    exact = stats.lognorm(np.hypot(0.18, 8.496 * 0.05), scale=life(500) / 50)
    assert curve.hazard_at("120000 min") == pytest.approx(exact.pdf(2000) / exact.sf(2000), rel=1e-3)
    table = curve.to_dataset()
    assert table.hazard.values == pytest.approx(exact.pdf(table.life) / exact.sf(table.life), rel=1e-3)
    assert curve.details["top_of_scatter"]["life"] == pytest.approx(
        life(500 * np.exp(0.15)) / 50 * np.exp(-0.54), rel=1e-5
    )
    assert curve.probability_at("1000 missions") == curve.probability_at("1e5 cycles") == curve.probability_at(2000)


def test_one_parts_life_simulates_to_the_curve():
    curve = safe_life(SNCurve(**RFL), Loading(segments=SPECTRUM, factor=lognormal(1, 0.05), miner="haibach"))
    rng = np.random.default_rng(0)
    scores = {source: rng.standard_normal(200_000) for source in curve.model.inputs.distributions.values()}
    lives = np.exp(curve.model.log_life(Point().with_scores(scores)))
    assert (lives < curve.life_at(0.1)).mean() == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize(
    ("segment", "loading", "keys", "amplitude"),
    [
        ({"mean": "100 MPa"}, {"mean_stress": "goodman"}, {"ultimate": "700 MPa"}, 350),
        (
            {"mean": "100 MPa"},
            {"mean_stress": "goodman", "factor": 1.2},
            {"ultimate": "700 MPa"},
            360 / (1 - 120 / 700),
        ),
        ({"mean": "-100 MPa"}, {}, {}, 300),
        ({"mean": "-100 MPa"}, {"mean_stress": "goodman", "compression_credit": True}, {"ultimate": "700 MPa"}, 262.5),
        ({"ratio": 0}, {"mean_stress": "walker", "walker_exponent": 0.6}, {}, 300 * 2**0.4),
        ({}, {}, {"kt": 2, "q": 0.5, "surface_factor": 0.9, "size_factor": 0.8}, 450 / 0.72),
    ],
)
def test_corrections(segment, loading, keys, amplitude):
    assert at(300, loading=loading, segment=segment, **keys).median_life == pytest.approx(life(amplitude), rel=1e-6)


@pytest.mark.parametrize(
    "block",
    [
        {"max": "500 MPa", "min": "100 MPa"},
        {"range": "400 MPa", "ratio": 0.2},
        {"max": "500 MPa", "ratio": 0.2},
        {"mean": "300 MPa", "min": "100 MPa"},
    ],
)
def test_every_way_to_write_a_block_and_the_tests_own_ratio(block):
    curve = safe_life(SNCurve(**BASQUIN, ratio=0.2), Loading(segments=[block]))
    assert curve.median_life == pytest.approx(life(200), rel=1e-6)
    assert curve.warnings == []


@pytest.mark.parametrize(("rule", "text"), [(None, "no rule was chosen"), ("none", "was ignored")])
def test_a_mean_is_never_ignored_silently(rule, text):
    assert text in at(300, loading={"mean_stress": rule}, segment={"mean": "50 MPa"}).warnings[0]


def test_compression_alone_does_no_damage(shaft_fit):
    curve = safe_life(shaft_fit, Loading(segments=[{"max": "0 MPa", "min": "-600 MPa"}], mean_stress="swt"))
    assert (curve.probability_at(1e12), curve.median_life) == (0, np.inf)


def test_zero_is_printed_only_where_it_is_exact():
    sn = {key: value for key, value in RFL.items() if key != "sigma_gamma"} | {"model": "stromeyer"}
    assert at(100, sn, {"factor": Distribution("uniform", lower=0.9, upper=1.1)}).probability_at(1e12) == 0
    with pytest.warns(probfat.ProbfatWarning, match="below 1e-12"):
        assert at(100, RFL).probability_at(1e12) > 0


def test_a_static_failure_is_refused():
    with pytest.raises(InputError, match="fails statically"):
        at(100, segment={"mean": "700 MPa"}, ultimate="700 MPa")


def test_the_largest_swing_counts_once_across_segments():
    segments = [{"file": [0, 500, 300, 400, 0]}, {"file": [0, -500, -100, -200, 0], "repeat": 3}]
    loading = Loading(segments=segments, duration="1 flight", mean_stress="none")
    damage = 1 / life(500) + 4 / life(50) + 2 / life(250)
    assert safe_life(SNCurve(**BASQUIN), loading).median_life == pytest.approx(1 / damage, rel=1e-6)


def test_a_swing_between_blocks_is_pointed_out():
    blocks = [{"amplitude": "100 MPa", "mean": f"{mean} MPa", "cycles": 100} for mean in (-200, 200)]
    assert any("swing" in warning for warning in safe_life(SNCurve(**BASQUIN), Loading(segments=blocks)).warnings)


def test_binning_is_stated_and_within_its_error():
    rng = np.random.default_rng(1)
    amplitude, mean = rng.rayleigh(80, 5000), rng.uniform(0, 200, 5000)
    loading = probfat.read_loading(
        {"amplitude": amplitude, "mean": mean, "cycles": np.ones(5000)}, mean_stress="goodman"
    )
    curve = safe_life(SNCurve(**BASQUIN), loading, ultimate="1100 MPa")
    assert curve.median_life == pytest.approx(5000 / (1 / life(amplitude / (1 - mean / 1100))).sum(), rel=1e-3)
    assert any("binned" in sentence for sentence in curve.assumptions)


def test_damage_outside_the_tests_is_measured(shaft_fit):
    blocks = [{"amplitude": "500 MPa"}, {"amplitude": "400 MPa", "cycles": 3}]
    curve = safe_life(shaft_fit, Loading(segments=blocks))
    assert curve.details["damage_outside_tests"]["below"] == pytest.approx(
        1 / (1 + life(400) / life(500) / 3), abs=0.01
    )
    assert "from below the tested stresses" in curve.warnings[0]


def test_plain_draws_admit_that_they_miss_the_tail(shaft_fit):
    groups = {name: arrays for name, arrays in shaft_fit.groups.items() if name != "weighted_draws"}
    curve = safe_life(type(shaft_fit)(shaft_fit.record, groups), Loading(segments=[{"amplitude": "500 MPa"}]))
    with pytest.warns(probfat.ProbfatWarning, match="not resolved"):
        curve.life_at(1e-9)


@pytest.mark.parametrize("medians", [(180, 177), (180, 177, 174, 171), (180, 180, 180, 180)])
def test_a_part_that_can_fail_by_any_of_several_loads(medians):
    def probability(*loads):
        segments = [{"amplitude": lognormal(f"{load} MPa", 0.1)} for load in loads]
        return safe_life(SNCurve(**RFL), Loading(duration="1 h", segments=segments)).probability_with_band(1e6)

    # The events are so rare that they add up.
    assert probability(*medians) == pytest.approx(sum(map(probability, medians)), rel=0.02)
