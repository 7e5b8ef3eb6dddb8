"""Parts whose typical member never fails, verdicts at the edge, and many scattering inputs."""

import numpy as np
import pytest
from scipy import special, stats

import probfat
from probfat.life.initiation.site_strength import site_strengths
from probfat.life.inputs import Point
from probfat.life.inspection.intervals import IntervalSearch
from tests.life.test_damage_tolerance import PACE, POD, SCATTERED, assess
from tests.support import BASQUIN, LAMINATE_CURVE, lognormal, reference

Z = np.linspace(-9, 9, 1801)
WEIGHTS = special.softmax(-(Z**2) / 2)
RFL = {"model": "rfl", "unit": "MPa"} | LAMINATE_CURVE
ORDINARY = {"method": "safe-life", "sn": BASQUIN, "loading": {"segments": [{"amplitude": "300 MPa"}]}}


@pytest.mark.parametrize(
    ("name", "probability", "life"),
    [("lost", 1.004e-5, 509_500), ("low", 1.832e-4, 161_730), ("high", 3.194e-5, 127_430)],
)
def test_the_threshold_studies(name, probability, life):
    result = probfat.assess(reference(f"studies/threshold-{name}.toml"))
    assert result.probability_at_target == pytest.approx(probability, rel=0.02)
    assert result.life_at_target == pytest.approx(life, rel=0.01)
    assert result.verdict == "missed"
    assert not any("not resolved" in warning for warning in result.warnings)


def test_a_typical_crack_below_a_scattered_threshold():
    growth = {"C": lognormal(1e-11, 0.4), "threshold": lognormal("4.2 MPa m^0.5", 0.1)}
    result = assess({"initial_size": lognormal("0.1 mm", 0.05)}, growth, target={"life": 1.2e6, "probability": 1e-6})
    size = 0.1 * np.exp(0.05 * Z)
    grows = special.ndtr(np.log(150 * np.sqrt(np.pi * size / 1000) / 4.2) / 0.1)
    exact = WEIGHTS @ (grows * special.ndtr(np.log(1.2e6 * PACE / (size**-0.5 - 0.2)) / 0.4))
    assert result.probability_at_target == pytest.approx(exact, rel=0.02)
    assert result.headline().endswith("the target is missed.")


def test_a_safe_life_far_below_a_fixed_limit():
    sn = {key: value for key, value in RFL.items() if key != "sigma_gamma"} | {"model": "stromeyer"}
    loading = {"factor": lognormal(1, 0.03), "segments": [{"amplitude": lognormal("160 MPa", 0.04)}]}
    result = probfat.assess(ORDINARY | {"sn": sn, "loading": loading, "target": {"life": 1e14, "probability": 1e-3}})
    z = np.linspace(5, 9, 400_001)
    with np.errstate(divide="ignore"):
        centre = 37.18 - 5.1 * np.log(np.maximum(160 * np.exp(0.05 * z) - np.exp(5.366), 0))
    exact = np.trapezoid(stats.norm.pdf(z) * special.ndtr((np.log(1e14) - centre) / 0.289), z)
    assert result.probability_at_target == pytest.approx(exact, rel=0.02)
    assert "is never reached" in result.headline()


def test_pits_near_a_fixed_limit_crack_by_the_worst_alone():
    sn = {key: value for key, value in RFL.items() if key != "sigma_gamma"} | {"model": "stromeyer"}
    notches = {"file": {"kt": 2 * np.linspace(1.2, 1.5, 40) - 1, "radius [mm]": np.full(40, 0.1)}}
    study = {"method": "corrosion", "sn": sn, "notches": notches, "notch_sensitivity": {"alpha": "0.1 mm"}}
    loading = {"factor": lognormal(1, 0.03), "segments": [{"amplitude": "122 MPa"}]}
    curve = probfat.assess(study | {"loading": loading}).curve
    assert curve.predictive_probability(1e26) == pytest.approx(special.ndtr((np.log(183) - 5.366) / 0.03), rel=0.02)


