import numpy as np
import pytest
from scipy import special

import probfat
from probfat import DetectionCurve, InputError, read_pod
from tests.support import as_csv, covers, reference

SEPARATED = {"size": [1, 2, 3, 3, 4, 5], "hit": [0, 0, 0, 1, 1, 1]}


def trials(link="logit", flaws=300, repeats=1, sigma_flaw=0.0):
    """mu = 1 and sigma = 0.3 on ln size. The signal is 0 at the threshold, with a slope of 50."""
    rng = np.random.default_rng(1)
    x = np.repeat(rng.uniform(-0.5, 2.5, flaws), repeats)
    noise = {"logit": rng.logistic, "probit": rng.normal, "cloglog": rng.gumbel}[link](size=len(x))
    margin = x - 1 - np.repeat(rng.normal(0, sigma_flaw, flaws), repeats) + 0.3 * noise
    return {
        "id": np.repeat(np.arange(flaws), repeats),
        "size [mm]": np.exp(x),
        "hit": (margin > 0) * 1,
        "signal": 50 * margin,
    }


@pytest.mark.parametrize(
    ("file", "model", "expected"),
    [
        ("ex1_ahat", DetectionCurve(threshold=200, floor=50, saturation=1375), (8.800, 12.69, 13.68)),
        ("ex3_hitmiss", DetectionCurve(size_scale="linear"), (0.1156, 0.1709, 0.1974)),
        ("ex3_hitmiss", DetectionCurve(), (0.1085, 0.1734, 0.2106)),
        ("ex4_hitmiss_cloglog", DetectionCurve(link="cloglog", size_scale="linear"), (0.0825, 0.1315, 0.1553)),
        ("ex5_hitmiss_repeated", DetectionCurve(), (0.06016, 0.1888, 0.2621)),
    ],
)
def test_the_handbooks_examples(file, model, expected):
    fit = model.fit_mle(reference(f"data/pod/mh1823_{file}.csv"))
    assert [fit.parameters[name] for name in ("a50", "a90", "a90_95")] == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize(
    "link", ["logit", *(pytest.param(link, marks=pytest.mark.slow) for link in ("probit", "cloglog"))]
)
def test_hits_and_misses_recover_the_truth(link):
    fit = DetectionCurve(link=link).fit(trials(link))
    lead = {"logit": np.log(9), "probit": special.ndtri(0.9), "cloglog": np.log(np.log(10))}[link]
    assert fit.converged
    assert covers(fit, {"mu": 1, "sigma": 0.3, "a90": np.exp(1 + 0.3 * lead)})
    assert DetectionCurve(link=link).fit_mle(trials(link)).parameters["a90"] == pytest.approx(
        fit.parameters["a90"], rel=0.02
    )


@pytest.mark.slow
def test_censored_signals_recover_the_truth():
    tests = read_pod(trials("probit"), column={"signal": "signal"})
    fit = DetectionCurve(threshold=0, floor=-30, saturation=40).fit(tests)
    assert fit.converged
    assert covers(fit, {"mu": 1, "sigma": 0.3, "slope": 50})


def test_uncensored_signals_are_least_squares():
    data = trials("probit")
    (slope, intercept), squares = np.polyfit(np.log(data["size [mm]"]), data["signal"], 1, full=True)[:2]
    fit = DetectionCurve(threshold=10).fit_mle(read_pod(data, column={"signal": "signal"}))
    expected = (10 - intercept) / slope, np.sqrt(squares[0] / 300) / slope
    assert (fit.parameters["mu"], fit.parameters["sigma"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_repeated_inspections_find_the_flaws_own_effect_and_carry_it_into_the_life():
    fit = DetectionCurve().fit(trials(flaws=80, repeats=5, sigma_flaw=0.5))
    assert fit.converged
    assert covers(fit, {"mu": 1, "sigma": 0.3, "sigma_flaw": 0.5})
    assert fit.probability_of_detection(fit.parameters["a90"])[0] == pytest.approx(0.9, abs=0.01)
    times, rng = np.array([1e5, 1.5e5, 2e5]), np.random.default_rng(0)
    study = {
        "method": "damage-tolerance",
        "crack": {"geometry": "infinite-plate", "initial_size": "1 mm", "critical_size": "25 mm"},
        "growth": {"law": "paris", "rate_unit": "m", "k_unit": "MPa m^0.5", "C": 1e-11, "m": 3},
        "loading": {"segments": [{"range": "150 MPa", "ratio": 0}]},
        "inspections": [{"at": list(times), "pod": {"fit": fit, "against": "half-length"}}],
    }
    drawn = {k: v[:, None] for k, v in fit.draws.values.items()}
    x = -2 * np.log(1 - 0.8 * times / 269_229)
    misses = [
        special.expit(
            -(x - drawn["mu"] - drawn["sigma_flaw"] * rng.standard_normal((len(fit.draws), 1))) / drawn["sigma"]
        ).prod(axis=1)
        for _ in range(200)
    ]
    assert probfat.assess(study).curve.probability_at(3e5) == pytest.approx(
        np.mean(misses, axis=0) @ fit.draws.weights, rel=0.02
    )


def test_separated_trials(run, write):
    outcome = run("fit", "pod", write(as_csv(SEPARATED)), "--mle")
    assert outcome.code == 2
    assert "no finite maximum likelihood" in outcome.err
    assert any(
        "prior-led" in warning for warning in run("fit", "pod", write(as_csv(SEPARATED)), "--json").json["warnings"]
    )


@pytest.mark.parametrize("flags", [(), ("--mle",)])
def test_a90_beyond_the_data(flags, run, write):
    path = write(as_csv({"size": range(1, 9), "hit": [0, 0, 1, 0, 0, 1, 0, 1]}))
    assert any("beyond the data" in warning for warning in run("fit", "pod", path, "--json", *flags).json["warnings"])


@pytest.mark.parametrize(
    ("name", "no", "yes"),
    [("Hit/Miss", "miss", "hit"), ("Gefunden", "nein", "ja"), ("missed", "1", "0"), ("Detected", "", "x")],
)
def test_ways_to_write_a_hit(name, no, yes):
    assert read_pod({"Crack length (mil)": [1, 2, 3, 4], name: [no, no, yes, yes]}).response.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"hit": [1, 1, 1, 1]}, "same outcome"),
        ({"hit": [1, 1, 0, 0]}, "more readily"),
        ({"hit": [0, 2, 1, 1]}, "row 2"),
        ({"signal": [1, 2, 3, 5]}, "`threshold`"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        DetectionCurve().fit({"size": [1, 2, 3, 4]} | data)


def test_a_trial_without_a_size_is_refused_and_not_dropped(write):
    with pytest.raises(InputError, match=r"row 3.*empty cell"):
        probfat.read_pod(write("length [mm],hit\n1,0\n,0\n2,1\n3,0\n4,1\n5,1\n"))
