"""A posterior's draws in every method, against sums over those draws."""

import re
import warnings

import numpy as np
import pytest
from scipy import special, stats

import probfat
from probfat import Distribution, Posterior, ProbfatWarning
from probfat.studies.overrides import with_values
from tests.support import BASQUIN, FIXTURES, as_csv, lognormal, reference

COUNT = 2000
Z = np.random.default_rng(3).standard_normal((5, COUNT))
DRAWS = {
    "beta1": -8.5 + 0.4 * Z[0],
    "beta0": 66.3 - 0.4 * np.log(500) * Z[0] + 0.05 * Z[1],
    "sigma": 0.2 * np.exp(0.1 * Z[2]),
    "load": np.exp(0.01 * Z[1] + 0.01 * Z[3]),
    "spread": 0.03 * np.exp(0.15 * Z[4]),
}


def drawn(variable, file="draws.csv", **keys):
    return {"posterior": file, "variable": variable} | keys


def safe_life_study(number, amplitude=500):
    return {
        "method": "safe-life",
        "sn": {"model": "basquin", "unit": "MPa"} | {name: number(name) for name in ("beta0", "beta1", "sigma")},
        "loading": {
            "segments": [{"amplitude": f"{amplitude} MPa"}],
            "factor": lognormal(number("load"), number("spread")),
        },
        "target": {"probability": 1e-3, "life": 300_000},
    }


def by_draw(life, amplitude=500):
    median = DRAWS["beta0"] + DRAWS["beta1"] * np.log(amplitude * DRAWS["load"])
    return special.ndtr((np.log(life) - median) / np.hypot(DRAWS["sigma"], DRAWS["beta1"] * DRAWS["spread"]))


def test_the_acceptance_study(run):
    result = run("assess", reference("studies/own-posterior.toml"), "--json", "--no-report").json
    answer = result["probability_at_target"]
    assert answer["probability"] == pytest.approx(5.032e-3, rel=0.005)
    assert [answer["lower"], answer["upper"]] == pytest.approx([3.71e-4, 1.621e-2], rel=0.03)
    assert result["life_at_target"]["life"] == pytest.approx(112_002, rel=0.005)


def test_a_safe_life_from_a_file_and_from_python(write):
    write(as_csv(DRAWS), "draws.csv")
    spellings = iter(["draws.csv", "./draws.csv"] * 3)
    from_file = probfat.assess(safe_life_study(lambda name: drawn(name, next(spellings))))
    for result in (from_file, probfat.assess(safe_life_study(Posterior(DRAWS).__getitem__))):
        answer, each = result.probability_at_target, by_draw(300_000)
        assert answer == pytest.approx(each.mean(), rel=0.003)
        assert [answer.lower, answer.upper] == pytest.approx(np.quantile(each, [0.05, 0.95]), rel=0.03)
        assert by_draw(result.life_at_target).mean() == pytest.approx(1e-3, rel=0.005)
        assert not result.warnings
    page = probfat.write_report(from_file, "out").read_text()
    assert "2,000 draws of beta0, beta1, sigma, load and spread were used together" in page
    assert "beta0 from draws.csv" in page


def test_parts_share_a_draw(write):
    write(as_csv(DRAWS), "draws.csv")
    study = safe_life_study(drawn)
    of_ten = probfat.assess(study | {"part": {"count": 10}}).probability_at_target
    assert of_ten == pytest.approx(1 - ((1 - by_draw(300_000)) ** 10).mean(), rel=0.01)
    amplitudes = np.linspace(500, 520, 6)
    table = {"part": list("abcdef"), "loading.segments[0].amplitude": [f"{each} MPa" for each in amplitudes]}
    lasting = np.array([1 - by_draw(300_000, amplitude) for amplitude in amplitudes])
    shared, independent = 1 - lasting.prod(axis=0).mean(), 1 - lasting.mean(axis=1).prod()
    assert independent > 1.03 * shared
    assert probfat.assess_fleet(study, table, workers=1).any_failure == pytest.approx(shared, rel=0.01)


