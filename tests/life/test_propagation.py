"""A user's own life function, against closed forms and quadrature."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import probfat
from probfat import Distribution, InputError, ProbfatWarning

NORMAL = Distribution("normal", mean=0, sd=1)
FLAW = Distribution("lognormal", median=0.5, log_sd=0.6)
PROBABILITIES = np.array([0.3, 1e-3, 1e-6, 1e-9])


def paris(a0, c, stress):
    return 2 * ((a0 / 1000) ** -0.5 - 0.025**-0.5) / (c * (stress * np.sqrt(np.pi)) ** 3)


def over(function, low=-9, high=9):
    return integrate.quad(lambda u: stats.norm.pdf(u) * function(u), low, high, epsabs=0, epsrel=1e-8, limit=200)[0]


def test_a_lognormal_life_of_many_inputs_with_arrays_of_questions():
    spreads = np.linspace(0.02, 0.2, 12)
    inputs = {f"x{i}": Distribution("lognormal", median=2, log_sd=sd) for i, sd in enumerate(spreads)}
    curve = probfat.propagate(lambda **x: math.prod(x.values()), inputs, life_unit="h")
    lives = 4096 * np.exp(np.linalg.norm(spreads) * special.ndtri(PROBABILITIES))
    assert curve.probability_at(lives) == pytest.approx(PROBABILITIES, rel=0.005)
    assert curve.life_at(PROBABILITIES.reshape(2, 2)) == pytest.approx(lives.reshape(2, 2), rel=1e-3)
    assert curve.probability_at(["20 weeks", 3000])[1] == curve.probability_at(3000)
    assert curve.hazard_at([3000, 4000]).tolist() == [curve.hazard_at(3000), curve.hazard_at(4000)]
    assert curve.life_at([]).shape == (0,)
    with pytest.raises(InputError, match="is not in h"):
        curve.probability_at("1000 cycles")


def test_a_formula_that_breaks_down_far_in_the_tail_fails_the_part_and_says_so():
    rate = Distribution("lognormal", median=1e-11, log_sd=0.3)
    curve = probfat.propagate(paris, {"a0": FLAW, "c": rate, "stress": 150.0})

    def exact(life):
        def given(u):
            fatal = 1000 * (life * 1e-11 * np.exp(0.3 * u) * (150 * np.sqrt(np.pi)) ** 3 / 2 + 0.025**-0.5) ** -2
            return special.ndtr(np.log(0.5 / fatal) / 0.6)

        return over(given)

    assert [exact(life) for life in curve.life_at(PROBABILITIES)] == pytest.approx(PROBABILITIES, rel=0.02)
    (warning,) = curve.warnings
    assert "returned -" in warning
    assert "a0 = 2" in warning
    assert "probability 3.5" in warning  # of a flaw above 25 mm: 3.52e-11


@pytest.mark.parametrize("margin", [None, lambda a, b, e: 5.5 - (a + b) / np.sqrt(2)])
def test_a_typical_part_that_never_fails(margin):
    def life(a, b, e):
        return np.where(a + b > 5.5 * np.sqrt(2), np.exp(10 + e), np.inf)

    curve = probfat.propagate(life, dict.fromkeys("abe", NORMAL), margin=margin)
    assert curve.probability_at(np.exp(10)) == pytest.approx(special.ndtr(-5.5) / 2, rel=0.02)
    assert curve.life_at(1e-6) == curve.median_life == np.inf


def test_several_ways_to_fail_and_several_parts_in_service():
    def life(a, b):
        return np.exp(10 - 0.5 * np.maximum(np.abs(a), b))

    def lasting(life):
        z = (10 - np.log(life)) / 0.5
        return (1 - 2 * special.ndtr(-z)) * special.ndtr(z)

    inputs = {"a": NORMAL, "b": NORMAL}
    assert probfat.propagate(life, inputs).probability_at(1100) == pytest.approx(1 - lasting(1100), rel=0.02)
    curve = probfat.propagate(life, inputs, count=20, survived=4000, target={"life": 5000})
    assert curve.probability_at(5000) == pytest.approx(1 - (lasting(5000) / lasting(4000)) ** 20, rel=0.02)


def test_knowledge_makes_the_band_and_the_report_shows_it(tmp_path):
    inputs = {"mu": Distribution("normal", mean=10, sd=0.3, kind="knowledge"), "e": NORMAL}
    curve = probfat.propagate(lambda mu, e: np.exp(mu + 0.4 * e), inputs, life_unit="flight")
    answers = curve.probability_at([np.exp(9)])
    assert answers == pytest.approx(special.ndtr(-2), rel=0.005)
    assert [*answers.lower, *answers.upper] == pytest.approx(
        special.ndtr((-1 + np.array([-0.4935, 0.4935])) / 0.4), rel=0.05
    )
    page = probfat.write_report(curve, tmp_path).read_text()
    assert "Failure probability" in page
    assert "normal (mean 10, sd 0.3; knowledge)" in page
    assert json.loads((tmp_path / "result.json").read_text())["life_unit"] == "flights"
    assert probfat.sensitivity(curve).to_dict()["uncertainty"]["knowledge"] == pytest.approx(0.36, abs=0.01)


def test_units_reach_the_function_in_mm_and_mpa():
    inputs = {"a": Distribution("uniform", lower="1 in", upper="2 in"), "s": "100 MPa"}
    curve = probfat.propagate(lambda a, s: a * s, inputs)
    assert curve.median_life == pytest.approx(3810, rel=1e-4)
    assert curve.probability_at(2500) == 0
    assert [warning.split(".")[0] for warning in curve.warnings] == [
        "a was given in in, and reaches the function in mm"
    ]


def test_a_function_may_change_its_arguments():
    def life(a):
        a *= 1000
        return a

    assert probfat.propagate(life, {"a": FLAW}).life_at(1e-6) == pytest.approx(500 * np.exp(-0.6 * 4.7534), rel=1e-3)
    assert probfat.propagate(lambda a: 7 * a, {"a": 100}).median_life == pytest.approx(700, rel=1e-4)


def test_many_unresolved_answers_warn_once():
    curve = probfat.propagate(lambda a: a, {"a": FLAW})
    with pytest.warns(ProbfatWarning, match="Likewise 2 more answers") as raised:
        curve.probability_at([1e-3, 2e-3, 3e-3, 0.5])
    assert len(raised) == 1


@pytest.mark.parametrize(
    ("life", "message"),
    [
        (lambda a, s: np.sqrt(a - 0.3), r"returned nan for a = 0\.[012]\d*, s = 150"),
        (lambda a, s: 1 - a, r"returned -[\d.e-]+ for a = \d"),
        (lambda a, s: 10 - a, r"returned -[\d.e-]+ for a = 1\d.*probability 2\.9\de-7"),
        (lambda a, s: np.sum(a), r"the shape \(\) for inputs of the shape \(512,\), of which the first were a = "),
        (lambda a, s: np.outer(a, a), r"the shape \(512, 512\)"),
        (lambda a, s: None, "must return real numbers"),
        (lambda a, s: math.exp(a), "raised TypeError.*np.exp for math.exp"),
        (lambda a, s: s if a > 1 else a, "raised ValueError.*np.where"),
        (lambda a, s: a / a.max(), "its own inputs alone"),
        (lambda a, s: a * np.random.default_rng().random(len(a)), "any random number an input"),
        (lambda a0, s: a0, r"named as the inputs are \(a, s\)"),
        (3, "must be a function"),
    ],
)
def test_a_faulty_function_gets_a_message_with_its_inputs(life, message):
    with pytest.raises(InputError, match=message):
        probfat.propagate(life, {"a": FLAW, "s": 150})


@pytest.mark.parametrize(
    ("inputs", "keys", "message"),
    [
        ({"a": np.ones(5)}, {}, "draws go in a probfat.Posterior"),
        ({"a": probfat.Posterior({"m": [1, 2]})}, {}, r'posterior\["m"\]'),
        ({"a": "3 furlongs"}, {}, "not a unit that probfat converts"),
        ({"a": stats.norm()}, {}, "Give a probfat.Distribution"),
        ({"a": None}, {}, "is not a number"),
        ([FLAW], {}, "must be a dict"),
        ({"a": FLAW}, {"life_unit": "4 h"}, "life_unit: .* not a unit of life"),
        ({"a": FLAW}, {"count": 0}, "count: must be greater"),
        ({"a": FLAW}, {"target": {"life": 1}, "survived": 2}, "lives count from new"),
    ],
)
def test_bad_inputs_are_named(inputs, keys, message):
    with pytest.raises(InputError, match=message):
        probfat.propagate(lambda a: a, inputs, **keys)