@pytest.mark.parametrize("level", [0, 1, 2])
def test_a_sites_strength_spans_its_scores_at_every_life(level):
    """Also at lives so short that the stress lies beyond the tabulated curve."""
    sn = RFL | {"beta0": 20.46, "beta1": -1.9, "sigma": 0.42, "mu_gamma": 5.24, "sigma_gamma": 0.06}
    blocks = [{"amplitude": f"{stress} MPa", "cycles": cycles} for stress, cycles in ((160, 2), (100, 10), (62, 200))]
    notch = {"notches": {"file": {"kt": [1.01], "radius [mm]": [1.0]}}, "notch_sensitivity": {"alpha": "0.1 mm"}}
    model = probfat.assess({"method": "corrosion", "sn": sn, "loading": {"segments": blocks}} | notch).curve.model
    _, scores = site_strengths(model.response, Point(), model.blocks, model.log_lives(level), model.centre, level)
    assert (scores[..., 0] < -8.5).all()
    assert (scores[..., -1] > 4.5).all()
    assert np.diff(scores).min() > 0.1


def test_a_negligible_risk_is_given_as_a_bound():
    growth = {"C": lognormal(1e-11, 0.4), "threshold": lognormal("40 MPa m^0.5", 0.02)}
    result = assess({"initial_size": lognormal("0.1 mm", 0.05)}, growth, target={"life": 1e6, "probability": 1e-9})
    assert "below 1e-12: the target is met" in result.headline()
    assert 0 < result.to_dict()["details"]["accuracy"]["probability_at_target"]["upper_bound"] < 1e-12


def test_a_target_within_the_error_is_undecided_everywhere(run, write):
    study = ORDINARY | {
        "loading": ORDINARY["loading"] | {"factor": lognormal(1, 0.05), "damage_sum": lognormal(1, 0.2)}
    }
    edge = float(probfat.assess(study | {"target": {"life": 1e7}}).probability_at_target)
    study |= {"target": {"life": 1e7, "probability": edge}}
    result = probfat.assess(study)
    found = result.to_dict()
    assert (found["verdict"], found["details"]["verdict"], found["details"]["meets_target"]) == ("undecided",) * 2 + (
        False,
    )
    assert "undecided" in result.headline()
    assert "undecided" in probfat.write_report(result, "out").read_text(encoding="utf-8")
    fleet = probfat.assess_fleet(study, {"loading.segments[0].amplitude [MPa]": [300, 250, 330]}, workers=1)
    assert fleet.ranking["verdict"].tolist() == ["missed", "undecided", "met"]
    assert fleet.ranking["meets_target"].tolist() == ["no", "no", "yes"]
    assert "Undecided" in fleet.headline()
    sweeps = probfat.sensitivity(study, vary={"loading.segments[0].amplitude": ["250 MPa", "300 MPa"]})
    assert "'verdict': 'undecided'" in str(sweeps.to_dict())


def test_inspected_and_uninspected_curves_are_one_until_the_first_inspection():
    growth = {"C": lognormal(1e-11, 0.3, kind="knowledge"), "rate_factor": lognormal(1, 0.2)}
    plan = [{"every": 60_000, "pod": POD | {"median": lognormal("3 mm", 0.2, kind="knowledge")}}]
    curve = assess(SCATTERED, growth, inspections=plan, target={"life": 200_000}).curve
    bare = curve.variants["uninspected"]
    for life in (20_000, 59_000):
        assert curve.by_draw(life) == pytest.approx(bare.by_draw(life), rel=1e-6, abs=1e-30)
    assert all(curve.predictive_probability(life) < bare.predictive_probability(life) for life in (61_000, 3e5))


def test_a_searched_plan_is_met_and_so_is_every_shorter_interval():
    growth, target = {"C": lognormal(1e-11, 0.1, kind="knowledge")}, {"life": 200_000, "probability": 1e-5}
    result = assess(SCATTERED, growth, inspections=[{"every": "auto", "coverage": 0.9, "pod": POD}], target=target)
    curve, every = result.curve, result.curve.details["inspection_interval"]
    assert result.verdict == "met"
    assert result.probability_at_target > 0.95e-5
    shorter = [curve.under(curve.model.every(share * every)) for share in np.linspace(0.6, 0.99, 14)]
    assert max(other.predictive_probability(200_000) for other in shorter) < 1e-5


