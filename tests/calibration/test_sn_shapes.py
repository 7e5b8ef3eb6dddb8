"""A shape from outside the package works wherever a built-in one does."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import probfat
from probfat import InputError
from probfat.calibration.sn.shape import RESERVED
from probfat.inference.stack import load
from probfat.studies.tables.curve_tables import CouponTable
from tests.calibration import outside_shapes
from tests.calibration.outside_shapes import SHAPES, TwoSlopes, WithLimit
from tests.support import LAMINATE_CURVE, as_csv, covers, lognormal, synthetic_tests

KNEE = {"model": "two-slopes", "knee_stress": "200 MPa", "knee_cycles": 2e6, "k1": 5, "k2": 9, "sigma_strength": 0.06}
STROMEYER = {"model": "stromeyer", "unit": "MPa", "beta0": 37.18, "beta1": -5.1, "sigma": 0.289, "mu_gamma": 5.366}
TWIN = {"model": "with-limit", "unit": "MPa", "power": 5.1, "sigma": 0.289}
TWIN |= {"level": 37.18 - 5.1 * math.log(100), "limit": f"{math.exp(5.366)} MPa"}
STRESSES, CYCLES = np.array([320, 240, 150]), np.array([10, 300, 20000])
MISSION = {
    "duration": "1 flight",
    "segments": [{"amplitude": f"{s} MPa", "cycles": int(n)} for s, n in zip(STRESSES, CYCLES, strict=True)],
}
TESTS = synthetic_tests(2, 6, (420, 340, 290, 265, 200), {**LAMINATE_CURVE, "sigma_gamma": 0}, stop=5e7)


@pytest.fixture(autouse=True)
def _registered():
    for shape in SHAPES:
        probfat.register(shape)


def knee_life(stress):
    return 2e6 * (stress / 200) ** np.where(stress > 200, -5.0, -9.0)


def knee_tests():
    stress = np.repeat([400.0, 320, 260, 210, 180, 160], 8)
    lives = knee_life(stress / np.exp(0.06 * np.random.default_rng(1).standard_normal(len(stress))))
    return {"stress": stress, "cycles": np.minimum(lives, 2e7), "runout": lives > 2e7}


@pytest.mark.parametrize(("scatter", "error"), [("lognormal", stats.norm), ("weibull", stats.gumbel_l)])
def test_a_part_keeps_its_strength_error_under_a_spectrum(scatter, error):
    curve = probfat.safe_life(probfat.SNCurve(**KNEE, scatter=scatter), probfat.Loading(**MISSION))
    for probability in (0.5, 1e-6, 1e-9):
        exact = 1 / (CYCLES / knee_life(STRESSES / np.exp(0.06 * error.ppf(probability)))).sum()
        assert curve.life_at(probability) == pytest.approx(exact, rel=0.003)


@pytest.mark.parametrize(
    ("keys", "strength"),
    [
        (
            {"model": "two-lines", "elastic": "100 ksi", "b": -0.09, "plastic": "20 GPa", "c": -0.6},
            lambda n: 689.4757 * n**-0.09 + 2e4 * n**-0.6,
        ),
        (
            {"model": "hyperbola", "unit": "MPa", "a": 0.2, "b": 8, "c": 0.01, "limit": "200 MPa"},
            lambda n: optimize.brentq(lambda s: np.log(s / 200) * (np.log(s * n**0.2) - 8) - 0.01, 200, 1e4),
        ),
    ],
)
def test_other_shapes_with_scatter_in_strength(keys, strength):
    loading = probfat.Loading(segments=[{"amplitude": "220 MPa"}], factor=lognormal(1, 0.03))
    curve = probfat.safe_life(probfat.SNCurve(**keys, sigma_strength=0.04), loading)
    for life in (1e5, 1e6):
        assert curve.probability_at(life) == pytest.approx(special.ndtr(np.log(220 / strength(life)) / 0.05), rel=0.01)


@pytest.mark.parametrize("miner", ["original", "haibach", "elementary"])
def test_a_formula_gives_the_kernels_safe_life(miner):
    loading = probfat.Loading(**MISSION, miner=miner)
    ours, built_in = (probfat.safe_life(probfat.SNCurve(**keys), loading) for keys in (TWIN, STROMEYER))
    assert ours.life_at(1e-6) == pytest.approx(built_in.life_at(1e-6), rel=1e-6)
    assert ours.warnings == built_in.warnings


def test_the_weakest_of_many_sites_with_scatter_in_strength():
    study = {"method": "corrosion", "sn": KNEE | {"coupon_area": "1 cm^2"}, "part": {"area": "50 cm^2"}}
    curve = probfat.assess(study | {"loading": MISSION}).curve
    for probability in (0.5, 1e-6):
        z = special.ndtri(1 - (1 - probability) ** (1 / 50))
        exact = 1 / (CYCLES / knee_life(STRESSES / np.exp(0.06 * z))).sum()
        assert curve.life_at(probability) == pytest.approx(exact, rel=0.01)


def test_a_maintenance_plan_reads_the_98_percent_curve():
    part = {"name": "lug", "stress": "260 MPa", "frequency": "1 Hz", "consequence": "redundant"}
    plan = probfat.assess({"method": "maintenance", "sn": KNEE, "components": [part]})
    (curve,) = plan.curves.values()
    stresses = np.linspace(160, 400, 200)
    assert curve.life(stresses) == pytest.approx(knee_life(stresses / np.exp(0.06 * special.ndtri(0.02))), rel=0.003)


@pytest.mark.parametrize("scatter", ["lognormal", "weibull"])
def test_maximum_likelihood_of_a_formula_is_the_kernels(scatter):
    ours, built_in = WithLimit(scatter=scatter).fit_mle(TESTS), probfat.Stromeyer(scatter=scatter).fit_mle(TESTS)
    assert ours.log_likelihood == pytest.approx(built_in.log_likelihood, abs=1e-4)
    for name, term in ours.engineering_terms().items():
        assert term == pytest.approx(built_in.engineering_terms()[name], rel=1e-3)
    assert ours.failure_probability(300, 5e5) == pytest.approx(built_in.failure_probability(300, 5e5), rel=1e-2)


def test_a_users_default_priors_get_tests_that_have_been_read():
    assert WithLimit().default_priors(tests=TESTS)["limit"].pair[1] == TESTS["stress"][TESTS["runout"] == 0].min()


def test_the_likelihood_of_scatter_in_strength():
    tests = knee_tests()
    curve = {"knee_stress": 200, "knee_cycles": 2e6, "k1": 5, "k2": 9, "width": 1e-9, "sigma_strength": 0.06}
    slope = np.where(tests["cycles"] < 2e6, 5, 9)
    error = stats.norm(np.log(200) - np.log(tests["cycles"] / 2e6) / slope, 0.06)
    x = np.log(tests["stress"])
    expected = np.where(tests["runout"], error.logsf(x), error.logpdf(x) - np.log(slope)).sum()
    assert TwoSlopes().log_likelihood(tests, **curve) == pytest.approx(expected, abs=1e-6)


def test_the_graph_has_slopes_though_tests_lie_below_the_limit():
    model, values = WithLimit().build(TESTS), {"level": 13.7, "power": 5.1, "limit": 214.0, "sigma": 0.3}
    pt = load("pytensor.tensor")
    variables = {name: pt.dscalar() for name in values}
    data = np.log(TESTS["cycles"]), TESTS["runout"] * 1.0
    total = WithLimit().curves(variables).graph_log_likelihood(*map(pt.as_tensor, (TESTS["stress"], *data))).sum()
    outputs = pt.stack([total, pt.grad(total, variables["limit"])])
    found = outputs.eval({variables[name]: value for name, value in values.items()}, mode="FAST_COMPILE")
    near = [WithLimit().log_likelihood(TESTS, **values | {"limit": 214 + step}) for step in (0, -1e-4, 1e-4)]
    assert found == pytest.approx([near[0], (near[2] - near[1]) / 2e-4], rel=1e-6)
    assert [variable.name for variable in model.observed_RVs] == ["cycles"]


@pytest.mark.slow
def test_the_posterior_of_a_formula_matches_a_grid():
    fit, tests = WithLimit().fit(TESTS), probfat.read_sn(TESTS)
    rng, priors = np.random.default_rng(0), WithLimit().default_priors(tests)
    points = np.column_stack([fit.chains[name].ravel() for name in priors])
    proposal = stats.multivariate_t(points.mean(axis=0), 2 * np.cov(points.T), df=4)
    level, power, limit, sigma = (draws := proposal.rvs(200_000, rng)).T[..., None]
    with np.errstate(all="ignore"):
        life = stats.norm(level - power * np.log(np.maximum(tests.amplitude - limit, 1e-30) / 100), sigma)
        terms = np.where(tests.runout, life.logsf(np.log(tests.cycles)), life.logpdf(np.log(tests.cycles)))
        prior = stats.norm.pdf(level, 13, 5) * stats.lognorm.pdf(power, 1, scale=4) * (limit > 0)
        weights = np.exp(terms.sum(axis=1)) * (prior * stats.lognorm.pdf(sigma, 1, scale=0.3))[:, 0]
    means = np.average(draws, axis=0, weights=np.nan_to_num(weights) / proposal.pdf(draws))
    found = np.array([fit.draws.weights @ fit.draws.values[name] for name in priors])
    assert np.abs((found - means) / points.std(axis=0)).max() < 0.08


@pytest.mark.slow
def test_a_knee_is_recovered_and_its_safe_life_is_its_quantile():
    fit = TwoSlopes().fit(knee_tests())
    assert fit.converged
    assert covers(fit, {"k1": 5, "sigma_strength": 0.06})
    curve = probfat.safe_life(fit, probfat.Loading(segments=[{"amplitude": "260 MPa"}]))
    assert curve.life_at(1e-6) == pytest.approx(fit.life_quantile(260, 1e-6), rel=0.01)
    assert fit.life_quantile(np.linspace(160, 400, 25), 1e-6)[10] == pytest.approx(curve.life_at(1e-6), rel=0.01)
    assert "TwoSlopes (lognormal strength)" in probfat.write_report(fit, "out").read_text()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Numba will use object mode")
def test_pymc_samples_a_formula_and_stops_its_predictions():
    pm, best = load("pymc"), WithLimit().fit_mle(TESTS).parameters
    with WithLimit().build(TESTS):
        trace = pm.sample(200, tune=300, chains=2, cores=1, random_seed=1, progressbar=False)
        repeated = pm.sample_posterior_predictive(trace, random_seed=1, progressbar=False)["posterior_predictive"]
    assert best["limit"].lower < trace["posterior"]["limit"].median() < best["limit"].upper
    assert (repeated["cycles"] == 5e7).mean() == pytest.approx(TESTS["runout"].mean(), abs=0.1)


def test_a_saved_fit_needs_its_shape_unchanged():
    fit = WithLimit().fit_mle(TESTS)
    fit.save("fit.nc")
    assert probfat.load_fit("fit.nc").life_quantile(300) == fit.life_quantile(300)

    class Edited(WithLimit):
        name = "with-limit"

        def log_life(self, stress, level, power, limit):
            return super().log_life(stress, level, power, limit) + 0.1

    probfat.register(Edited)
    assert Edited().fingerprint(fit.tests)[1:] != WithLimit().fingerprint(fit.tests)[1:]
    with pytest.raises(InputError, match="another formula"):
        probfat.load_fit("fit.nc")
    del probfat.SNShape.registered["with-limit"]
    with pytest.raises(InputError, match=r'fit\.nc: the S-N shape "with-limit" of this fit is not registered'):
        probfat.load_fit("fit.nc")


def test_a_plugin_reaches_the_command_line(run, write, monkeypatch):
    del probfat.SNShape.registered["with-limit"]
    command = "fit", "sn", write(as_csv(TESTS)), "--model", "with-limit", "--mle", "--json", "--no-report"
    monkeypatch.setenv("PROBFAT_PLUGINS", "nowhere.py")
    assert "nowhere.py is no Python file" in run(*command).err
    monkeypatch.setenv("PROBFAT_PLUGINS", outside_shapes.__file__)
    assert run(*command).json["engineering"]["fatigue_limit"]["estimate"] == pytest.approx(214, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (KNEE | {"k1": None}, "k1: is missing"),
        (KNEE | {"knee_stress": 200}, "knee_stress: .*unit"),
        (KNEE | {"k2": -9}, "k2: must be above 0"),
        (KNEE | {"sigma": 0.2}, "sigma: is not part of the two-slopes model"),
        (KNEE | {"knee_cycle": 1}, 'Did you mean "knee_cycles"'),
        (TWIN | {"unit": None}, "unit: is missing"),
        (TWIN | {"power": -5}, "rises with life"),
        (STROMEYER | {"k1": 5}, "k1: is not part"),
    ],
)
def test_written_parameters_are_checked(keys, message):
    with pytest.raises(InputError, match=message):
        probfat.SNCurve(**keys)


def test_a_parameter_cannot_take_the_name_of_a_key():
    assert CouponTable.model_fields.keys() - RESERVED == {"beta0", "beta1", "mu_gamma"}
    with pytest.raises(InputError, match="cannot have the parameter ratio"):
        type("Mine", (probfat.SNShape,), {"log_life": lambda self, stress, ratio: ratio})
    body = {"name": "mine", "log_life": lambda self, stress, shape, x: shape - x * np.log(stress)}
    probfat.register(type("Mine", (probfat.SNShape,), body))
    sn = {
        "model": "mine",
        "unit": "MPa",
        "shape": {"distribution": "normal", "mean": 40, "sd": 0.4},
        "x": 5,
        "sigma": 0.3,
    }
    curve = probfat.assess({"method": "safe-life", "sn": sn, "loading": {"segments": [{"amplitude": "300 MPa"}]}}).curve
    assert curve.life_at(1e-6) == pytest.approx(np.exp(40 + 0.5 * special.ndtri(1e-6)) / 300**5, rel=0.003)


def test_a_fleet_stays_in_the_process_that_knows_the_shape(write):
    study = {"method": "safe-life", "sn": KNEE, "loading": MISSION, "target": {"life": "500 flights"}}
    fleet = probfat.assess_fleet(study, write("part,loading.factor\nA,1\nB,1.1\n"), workers=2)
    assert not fleet.failed


def test_mistakes_in_a_shape_are_named():
    with pytest.raises(InputError, match="needs the method log_strength"):
        type("Mine", (probfat.SNShape,), {"name": "mine", "scatter_in": "strength"})

    class Unguarded(WithLimit):
        def log_life(self, stress, level, power, limit):
            return level - power * np.log((stress - limit) / 100)

    class Branching(WithLimit):
        def log_life(self, stress, level, power, limit):
            return level - power * math.log(stress)

    with pytest.raises(InputError, match=r"not a number at log_life\(200, level=13"):
        Unguarded().log_likelihood(TESTS, level=13, power=5, limit=214, sigma=0.3)
    with pytest.raises(InputError, match="cannot be sampled: it needs the value"):
        Branching().fit(TESTS)
    with pytest.raises(InputError, match="no default_priors"):
        outside_shapes.TwoLines().fit_mle(TESTS)
