"""Run the benchmarks and write docs/performance.md. Use an idle machine.

Each group's figures are kept in build/, so groups may be run one at a time: the page holds the latest of each.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import fleets
import jobs
import pairs
import peers
import random_studies
import surface_jobs
from jinja2 import Environment, StrictUndefined
from measure import HERE, ROOT, once, second_run, where_the_time_goes

from probfat.inference.fitting import versions
from probfat.numerics.compiled import core_count

RESULTS = ROOT / "build/benchmarks"
KINDS = {"pairs": pairs.GROUPS, "fleets": fleets.GROUPS, "commands": jobs.GROUPS | surface_jobs.GROUPS}
KINDS["studies"] = random_studies.GROUPS
KIND_OF = {group: kind for kind, groups in KINDS.items() for group in groups}


def rows_of(group: str, folder: Path, reference: Path | None) -> Iterator[dict]:
    for job in KINDS[KIND_OF[group]][group](folder, reference):
        yield timed_command(job, folder) if isinstance(job, jobs.Job) else job._asdict()


def timed_command(job: jobs.Job, folder: Path) -> dict:
    ours, theirs = second_run(job.command, folder), once(job.peer[1], folder)
    return {
        "work": job.name,
        "seconds": ours.seconds,
        "gigabytes": ours.gigabytes,
        "target": f"{job.seconds:.3g} s" + (f", {job.gigabytes:g} GB" if job.gigabytes else ""),
        "verdict": ours.seconds <= job.seconds and ours.gigabytes <= (job.gigabytes or float("inf")),
        "peer": job.peer[0],
        "ratio": ours.seconds / theirs.seconds,
        "agrees": None,
        "time_goes": "" if ours.seconds <= job.seconds else where_the_time_goes(job.command[1:], folder),
    }


def circumstances(group: str, reference: Path | None) -> dict:
    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return {
        "machine": f"{core_count()} cores of {model[1] if model else platform.machine()}, under {platform.system()}",
        "versions": {"Python": platform.python_version()} | versions(),
        "peers": peers.versions() if group in ("likelihood", "cracks", "growth", "rainflow") else {},
        "has_reference": reference is not None,
    }


def write_page(path: Path) -> None:
    files = {group: RESULTS / f"{group}.json" for group in KIND_OF}
    measured = {group: json.loads(file.read_text()) for group, file in files.items() if file.exists()}
    rows = {
        kind: [row for group in groups if group in measured for row in measured[group]["rows"]]
        for kind, groups in KINDS.items()
    }
    used = {
        f"{name} {version}": None
        for record in measured.values()
        for name, version in (record["versions"] | record["peers"]).items()
    }
    environment = Environment(undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    page = environment.from_string((HERE / "performance.md.jinja").read_text(encoding="utf-8")).render(
        **rows,
        groups=list(KIND_OF),
        unmeasured=[group for group in KIND_OF if group not in measured],
        stand_ins=[group for group, record in measured.items() if not record["has_reference"]],
        machines=list(dict.fromkeys(record["machine"] for record in measured.values())),
        versions=list(used),
    )
    path.write_text(page, encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(KIND_OF)}; or {', '.join(KINDS)}; default all")
    parser.add_argument("--reference", type=Path, help="a folder of public data and studies, instead of synthetic ones")
    parser.add_argument("--page", type=Path, default=ROOT / "docs/performance.md", help="the page to write")
    parser.add_argument("--page-only", action="store_true", help="measure nothing, and write the page from build/")
    arguments = parser.parse_args()
    groups = [group for name in arguments.groups or KINDS for group in KINDS.get(name, [name])]
    if unknown := [group for group in groups if group not in KIND_OF]:
        parser.error(f"there is no group {unknown[0]}")
    reference = arguments.reference and arguments.reference.resolve()
    if reference and not (reference / "data").is_dir():
        parser.error(f"{reference} holds no folder called data")
    RESULTS.mkdir(parents=True, exist_ok=True)
    faults = []
    for group in [] if arguments.page_only else groups:
        (RESULTS / f"{group}.json").unlink(missing_ok=True)
        rows = []
        try:
            with tempfile.TemporaryDirectory() as scratch:
                for row in rows_of(group, Path(scratch), reference):
                    print(f"{group}: {json.dumps(row, default=bool)}", flush=True)
                    rows.append(row)
            (RESULTS / f"{group}.json").write_text(
                json.dumps(circumstances(group, reference) | {"rows": rows}, default=bool)
            )
        except subprocess.SubprocessError as error:
            faults.append(f"{group}: {error}")
        faults += [f"{row['work']}: the answers disagree" for row in rows if row["agrees"] not in (None, True)]
    write_page(arguments.page)
    print("\n".join([f"Wrote {os.path.relpath(arguments.page)}.", *faults]))
    return bool(faults)


if __name__ == "__main__":
    sys.exit(int(main()))