def test_variables_of_one_posterior_are_paired_and_of_two_are_not():
    draws = {"x": stats.norm.ppf((np.arange(1000) + 0.5) / 1000)}
    one, other = Posterior(draws), Posterior(draws)

    def probability(second):
        inputs = {"a": one["x"], "b": second["x"], "e": Distribution("normal", mean=0, sd=1)}
        curve = probfat.propagate(lambda a, b, e: np.exp(10 + 0.5 * (a - b) + e), inputs)
        assert ("hold the same draws" in " ".join(curve.warnings)) == (second is other)
        return curve.probability_at(np.exp(8))

    assert probability(one) == pytest.approx(special.ndtr(-2), rel=1e-3)
    assert probability(other) == pytest.approx(special.ndtr(-2 / np.sqrt(1.5)), rel=0.02)


def test_a_crack_with_its_law_and_its_flaws_from_draws():
    m, log_c = 3 + 0.1 * Z[0], np.log(1e-11) - 0.25 * Z[0] + 0.05 * Z[1]
    median = 0.02 * np.exp(0.1 * Z[1] + 0.1 * Z[2])  # inches
    post = Posterior({"C": np.exp(log_c), "m": m, "a0": median})
    flaw = Distribution("lognormal", median=post.quantity("a0", "in"), log_sd=0.5)
    result = probfat.assess(
        {
            "method": "damage-tolerance",
            "crack": {"geometry": "infinite-plate", "initial_size": flaw, "critical_size": "25 mm"},
            "growth": {"law": "paris", "C": post["C"], "m": post["m"], "rate_unit": "m", "k_unit": "MPa m^0.5"},
            "loading": {"segments": [{"max": "150 MPa", "ratio": 0}]},
            "target": {"life": 120_000},
        }
    )
    power = 1 - m / 2
    fatal = (0.025**power - 120_000 * power * np.exp(log_c) * (150 * np.sqrt(np.pi)) ** m) ** (1 / power)
    expected = special.ndtr(np.log(0.0254 * median / fatal) / 0.5).mean()
    assert 1e-4 < expected < 0.05
    assert result.probability_at_target == pytest.approx(expected, rel=0.01)
    assert probfat.sensitivity(result, samples=1024).factors.keys() == {"crack.initial_size", "posterior"}


def test_a_fit_and_its_own_draws_give_one_first_crack():
    file = FIXTURES / "extreme-value-format-1.nc"
    study = {
        "method": "corrosion",
        "notches": {"file": FIXTURES / "notches-format-1.csv"},
        "sn": BASQUIN,
        "loading": {"segments": [{"amplitude": "300 MPa"}]},
        "target": {"probability": 1e-3},
    }
    own_draws = {"model": "extreme-value", "alpha": drawn("alpha", file, unit="mm"), "sigma": drawn("sigma", file)}
    by_fit, by_draws = (probfat.assess(study | {"notch_sensitivity": table}) for table in ({"fit": file}, own_draws))
    assert by_draws.life_at_target == pytest.approx(by_fit.life_at_target, rel=0.005)
    assert by_draws.life_at_target.lower == pytest.approx(by_fit.life_at_target.lower, rel=0.05)


def test_a_maintenance_plan_takes_draws():
    """With draws of beta0 that are normal, the 98% curve is that of a wider scatter."""
    level = Posterior({"beta0": 66.292 + 0.24 * stats.norm.ppf((np.arange(1000) + 0.5) / 1000)})["beta0"]

    def planned(sn):
        part = {"name": "Pin", "sn": sn, "stress": "600 MPa", "consequence": "multiple-failures"}
        return probfat.assess({"method": "maintenance", "frequency": "100 / day", "components": [part]}).components[0]

    by_draws, wider, narrow = map(planned, (BASQUIN | {"beta0": level}, BASQUIN | {"sigma": 0.3}, BASQUIN))
    assert by_draws["due_years"] == pytest.approx(wider["due_years"], rel=0.01)
    assert by_draws["due_years"] < 0.9 * narrow["due_years"]


