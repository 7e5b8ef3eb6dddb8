import numpy as np
import pandas as pd
import pytest
from scipy import stats

import probfat
from probfat import InputError, ParisGrowth, read_growth
from tests.support import ROOT, covers, reference

PANELS = ROOT / "data/synthetic/synthetic-panel-growth.csv"
PANEL = {"geometry": "centre-crack", "width": "150 mm", "stress_range": "60 MPa"}


def rates(specimens=20, seed=0):
    rng, x = np.random.default_rng(seed), np.linspace(-1, 1, 12)
    level, tilt = rng.normal(0, [[0.2], [0.15]], (2, specimens))
    log_rate = (
        np.log(1e-11 * 15**3.2) + level[:, None] + (3.2 + tilt[:, None]) * x + rng.normal(0, 0.1, (specimens, 12))
    )
    return {
        "specimen": np.repeat(np.arange(specimens), 12),
        "delta_k": np.tile(15 * np.exp(x), specimens),
        "rate": np.exp(log_rate).ravel(),
    }


def panel_life(fit, width, stress, sizes, **growth):
    crack = {"geometry": "centre-crack", "width": width, "initial_size": sizes[0], "critical_size": sizes[1]}
    loading = {"segments": [{"range": stress, "ratio": 0.2}]}
    return probfat.assess(
        {"method": "damage-tolerance", "crack": crack, "growth": {"fit": fit} | growth, "loading": loading}
    ).curve


def test_the_likelihood_is_a_multivariate_normal():
    tests, values = (
        read_growth(rates(3)),
        {"log_rate": -16.5, "m": 3.0, "sigma_specimen": 0.3, "sigma_m": 0.2, "sigma": 0.15},
    )
    x = np.linspace(-1, 1, 12)
    exact = stats.multivariate_normal(-16.5 + 3 * x, 0.09 + 0.04 * np.outer(x, x) + 0.15**2 * np.eye(12))
    assert ParisGrowth().log_likelihood(tests, **values) == pytest.approx(
        exact.logpdf(np.log(tests.rate).reshape(3, 12)).sum(), rel=1e-5
    )


def test_rates_recover_the_truth_and_need_units_for_a_life():
    fit = ParisGrowth().fit(rates())
    assert fit.converged
    assert covers(fit, {"C": 1e-11, "m": 3.2, "sigma_specimen": 0.2, "sigma_m": 0.15, "sigma": 0.1})
    assert np.corrcoef(np.log(fit.groups["posterior"]["C"]).ravel(), fit.groups["posterior"]["m"].ravel())[0, 1] < -0.8
    assert ParisGrowth().fit_mle(rates()).parameters["m"] == pytest.approx(fit.parameters["m"], abs=0.01)
    with pytest.raises(InputError, match="rate_unit"):
        panel_life(fit, "1 m", "100 MPa", ("2 mm", "20 mm"))
    curve = panel_life(fit, "100 m", "100 MPa", ("2 mm", "20 mm"), rate_unit="m", k_unit="MPa√m")
    rng = np.random.default_rng(0)
    index = rng.choice(len(fit.draws), 400_000, p=fit.draws.weights)
    drawn = {name: values[index] for name, values in fit.draws.values.items()}
    m = drawn["m"] + drawn["sigma_m"] * rng.standard_normal(400_000)
    c = drawn["C"] * 15 ** (drawn["m"] - m) * np.exp(drawn["sigma_specimen"] * rng.standard_normal(400_000))
    lives = (0.002 ** (1 - m / 2) - 0.02 ** (1 - m / 2)) / ((m / 2 - 1) * c * (100 * np.sqrt(np.pi)) ** m)
    assert (lives < curve.life_at(0.01)).mean() == pytest.approx(0.01, rel=0.05)


def test_sizes_against_cycles_recover_the_truth(run):
    outcome = run(
        "fit",
        "growth",
        PANELS,
        "--geometry",
        "centre-crack",
        "--width",
        "150mm",
        "--stress-range",
        "60 MPa",
        "--json",
        "--out",
        "o",
    )
    assert outcome.code == 0
    assert outcome.json["units"] == {"rate": "mm", "delta_k": "MPa m^0.5"}
    assert covers(probfat.load_fit("o/fit.nc"), {"C": 6e-8, "m": 3, "sigma_specimen": 0.12, "sigma_m": 0.1})


def test_long_stretches_are_unbiased_in_any_layout():
    size = np.array([2.0, 5, 9, 20, 40])
    cycles = (2**-0.75 - size**-0.75) / (0.75 * 1e-8 * (100 * np.sqrt(np.pi / 1000)) ** 3.5)
    setup = {"geometry": "infinite-plate", "stress_range": "100 MPa"}
    wide = {"2a [mm]": 2 * size, "A": cycles, "B": cycles}
    long = {
        "Probe": ["A", "", "", "", "", "B", "", "", "", ""],
        "Risslänge [mm]": [*size, *size],
        "Lastspiele": [*cycles, *cycles],
    }
    for table in (wide, long):
        tests = read_growth(table, **setup)
        assert tests.rate == pytest.approx(1e-8 * tests.delta_k**3.5, rel=1e-4)
        assert tests.specimen.max() == 1


def test_the_odd_virkler_panels_predict_the_even_ones():
    panels = pd.read_csv(reference("data/crack-growth/virkler.csv"))
    tests = read_growth(
        panels[["a_mm", *panels.columns[1::2]]],
        geometry="centre-crack",
        width="152.4 mm",
        stress_range="48.28 MPa",
        ratio=0.2,
    )
    curve, even = (
        panel_life(ParisGrowth().fit(tests), "152.4 mm", "48.28 MPa", ("9 mm", "49.8 mm")),
        panels.iloc[-1, 2::2],
    )
    lives = np.array([curve.predictive_life(share) for share in (np.arange(100) + 0.5) / 100])
    assert lives.mean() == pytest.approx(even.mean(), rel=0.03)
    assert lives.std() == pytest.approx(even.std(), rel=0.3)


def test_one_specimen_and_a_bent_curve_warn():
    one = rates(1)
    one["rate"] = one["rate"] * np.exp(-(np.log(one["delta_k"] / 15) ** 2))
    warnings = " ".join(ParisGrowth().fit(one).warnings)
    assert "fewer than three specimens" in warnings
    assert "bend away" in warnings


@pytest.mark.parametrize(
    ("source", "setup", "message"),
    [
        (PANELS, {}, "`geometry` and `stress_range`"),
        (PANELS, PANEL | {"width": "60 mm"}, "half-length"),
        ({"delta_k": [5, 10, 20, 40], "rate": [4, 3, 2, 1]}, {}, "does not speed up"),
        ({"delta_k": [5, 10, 20, 40], "rate": [1, 0, 2, 3]}, {}, "row 2"),
        ({"size": [5, 5, 5], "cycles": [0, 100, 200]}, PANEL, "does not grow"),
    ],
)
def test_refusals(source, setup, message):
    with pytest.raises(InputError, match=message):
        read_growth(source, **setup)
