"""The harness must be able to fail. The runs themselves are `make sbc`."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from tests.honesty import ranks, true_risk
from tests.honesty.campaigns import CAMPAIGNS, sn_tests
from tests.honesty.run import gathered, main
from tests.support import ROOT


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
    assert [record["number"] for record in gathered(path, 3, lambda n: {"number": n}, resume=True)] == [7, 1, 2]
    assert [record["number"] for record in gathered(path, 2, lambda n: {"number": n}, resume=False)] == [0, 1]


def test_the_true_risk_is_the_share_of_simulated_parts():
    known = true_risk.CURVES["rfl"]
    lives = sn_tests(np.full(10**6, known.service), np.inf, known.parameters, np.random.default_rng(0))["cycles"]
    assert known.failure_probability(np.quantile(lives, 0.01)) == pytest.approx(0.01, rel=0.03)


def test_the_published_true_risks_pass_from_the_posterior_and_fail_from_maximum_likelihood():
    row = r"\| (Posterior|Maximum likelihood) \| (\S+) ± (\S+) \| \S+ \| \S+ \| (\d+)% \|"
    rows = re.findall(row, (ROOT / "docs/honesty.md").read_text(encoding="utf-8"))
    assert len(rows) == 2 * len(true_risk.CURVES) * len(true_risk.SIZES)
    for source, mean, error, above in rows:
        figures = {"mean": float(mean), "error": float(error), "above": int(above) / 100, "converged": 1}
        assert true_risk.passes(figures) == (source == "Posterior")


@pytest.mark.parametrize(
    ("risks", "unconverged", "code"),
    [
        ([2e-4] * 80 + [4e-3] * 20, 1, 0),
        ([2e-4] * 80 + [4e-3] * 20, 2, 1),
        ([2e-4] * 60 + [6e-3] * 40, 0, 1),  # too high on average
        ([2e-4] * 99 + [0.9], 0, 1),  # one disaster
        ([2e-4] * 40 + [1.5e-3] * 60, 0, 1),  # too often too high
        ([1e-7] * 100, 0, 1),  # needlessly safe
    ],
)
def test_the_run_exits_with_1_if_the_posteriors_true_risk_is_off(risks, unconverged, code, tmp_path, monkeypatch):
    with (tmp_path / "risk-rfl-12.jsonl").open("w") as file:
        for i, risk in enumerate(risks):
            lives = {"posterior": {"life": 1, "probability": risk}, "likelihood": {"life": 2, "probability": 0.05}}
            print(json.dumps({"converged": i >= unconverged} | lives), file=file)
    monkeypatch.setattr("sys.argv", ["run", "risk-rfl-12", "--resume", "--out", str(tmp_path)])
    assert main() == code


@pytest.mark.slow
def test_data_from_another_model_are_found_out():
    campaign = CAMPAIGNS["roughness"]
    wrong = replace(
        campaign, simulate=lambda truth, rng: campaign.simulate(truth | {"sigma": 1.3 * truth["sigma"]}, rng)
    )
    assert not ranks.verdict([ranks.one_data_set("roughness", i, wrong) for i in range(40)])["passed"]
