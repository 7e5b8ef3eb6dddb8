"""Compare probfat with the references on random studies: python -m tests.random_studies.run

It prints the table of docs/honesty.md, and exits with 1 if a criterion fails.
"""

import argparse
import json
import math
import sys
import time
from pathlib import Path

import numpy as np

import probfat
from tests.random_studies.generator import KINDS, random_study

COUNT = 500
# Each study is also asked at one of these in turn, far from the target that it was run for.
OTHER_PROBABILITIES = (1.2e-9, 1e-7, 1e-4, 0.02, 0.45)
TOLERANCE, HONEST_SHARE = 0.02, 0.99
_WORST_REFERENCE = 0.005


def compared(seed):
    case = random_study(seed)
    start = time.perf_counter()
    result = probfat.assess(case.study)
    seconds, curve = time.perf_counter() - start, result.curve
    other = curve.predictive_life(OTHER_PROBABILITIES[seed % len(OTHER_PROBABILITIES)])
    answers = []
    for life in [case.life, *([other] if 1.001 * curve.survived < other < 1e25 else [])]:
        (truth, doubt), accuracy = case.exact(life), curve.refined_at(life).accuracy_at(life)
        if life == case.life or doubt < _WORST_REFERENCE:
            answers.append(
                {
                    "truth": truth,
                    "miss": accuracy.probability / truth - 1,
                    "stated": math.hypot(accuracy.of_probability, doubt),
                    "resolved": accuracy.is_resolved(of_life=False),
                }
            )
    is_met = answers[0]["truth"] <= case.study["target"]["probability"]
    return {
        "seed": seed,
        "method": case.study["method"],
        "immortal": "immortal" in case.tags,
        "seconds": seconds,
        "answers": answers,
        "verdict": result.verdict,
        "wrong_verdict": result.verdict == ("missed" if is_met else "met"),
    }


def is_accurate(study):
    return all(abs(answer["miss"]) <= TOLERANCE for answer in study["answers"])


def is_honest(study):
    return all(abs(answer["miss"]) <= 3 * answer["stated"] for answer in study["answers"])


def failures(studies):
    found = [f"study {study['seed']} is more than 2% off" for study in studies if not is_accurate(study)]
    found += [f"study {study['seed']} has the wrong verdict" for study in studies if study["wrong_verdict"]]
    if (share := np.mean([is_honest(study) for study in studies])) < HONEST_SHARE:
        found.append(f"only {share:.1%} lie within three stated errors")
    return found


def table(studies):
    groups = {
        method: [s for s in studies if s["method"] == method] for method in sorted({s["method"] for s in studies})
    }
    groups |= {"The typical part never fails": [study for study in studies if study["immortal"]], "All": studies}
    rows = [
        "| Studies | Number | Median error | Largest error | Within 2% | Within 3 stated errors | Not resolved |",
        "|---|---|---|---|---|---|---|",
    ]
    for name, group in groups.items():
        misses = np.abs([answer["miss"] for study in group for answer in study["answers"]])
        unresolved = sum(not all(answer["resolved"] for answer in study["answers"]) for study in group)
        counts = f"{sum(map(is_accurate, group))} | {sum(map(is_honest, group))} | {unresolved}"
        rows.append(f"| {name} | {len(group)} | {np.median(misses):.2%} | {misses.max():.2%} | {counts} |")
    undecided = sum(study["verdict"] == "undecided" for study in studies)
    return "\n".join(
        [*rows, "", f"Undecided: {undecided}. Wrong verdicts: {sum(s['wrong_verdict'] for s in studies)}."]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=COUNT)
    parser.add_argument("--out", type=Path, help="a JSON file for each study's errors and time")
    arguments = parser.parse_args()
    for seed in range(len(KINDS) // 2):  # so that no study's time holds imports or compiling
        probfat.assess(random_study(seed).study)
    studies = []
    for seed in range(arguments.first, arguments.first + arguments.count):
        studies.append(compared(seed))
        if arguments.out:
            arguments.out.write_text(json.dumps(studies, default=bool))
    print("\n".join([table(studies), *failures(studies)]))
    return int(bool(failures(studies)))


if __name__ == "__main__":
    sys.exit(main())
