"""The harness must be able to fail. The runs themselves are `make sbc`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from tests.honesty import ranks, true_risk
from tests.honesty.campaigns import CAMPAIGNS, sn_tests
from tests.honesty.run import gathered


def records(shift=0.0, spread=1.0, width=0.2, unconverged=0):
    shares = special.ndtr(shift + spread * np.random.default_rng(0).standard_normal((100, 3)))
    return [
        {"converged": i >= unconverged, "ranks": dict(enumerate(row)), "weighted_ranks": None, "widths": {0: width}}
        for i, row in enumerate(shares)
    ]


@pytest.mark.parametrize("fault", [{"shift": 0.5}, {"spread": 1.7}, {"spread": 0.55}, {"width": 1}, {"unconverged": 2}])
def test_a_biased_narrow_wide_idle_or_unconverged_posterior_fails(fault):
    assert ranks.verdict(records(unconverged=1))["passed"]
    assert not ranks.verdict(records(**fault))["passed"]


def test_a_run_resumes_after_a_half_written_line(tmp_path):
    path = tmp_path / "run.jsonl"
    path.write_text('{"number": 7}\n{"numb')
    assert [own["number"] for own in gathered(path, 3, lambda n: {"number": n}, resume=True)] == [7, 1, 2]
    assert [own["number"] for own in gathered(path, 2, lambda n: {"number": n}, resume=False)] == [0, 1]


def test_the_true_risk_is_the_share_of_simulated_parts():
    known = true_risk.CURVES["rfl"]
    lives = sn_tests(np.full(10**6, known.service), np.inf, known.parameters, np.random.default_rng(0))["cycles"]
    assert known.failure_probability(np.quantile(lives, 0.01)) == pytest.approx(0.01, rel=0.03)


@pytest.mark.slow
def test_data_from_another_model_are_found_out():
    own = CAMPAIGNS["roughness"]
    wrong = replace(own, simulate=lambda truth, rng: own.simulate(truth | {"sigma": 1.3 * truth["sigma"]}, rng))
    assert not ranks.verdict([ranks.one_data_set("roughness", i, wrong) for i in range(40)])["passed"]
