import pytest

import probfat
from tests.random_studies import hole_corner, run


@pytest.mark.parametrize("seed", range(26))
def test_a_random_study_is_within_2_percent_and_its_stated_error(seed):
    study = run.compared(seed)
    assert not run.failures([study]), study
    assert all(answer["resolved"] for answer in study["answers"])


@pytest.mark.slow
def test_five_hundred_random_studies():
    studies = [run.compared(seed) for seed in range(run.COUNT)]
    assert sum(study["immortal"] for study in studies) > run.COUNT / 3
    assert not run.failures(studies)


def test_the_criteria_can_fail():
    def study(miss, stated, wrong=False):
        return [{"seed": 1, "wrong_verdict": wrong, "answers": [{"miss": miss, "stated": stated}]}]

    assert not run.failures(study(0.01, 0.005))
    assert all(map(run.failures, [study(0.03, 0.02), study(-0.01, 0.002), study(0, 0.01, wrong=True)]))


def test_a_corner_crack_with_five_scattering_inputs_and_nine_inspections():
    result = probfat.assess(hole_corner.STUDY)
    assert result.probability_at_target == pytest.approx(hole_corner.INSPECTED, rel=0.02)
    assert result.curve.details["uninspected_probability"] == pytest.approx(hole_corner.UNINSPECTED, rel=0.02)
    assert result.accuracy["probability_at_target"].is_resolved(of_life=False)