def test_screens_save_exact_risks_and_miss_no_lucky_gap():
    asked = set()

    def rough(every):
        return 1.0 if 14 < every < 15 or every > 30 else 0.03

    def risk(every):
        asked.add(every)
        return rough(every)

    assert IntervalSearch(risk, 100, 0.5, [(rough, 1.5)]).longest(200) == pytest.approx(14, abs=0.03)
    assert len(asked) < 25


def test_a_fleets_part_agrees_with_its_own_study_far_in_the_tail(shaft_fit, write, tmp_path):
    shaft_fit.save(tmp_path / "fit.nc")
    rng = np.random.default_rng(0)
    for part in "ab":
        depth = rng.lognormal(np.log(15), 0.35, (200, 1))
        rows = np.hstack([depth * rng.uniform(6, 12, (200, 2)), depth])
        np.savetxt(tmp_path / f"{part}.csv", rows, "%.1f", ",", header="width [um],height [um],depth [um]", comments="")
    study = {"method": "corrosion", "sn": {"fit": "fit.nc"}, "notch_sensitivity": {"alpha": "0.0669 mm"}}
    study |= {"loading": {"segments": [{"amplitude": "260 MPa"}]}, "target": {"life": 300_000}}
    ranking = probfat.assess_fleet(study, {"part": ["a", "b"], "notches.file": ["a.csv", "b.csv"]}, workers=1).ranking
    alone = probfat.assess(study | {"notches": {"file": f"{ranking['part'][0]}.csv"}}).accuracy["probability_at_target"]
    assert alone.probability < 1e-7
    allowed = min(3 * np.hypot(ranking["error"][0], alone.from_integration), 0.03)
    assert ranking["probability"][0] == pytest.approx(alone.probability, rel=allowed)


def test_a_posterior_with_scatter_is_within_2_percent_given_its_draws(shaft_fit):
    loading = probfat.Loading(
        segments=[{"amplitude": "400 MPa"}], factor=lognormal(1, 0.05), damage_sum=lognormal(1, 0.2)
    )
    curve, draws = probfat.safe_life(shaft_fit, loading), shaft_fit.draws
    beta0, beta1, sigma = (draws.values[name] for name in ("beta0", "beta1", "sigma"))
    spread = np.sqrt(sigma**2 + (0.05 * beta1) ** 2 + 0.2**2)
    for probability in (1e-9, 1e-6, 1e-3, 0.5):
        life = curve.predictive_life(probability)
        exact = draws.weights @ special.ndtr((np.log(life) - beta0 - beta1 * np.log(400)) / spread)
        assert exact == pytest.approx(probability, rel=0.02)
        assert curve.accuracy_at(life).of_life < 0.02


@pytest.mark.parametrize("count", [10, pytest.param(300, marks=pytest.mark.slow)])
def test_any_of_many_scattering_segments_may_pass_the_limit(count):
    def curve(count):
        segments = [{"amplitude": lognormal("125 MPa", 0.1)} for _ in range(count)]
        return probfat.safe_life(probfat.SNCurve(**RFL), probfat.Loading(duration="1 h", segments=segments))

    # Two segments at once are far rarer than one, so their risks add up.
    excess = np.maximum(125 * np.exp(0.1 * Z[:, None]) - np.exp(5.366 + 0.031 * Z[::6]), 0)
    many = curve(count)
    for life in (1e9, 1e12):
        with np.errstate(divide="ignore"):
            one = special.ndtr((np.log(life) - 37.18 + 5.1 * np.log(excess)) / 0.289)
        exact, accuracy = count * WEIGHTS @ one @ WEIGHTS[::6] * 6, many.accuracy_at(life)
        assert accuracy.probability == pytest.approx(exact, rel=max(0.02, 3 * accuracy.of_probability))
        assert accuracy.of_probability < (0.01 if count == 10 else 0.02)


def test_too_many_scattering_inputs_are_refused_before_any_integration(monkeypatch):
    monkeypatch.setattr("probfat.life.question.integrate", None)
    segments = [{"amplitude": lognormal("125 MPa", 0.1)} for _ in range(501)]
    with pytest.raises(probfat.InputError, match="the limit is 500"):
        probfat.assess(ORDINARY | {"loading": {"segments": segments}})
