"""The references must be right before they can judge probfat, and the generator must cover what it claims."""

import ast
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tests.random_studies import hole_corner, inspections
from tests.random_studies.generator import HIGHEST, KINDS, LOWEST, random_study
from tests.random_studies.reference import ACCURACY, Reference
from tests.random_studies.simulation import FAMILIES, simulate, typical_life
from tests.random_studies.variables import PARAMETERS, Variable
from tests.support import lognormal

METHODS = {"safe-life", "damage-tolerance", "corrosion", "total-life"}
COVERED = {
    *(*METHODS, *PARAMETERS, *(f"{count}-inputs" for count in range(1, 6)), "immortal", "plateau", "count", "survived"),
    *("basquin", "stromeyer", "rfl", "limit", "weibull-life", "original", "haibach", "elementary", "blocks"),
    *("several-ways", "swt", "goodman", "gerber", "notch-scatter", "threshold", "scattered-threshold"),
    *("scattered-toughness", "infinite-plate", "centre-crack", "edge-crack", "inspected", "periodic", "listed"),
    *("coverage", "knowledge", "knowledge-decides", "only-knowledge"),
}

case_of = cache(random_study)


def seeds(quick, total):
    return [pytest.param(seed, marks=() if seed in quick else pytest.mark.slow) for seed in range(total)]


def test_the_references_import_nothing_from_probfat():
    for path in set(Path(__file__).parent.glob("*.py")) - set(Path(__file__).parent.glob("test_*.py")):
        if path.name == "run.py":  # it compares the two
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        allowed = ["probfat.mechanics.geometries.hole_corner", "probfat.mechanics.stress_intensity"]
        assert [module for module in modules if module.startswith("probfat")] == allowed * (path.stem == "hole_corner")


@pytest.mark.parametrize("family", PARAMETERS)
def test_quantiles_and_scores_are_scipys(family):
    variable, z = Variable(family, 2.0, 3.0), np.array([-4.0, -1.0, 0.0, 2.0, 4.0])
    values = FAMILIES[family](2.0, 3.0).ppf(FAMILIES["normal"].cdf(z))
    assert variable.at(z) == pytest.approx(values, rel=1e-8)
    assert variable.score(values) == pytest.approx(z, abs=1e-7)


@pytest.mark.parametrize(
    ("size", "rate", "threshold", "factor", "life", "known"),
    [
        (0.4, 0.3, "6.5 MPa m^0.5", 0.1, 2e6, 3.194e-5),
        (0.05, 0.4, lognormal("4.2 MPa m^0.5", 0.1), 0.03, 2e6, 1.004e-5),
        (0.2, 0.5, lognormal("4.5 MPa m^0.5", 0.1), 0.05, 1e6, 1.832e-4),
    ],
)
def test_cracks_below_their_threshold_give_the_answers_of_another_quadrature(
    size, rate, threshold, factor, life, known
):
    study = {
        "method": "damage-tolerance",
        "crack": {"geometry": "infinite-plate", "initial_size": lognormal("0.1 mm", size), "critical_size": "25 mm"},
        "growth": {"C": lognormal(1e-11, rate), "m": 3, "threshold": threshold},
        "loading": {"factor": lognormal(1, factor), "segments": [{"range": "150 MPa", "ratio": 0}]},
    }
    assert Reference(study).exact(life)[0] == pytest.approx(known, rel=ACCURACY)


@pytest.mark.parametrize("seed", seeds({1, 9, 12, 17}, 4 * len(KINDS)))
def test_a_high_probability_is_the_share_of_simulated_parts(seed):
    case = random_study(seed, probability=0.2)
    is_quick = seed in {1, 9, 12, 17}
    share, error = simulate(case.study, case.life, 30_000 if is_quick else 200_000, seed)
    assert case.exact(case.life)[0] == pytest.approx(share, abs=4 * error)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3 * len(KINDS)))
def test_a_low_probability_is_the_weighted_share_of_widely_drawn_parts(seed):
    case = case_of(seed)
    if case.tags & {"count", "corrosion", "survived"}:
        return  # too many inputs to widen
    share, error = simulate(case.study, case.life, 200_000, seed, widening=2.5)
    assert case.exact(case.life)[0] == pytest.approx(share, abs=4 * error)
    assert error < 0.3 * share


@pytest.mark.parametrize("seed", seeds({0, 1, 2, 3, 7}, 3 * len(KINDS)))
def test_the_stated_error_holds_at_other_lives(seed):
    case = case_of(seed)
    for life in case.life * np.array([0.83, 1, 2.5]):
        probability, error = case.exact(life)
        if probability > LOWEST:
            assert error < ACCURACY
            finer = case.reference.exact(life, tolerance=1e-5 if case.reference.depth > 2 else 1e-8)[0]
            assert probability == pytest.approx(finer, rel=error, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [12, 13, 27, 35])
def test_late_intervals_may_be_taken_in_groups(seed, monkeypatch):
    case = case_of(seed)
    grouped, error = case.exact(20 * case.life)
    monkeypatch.setattr(inspections, "_SINGLE_INTERVALS", 1000)
    assert "periodic" in case.tags
    assert grouped == pytest.approx(case.exact(20 * case.life)[0], rel=error, abs=0)


@pytest.mark.slow
def test_the_corner_cracks_recorded_answers_are_those_of_a_coarser_grid():
    assert hole_corner.hole_corner() == pytest.approx((hole_corner.INSPECTED, hole_corner.UNINSPECTED), rel=1e-3)


def test_a_seed_gives_one_study():
    assert random_study(7).study == case_of(7).study != random_study(7 + len(KINDS)).study


def test_one_turn_of_seeds_has_every_method_and_many_parts_that_never_fail():
    cases = [case_of(seed) for seed in range(len(KINDS))]
    assert set().union(*(case.tags for case in cases)) >= METHODS | {"inspected", "knowledge", "count", "survived"}
    assert [np.isinf(typical_life(case.study)) for case in cases] == ["immortal" in case.tags for case in cases]
    assert sum("immortal" in case.tags for case in cases) > 0.45 * len(cases)


@pytest.mark.slow
def test_500_studies_cover_every_feature_and_every_decade():
    cases = [case_of(seed) for seed in range(500)]
    counts = Counter(tag for case in cases for tag in case.tags)
    assert {tag for tag, count in counts.items() if count >= 10} == COVERED
    assert [np.isinf(typical_life(case.study)) for case in cases] == ["immortal" in case.tags for case in cases]
    probabilities, errors = np.transpose([case.exact(case.life) for case in cases])
    assert LOWEST < probabilities.min() < probabilities.max() < HIGHEST
    assert np.histogram(np.log10(probabilities), range(-9, 1))[0].min() > 30
    assert errors.max() < ACCURACY
