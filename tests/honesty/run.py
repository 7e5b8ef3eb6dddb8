"""Run the calibration and the true-risk study, and print their tables. Exit 1 if a posterior fails either."""

import argparse
import json
import sys
import time
from functools import partial
from pathlib import Path

from tests.honesty import ranks, true_risk
from tests.honesty.campaigns import CAMPAIGNS

RISKS = {f"risk-{name}-{size}": (name, size) for name in true_risk.CURVES for size in true_risk.SIZES}


def gathered(path, count, work, resume):
    """One line of JSON for each data set, written as soon as it is known."""
    lines = path.read_text().splitlines(keepends=True) if resume and path.exists() else []
    lines = [line for line in lines if line.endswith("\n")]
    path.write_text("".join(lines))
    records = [json.loads(line) for line in lines]
    for number in range(len(records), count):
        started = time.process_time()
        records.append(work(number) | {"cpu_seconds": time.process_time() - started})
        with path.open("a") as file:
            file.write(json.dumps(records[-1]) + "\n")
    return records[:count]


def calibration_row(name, records):
    verdict = ranks.verdict(records)
    cells = [
        name,
        CAMPAIGNS[name].design,
        f"{verdict['converged']} of {verdict['data_sets']}",
        f"{verdict['covered']:.1%}",
    ]
    cells += [f"{verdict['p_chains']:.2g}", f"{verdict['p_weighted']:.2g}", f"{verdict['width']:.2f}"]
    return [*cells, "pass" if verdict["passed"] else "FAIL"]


def risk_rows(name, size, records):
    converged = f"{sum(record['converged'] for record in records)} of {len(records)}"
    for kind in ("posterior", "likelihood"):
        summary = true_risk.summary(records, kind)
        cells = [name, str(size), kind, f"{summary['mean']:.4f} ± {summary['error']:.4f}", f"{summary['median']:.2g}"]
        cells += [f"{summary['worst_tenth']:.2g}", f"{summary['above']:.0%}", f"{summary['life']:,.0f}"]
        # Maximum likelihood is there for comparison, and is expected to fail.
        passed = true_risk.passes(summary)
        verdict = ("pass" if passed else "FAIL") if kind == "posterior" else f"would {'pass' if passed else 'fail'}"
        yield [*cells, converged * (kind == "posterior"), verdict]


def print_table(header, rows):
    if rows:
        print("\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]), end="\n\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"Default: all of {', '.join([*CAMPAIGNS, *RISKS])}.")
    parser.add_argument("--out", type=Path, default=Path("probfat-out/honesty"))
    parser.add_argument("--resume", action="store_true", help="Keep the data sets that an earlier run finished.")
    parser.add_argument("--count", type=int, help="This many data sets of each, for a quick look.")
    given = parser.parse_args()
    if unknown := set(given.names) - {*CAMPAIGNS, *RISKS}:
        parser.error(f"unknown: {', '.join(unknown)}")
    given.out.mkdir(parents=True, exist_ok=True)
    calibrations, risks = [], []
    for name in given.names or [*CAMPAIGNS, *RISKS]:
        print(f"{name} ...", file=sys.stderr, flush=True)
        gather = partial(gathered, given.out / f"{name}.jsonl", resume=given.resume)
        if name in CAMPAIGNS:
            records = gather(given.count or CAMPAIGNS[name].data_sets, partial(ranks.one_data_set, name))
            calibrations.append(calibration_row(name, records))
        else:
            curve, size = RISKS[name]
            count = given.count or true_risk.CURVES[curve].campaigns
            risks += risk_rows(curve, size, gather(count, partial(true_risk.one_campaign, curve, size)))
    print_table(
        ["Model", "Each data set", "Converged", "In the 90% interval", "p, chains", "p, weighted", "Width", "Verdict"],
        calibrations,
    )
    header = ["Curve", "Tests", "Life from", "Mean", "Median", "Worst tenth", "Above 1e-3", "Median life", "Converged"]
    print_table([*header, "Verdict"], risks)
    return int(any(row[-1] == "FAIL" for row in [*calibrations, *risks]))


if __name__ == "__main__":
    sys.exit(main())
