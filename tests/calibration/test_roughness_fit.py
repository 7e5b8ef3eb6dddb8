import numpy as np
import pytest
from scipy import special, stats

import probfat
from tests.support import ROOT, as_csv, covers

PLATES = ROOT / "data/published/af1410-polished-roughness.csv"
PROBE = {"slope": 2.529, "intercept": -1.563, "sigma": 0.693, "noise": 1.0, "noise_log_sd": 0.1}


def paired(seed, cells, specimens, between=0.0):
    """Synthetic; the floor is the larger part of about half of the readings."""
    rng, specimen = np.random.default_rng(seed), np.arange(cells) % specimens
    optical = rng.lognormal(0.62, 0.7, cells)
    floor = rng.lognormal(0, between, specimens)[specimen] * rng.lognormal(0, 0.1, cells)
    reading = np.sqrt(floor**2 + optical**2.529 * rng.lognormal(-1.563, 0.693, cells))
    return {"optical_rq [um]": optical, "ultrasonic_rq [um]": reading, "specimen": specimen}


@pytest.mark.parametrize(("metric", "expected"), [("rq", (0.02803, 1.3439, 0.0704)), ("ra", (0.03108, 1.3529, 0.0727))])
def test_the_polished_plates(metric, expected, run):
    found = run("fit", "roughness", PLATES, "--metric", metric, "--mle", "--json", "--no-report").json["parameters"]
    slope, intercept, sigma = (found[name]["estimate"] for name in ("slope", "intercept", "sigma"))
    assert (slope, intercept, sigma * np.sqrt(35 / 33)) == pytest.approx(expected, rel=8e-4)


def test_the_lines_posterior_is_students():
    tests = probfat.read_roughness(PLATES)
    line = stats.linregress(tests["roughness"], tests["kf"])
    slope = probfat.RoughnessLine().fit(tests, sampler=probfat.Sampler(draws=20_000)).parameters["slope"]
    assert (slope.lower, slope.upper) == pytest.approx(stats.t.interval(0.9, 33, line.slope, line.stderr), abs=3e-4)


def test_the_line_is_recovered_through_run_outs():
    rng = np.random.default_rng(0)
    rq = rng.uniform(1, 10, 120)
    kf = 1.3 + 0.03 * rq + rng.normal(0, 0.07, 120)
    fit = probfat.RoughnessLine().fit({"rq [um]": rq, "kf": np.maximum(kf, 1.42), "runout": (kf < 1.42) * 1})
    assert fit.converged
    assert covers(fit, {"intercept": 1.3, "slope": 0.03, "sigma": 0.07})


def exact_log_likelihood(cells, log_noise):
    """For each floor; the signal's share of each squared reading is integrated out."""
    optical, reading = (cells[name][:, None] for name in ("optical_rq [um]", "ultrasonic_rq [um]"))
    logit = np.linspace(-20, 10, 1201)
    signal = stats.norm.logpdf(np.log(reading**2 * special.expit(logit)), -1.563 + 2.529 * np.log(optical), 0.693)
    floor = np.log(reading**2 * special.expit(-logit))
    return np.array([special.logsumexp(signal + stats.norm.logpdf(floor, 2 * at, 0.2), axis=1) for at in log_noise])


def test_the_likelihood_of_the_readings_against_brute_force():
    model, one = probfat.UltrasonicRoughness(), paired(1, 200, 1)
    found = [model.log_likelihood(one, **PROBE | {"noise": noise}) for noise in (0.9, 1.0, 1.15)]
    assert np.diff(found) == pytest.approx(
        np.diff(exact_log_likelihood(one, np.log([0.9, 1, 1.15])).sum(axis=1)), abs=0.02
    )
    several, floors = paired(2, 240, 4, 0.15), np.linspace(-0.6, 0.6, 121)
    by_specimen = exact_log_likelihood(several, floors).reshape(121, -1, 4).sum(axis=1)
    cases = [(1.0, 0.15), (1.1, 0.15), (1.0, 0.06)]
    exact = [
        special.logsumexp(by_specimen.T + stats.norm.logpdf(floors, np.log(n), sd), axis=1).sum() for n, sd in cases
    ]
    found = [model.log_likelihood(several, **PROBE | {"noise": n, "noise_specimen_sd": sd}) for n, sd in cases]
    assert np.diff(found) == pytest.approx(np.diff(exact), abs=0.15)