@pytest.mark.slow
def test_a_correlation_ties_initiation_to_the_scatter_within_each_draw():
    """The rate's median is drawn and C undoes that, so the answer is the one without draws."""
    median = Posterior({"median": np.exp(0.5 * Z[0, :200])})["median"]

    def probability(factor, c):
        rate = Distribution("lognormal", median=factor, log_sd=0.3)
        law = probfat.GrowthLaw(law="paris", C=c, m=3, rate_factor=rate, rate_unit="m", k_unit="MPa m^0.5")
        crack = probfat.Crack(geometry="infinite-plate", initial_size="0.25 mm", critical_size="25 mm")
        sn = probfat.SNCurve(model="basquin", unit="MPa", ratio=0, beta0=39, beta1=-5.5, sigma=0.3)
        loading, link = {"segments": [{"range": "300 MPa", "ratio": 0}]}, {"ends_at_crack": True, "correlation": 0.8}
        return probfat.total_life(crack, law, loading, sn=sn, initiation=link).predictive_probability(70_000)

    assert probability(median, 1e-11 / median) == pytest.approx(probability(1, 1e-11), rel=0.02)


def test_a_fit_stays_paired_with_its_own_draws():
    fit = probfat.load_fit(FIXTURES / "sn-format-1-pymc5.nc")
    values, weights = fit.draws.values, fit.draws.weights
    loading = probfat.Loading(segments=[{"amplitude": "500 MPa"}], damage_sum=Posterior(fit)["sigma"])
    median = values["beta0"] + values["beta1"] * np.log(500) + np.log(values["sigma"])
    life = np.exp(np.median(median) - 0.5)
    expected = weights @ special.ndtr((np.log(life) - median) / values["sigma"])
    curve = probfat.safe_life(fit, loading, target={"life": life})
    assert curve.probability_at(life) == pytest.approx(expected, rel=0.005)


def warning_of(question):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", ProbfatWarning)
        answer = question()
    return answer, " ".join(str(warning.message) for warning in raised)


def draws_wanted(warning):
    return float(re.search(r"about ([\d,.e]+) would serve", warning)[1].replace(",", ""))


def normal_posterior(count, seed=0):
    """The predictive distribution of ln life is normal, with a variance of 1 + 0.6^2."""
    post = Posterior({"mu": np.random.default_rng(seed).normal(12, 0.6, count)})
    return probfat.propagate(lambda n: np.exp(n), {"n": Distribution("normal", mean=post["mu"], sd=1)})


def test_too_few_draws_warn_and_the_number_that_is_named_serves():
    life = np.exp(12 + np.sqrt(1.36) * special.ndtri(1e-5))
    _, warning = warning_of(lambda: normal_posterior(300).probability_at(life))
    assert "There are 300 draws in the posterior" in warning
    # The variance of the probability over the posterior, by quadrature.
    mu = np.linspace(-10, 10, 4001)
    each = special.ndtr(np.log(life) - 12 - 0.6 * mu)
    needed = (np.average(each**2, weights=stats.norm.pdf(mu)) / 1e-10 - 1) / 0.1**2
    assert needed / 3 < draws_wanted(warning) < 3 * needed
    answer, warning = warning_of(lambda: normal_posterior(int(3 * needed)).probability_at(life))
    assert (answer, warning) == (pytest.approx(1e-5, rel=0.15), "")


@pytest.mark.parametrize("seed", range(3))
def test_a_samplers_draws_never_pass_for_a_life_at_1e_9(seed):
    """With 20 tests the exact predictive is Student's t, and 4,000 draws make its life at 1e-9 a fifth too long."""
    rng = np.random.default_rng(seed)
    sigma = 0.18 * np.sqrt(18 / rng.chisquare(18, 4000))
    post = Posterior({"mu": 12 + sigma * rng.standard_normal(4000) / np.sqrt(20), "sigma": sigma})
    curve = probfat.propagate(lambda n: np.exp(n), {"n": Distribution("normal", mean=post["mu"], sd=post["sigma"])})
    assert draws_wanted(warning_of(lambda: curve.life_at(1e-9))[1]) > 1e5
    assert "Too few draws" in [line.get_label() for line in curve.plot().lines]
    exact = np.exp(12 + 0.18 * np.sqrt(1.05) * stats.t.ppf(1e-3, 18))
    assert warning_of(lambda: curve.life_at(1e-3)) == (pytest.approx(exact, rel=0.02), "")


