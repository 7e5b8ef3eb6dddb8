import numpy as np
import pytest
from scipy import special, stats

import probfat
from probfat import InputError
from probfat.calibration.strain_life.curves import StrainCurves
from probfat.inference.priors import built_for_sampler
from probfat.inference.sampler.density import compile_density
from probfat.life.inputs import Point
from probfat.life.loads.loading import Loading
from probfat.life.part import Material, Part
from probfat.studies.tables.curve_tables import StrainLifeCurve
from tests.support import as_csv, covers, reference

LINES = {"sigma_f": 1400.0, "b": -0.085, "epsilon_f": 0.45, "c": -0.6, "sigma": 0.25}
LIMIT = {"mu_gamma": np.log(0.0027), "sigma_gamma": 0.05, "sharpness": 5.0}


def log_reversals(strain):
    grid = np.linspace(40, -2, 100_001)
    return np.interp(np.log(strain), np.log(1400 / 2e5 * np.exp(-0.085 * grid) + 0.45 * np.exp(-0.6 * grid)), grid)


def log_cycles(strain, limit_score):
    near = np.minimum(np.exp(LIMIT["mu_gamma"] + 0.05 * limit_score) / strain, 1)
    with np.errstate(divide="ignore"):
        return log_reversals(strain) - np.log(2) - np.log1p(-(near**5))


def synthetic(each, seed=0):
    rng, strain = (
        np.random.default_rng(seed),
        np.repeat([0.0026, 0.0028, 0.003, 0.0035, 0.005, 0.008, 0.013, 0.02], each),
    )
    e, u, s = rng.standard_normal((3, len(strain)))
    life, stress = np.exp(log_cycles(strain, u) + 0.25 * e), 1400 * np.exp(-0.085 * log_reversals(strain) + 0.02 * s)
    return {
        "strain": strain,
        "cycles": np.minimum(life, 1e7).round(),
        "runout": (life > 1e7) * 1,
        "stress [MPa]": stress,
    }


def test_the_likelihood_against_brute_force():
    tests, scores = synthetic(3), np.linspace(-8, 8, 40_001)
    del tests["stress [MPa]"]
    z = (np.log(tests["cycles"])[:, None] - log_cycles(tests["strain"][:, None], scores)) / 0.25
    each = np.where(tests["runout"][:, None], special.ndtr(-z), stats.norm.pdf(z) / 0.25)
    found = probfat.StrainLife().log_likelihood(probfat.read_strain_life(tests, modulus="200 GPa"), **LINES, **LIMIT)
    assert found == pytest.approx(np.log(each @ special.softmax(-(scores**2) / 2)).sum(), abs=1e-3)


def test_lines_limit_and_cyclic_curve_are_recovered_and_serve_a_study(run, write):
    outcome = run("fit", "strain-life", write(as_csv(synthetic(2, seed=1))), "--modulus", "200 GPa", "--out", "out")
    assert outcome.code == 0
    fit, n = probfat.load_fit("out/fit.nc"), 0.085 / 0.6
    assert covers(fit, LINES | LIMIT | {"cyclic_n": n, "cyclic_k": 1400 / 0.45**n, "sigma_stress": 0.02})
    study = {"method": "corrosion", "part": {"kf": 2}, "loading": {"segments": [{"max": "480 MPa", "ratio": 0}]}}
    fitted = probfat.assess(study | {"strain_life": {"fit": "out/fit.nc"}}).curve.life_at(0.5)
    true = LINES | LIMIT | {"modulus": "200 GPa", "sigma_f": "1400 MPa"}
    assert (
        fitted.lower
        < probfat.assess(study | {"strain_life": true}).curve.median_life
        < fitted.upper
        < 2.5 * fitted.lower
    )


def test_the_samplers_coordinates_keep_the_prior():
    model, tests = probfat.StrainLife(), probfat.read_strain_life(synthetic(5), modulus="200 GPa")
    priors = model.default_priors(tests)
    structure = ("StrainLife", ()), tuple((name, prior.family) for name, prior in priors.items())
    density, offsets = compile_density(built_for_sampler(lambda: model.build(tests)), structure), []
    for point in 0.4 * np.random.default_rng(1).standard_normal((4, len(priors))):
        steps = 1e-5 * np.eye(len(point))
        log_density, named = density.evaluate(np.vstack([point, point + steps, point - steps]))
        scores = np.array([named[f"{name}_score"] for name in priors])
        log_volume = np.linalg.slogdet(np.subtract(*np.split(scores[:, 1:], 2, axis=1)))[1]
        likelihood = model.log_likelihood(tests, **{name: named[name][0] for name in priors})
        offsets.append(log_density[0] - likelihood + (scores[:, 0] ** 2).sum() / 2 - log_volume)
    assert np.ptp(offsets) < 1e-5


@pytest.mark.parametrize("keys", [{"library": "AF1410"}, LINES | LIMIT | {"modulus": "200 GPa", "sigma_f": "1400 MPa"}])
def test_life_falls_steadily_with_strain_at_every_probability(keys):
    loading = Loading(segments=[{"amplitude": "1 MPa"}])
    curves: StrainCurves = StrainLifeCurve(**keys).response(loading, Material(), Part(), 1).curves(Point())
    scores = np.linspace(-6, 6, 13)[:, None]
    lives = np.minimum(curves.log_life(np.geomspace(0.001, 0.05, 3000), curves.limit(scores), scores), 1e3)
    assert (np.diff(lives, axis=1) <= 0).all()
    assert (np.diff(lives, axis=0) >= 0).all()


def test_ranges_reversals_and_percent_are_understood():
    tests = synthetic(1)
    other = {"strain range [%]": 200 * tests["strain"], "reversals": 2 * tests["cycles"], "runout": tests["runout"]}
    read = probfat.read_strain_life(other)
    assert (*read["strain"], *read["cycles"]) == pytest.approx((*tests["strain"], *tests["cycles"]))
    assert "200 GPa" in " ".join(read.reading.warnings)
    with pytest.raises(InputError, match="fully reversed"):
        probfat.read_strain_life(tests | {"R": np.zeros(8)})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sae1137_strain_life", "inconel718_shen"])
def test_real_tests_converge(name):
    assert probfat.StrainLife().fit(reference(f"data/sn/{name}.csv")).converged