def rough(seed):
    """Synthetic; so few cells are near the floor that they only bound it from above."""
    cells, rng = paired(seed, 30, 5), np.random.default_rng(seed + 100)
    optical = 2 * cells["optical_rq [um]"]
    reading = np.sqrt(rng.lognormal(0, 0.2, 30) + optical**2.529 * rng.lognormal(-1.563, 0.693, 30))
    return cells | {"optical_rq [um]": optical, "ultrasonic_rq [um]": reading}


def test_floors_that_few_cells_show_against_brute_force():
    model, cells, floors = probfat.UltrasonicRoughness(), rough(1), np.linspace(-5, 1, 401)
    by_specimen = exact_log_likelihood(cells, floors).reshape(401, -1, 5).sum(axis=1)
    cases = [(1.0, 0.15), (0.5, 0.15), (1.0, 0.03), (0.8, 0.7), (2.0, 0.3)]
    exact = [
        special.logsumexp(by_specimen.T + stats.norm.logpdf(floors, np.log(n), sd), axis=1).sum() for n, sd in cases
    ]
    found = [model.log_likelihood(cells, **PROBE | {"noise": n, "noise_specimen_sd": sd}) for n, sd in cases]
    assert np.diff(found) == pytest.approx(np.diff(exact), abs=0.005)


@pytest.mark.parametrize("cells", [rough(1), paired(2, 240, 4, 0.15)])
def test_a_floor_far_above_every_reading_is_never_likely(cells):
    model = probfat.UltrasonicRoughness()
    true = model.log_likelihood(cells, **PROBE | {"noise_specimen_sd": 0.1})
    for noise, between in [(1e6, 0.76), (1e47, 33), (1e300, 900)]:
        far = {"slope": 3.6, "intercept": -3.7, "sigma": 1, "noise": noise, "noise_specimen_sd": between}
        assert model.log_likelihood(cells, **PROBE | far) < true - 10


def test_a_probe_is_recovered_from_few_rough_specimens():
    fit = probfat.UltrasonicRoughness().fit(rough(2))
    assert fit.converged
    assert covers(fit, PROBE)


def test_dropping_low_readings_flattens_the_slope():
    cells = paired(3, 3000, 1)
    optical, reading = cells["optical_rq [um]"], cells["ultrasonic_rq [um]"]
    kept = reading > 1.1
    dropped = stats.linregress(np.log(optical[kept]), np.log(reading[kept] ** 2 - 1))
    whole = probfat.UltrasonicRoughness().fit_mle(cells).parameters
    assert dropped.slope < 0.88 * PROBE["slope"]
    assert (whole["slope"], whole["noise"]) == pytest.approx((PROBE["slope"], 1), rel=0.03)
    assert all(estimate.lower < estimate < estimate.upper for estimate in whole.values())


@pytest.mark.parametrize(("cells", "between"), [(300, 0.15), pytest.param(3000, 0.03, marks=pytest.mark.slow)])
def test_the_probe_is_recovered(cells, between, run, write):
    assert run("fit", "ultrasonic", write(as_csv(paired(4, cells, 10, between))), "--out", "out").code == 0
    fit = probfat.load_fit("out/fit.nc")
    assert covers(fit, PROBE | {"noise_specimen_sd": between})
    assert (fit.parameters["slope"], fit.parameters["noise"]) == pytest.approx((2.529, 1), rel=2.2 / cells**0.5)