def test_without_scatter_the_draws_are_counted():
    lives = np.exp(12 + 0.5 * Z[0])
    curve = probfat.propagate(
        lambda n: n, {"n": Posterior({"n": lives})["n"]}, target={"life": 1e4, "probability": 1e-5}
    )
    assert curve.probability_at(1e5) == pytest.approx((lives <= 1e5).mean(), rel=1e-3)
    assert draws_wanted(warning_of(lambda: curve.life_at(1e-6))[1]) >= 1e7
    assert draws_wanted(warning_of(lambda: curve.probability_at(1e4))[1]) > 10 * COUNT
    assert "the verdict is undecided" in probfat.write_report(curve, "out").read_text()


def test_a_risk_far_below_the_target_meets_it_though_few_draws_carry_it(write):
    write(as_csv(DRAWS), "draws.csv")
    result = probfat.assess(safe_life_study(drawn) | {"target": {"probability": 1e-5, "life": 70_000}})
    assert result.probability_at_target < 1e-8
    assert result.verdict == "met"
    assert "would serve" in " ".join(result.warnings)


def test_sobol_indices_with_a_posterior_inside_a_distribution():
    post = Posterior({"mu": 10 + 0.3 * stats.norm.ppf((np.arange(1000) + 0.5) / 1000)})
    curve = probfat.propagate(lambda n: np.exp(n), {"n": Distribution("normal", mean=post["mu"], sd=0.4)})
    shares = {key: index.total for key, index in probfat.sensitivity(curve).factors.items()}
    assert shares == pytest.approx({"n": 0.64, "n.mean": 0.36}, abs=0.01)


PITTED = {
    "method": "total-life",
    "notches": {"file": {"kt": [2.0], "radius [mm]": [0.1]}},
    "notch_sensitivity": {"alpha": "0.1 mm"},
    "sn": {"model": "basquin", "unit": "MPa", "ratio": 0, "beta0": 40, "beta1": -5.5, "sigma": 0.3},
    "initiation": {"ends_at_crack": True},
    "crack": {"geometry": "infinite-plate", "initial_size": "0.25 mm", "critical_size": "25 mm"},
    "growth": {"law": "paris", "C": 1e-11, "m": 3, "rate_unit": "m", "k_unit": "MPa m^0.5"},
    "loading": {"segments": [{"range": "300 MPa", "ratio": 0}], "factor": lognormal(1, 0.05)},
    "inspections": [{"at": ["60000 cycles"], "pod": {"median": "3 mm", "log_sd": 0.4, "against": "half-length"}}],
    "target": {"life": "80000 cycles"},
}


@pytest.mark.parametrize(
    ("key", "values", "unit"),
    [
        ("notch_sensitivity.alpha", [0.1, 0.05], "mm"),
        ("crack.initial_size", [0.01, 0.015], "in"),
        ("loading.factor.log_sd", [0.05, 0.08], None),
        ("inspections[0].pod.median", [3, 8], "mm"),
    ],
)
def test_draws_of_two_values_give_the_mixture_of_two_fixed_studies(key, values, unit):
    def risk(value):
        return probfat.assess(with_values(PITTED, {key: value})).curve.predictive_probability(80_000)

    first, second = (risk(f"{value} {unit}" if unit else value) for value in values)
    assert second > 1.5 * first
    draws = Posterior({"x": np.repeat(values, [300, 100])}).quantity("x", unit)
    assert risk(draws) == pytest.approx(0.75 * first + 0.25 * second, rel=0.01)


@pytest.mark.parametrize("key", ["part.count", "loading.duration", "sn.ratio"])
@pytest.mark.parametrize("value", [Posterior(DRAWS)["load"], drawn("load"), lognormal(1, 0.1)])
def test_a_number_that_must_be_known_says_so(key, value):
    with pytest.raises(probfat.InputError, match=f"{key}: cannot be a distribution. Give one value."):
        probfat.assess(with_values(PITTED, {key: value}))
