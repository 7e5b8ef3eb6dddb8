"""What probfat offers today, as one line for each promise.

`python -m tests.promises.offered` adds the new lines to the pinned files. It never removes one.
"""

import contextlib
import csv
import io
import json
import math
import os
import re
import sys
import tempfile
import tomllib
from functools import cache
from pathlib import Path

import numpy as np

import probfat
from probfat.cli.app import main
from probfat.report.results import document_of
from probfat.studies.study_source import StudySource
from tests.fixtures.make_fixtures import truth_of
from tests.honesty.campaigns import CAMPAIGNS
from tests.support import FIXTURES, ROOT, SHAFT_TESTS
from tools import public
from tools.commands import commands, spellings
from tools.study_keys import all_keys

HERE = Path(__file__).parent
_SAFE_LIFE = FIXTURES / "study-format-1.toml"
_SCAN = ROOT / "data/synthetic/synthetic-part-scan.tif", "--pixel", "10 um", "--height-unit", "um"
_RUNS = {
    "assess safe-life": ("assess", _SAFE_LIFE),
    "assess damage-tolerance": ("assess", FIXTURES / "crack-study-format-1.toml"),
    "assess corrosion, notches": ("assess", FIXTURES / "notch-study-format-1.toml"),
    "assess corrosion, cells": ("assess", FIXTURES / "cell-study-format-1.toml"),
    "assess total-life": ("assess", FIXTURES / "total-life-study-format-1.toml"),
    "assess maintenance": ("assess", FIXTURES / "maintenance-study-format-1.toml"),
    "assess --fleet": ("assess", _SAFE_LIFE, "--fleet", FIXTURES / "fleet-format-1.csv", "--workers", 1),
    "fit sn --mle": ("fit", "sn", SHAFT_TESTS, "--mle", "--at", "500 MPa"),
    "count": ("count", FIXTURES / "signal-format-1.csv"),
    "scan": ("scan", *_SCAN, "--cell-size", "1 mm"),
    "sensitivity": ("sensitivity", _SAFE_LIFE, "--samples", 256),
    "sensitivity --vary": ("sensitivity", _SAFE_LIFE, "--vary", "part.count=2,3"),
    "validate FILE": ("validate", ROOT / "data/published/af1410-predicted-lives.csv", "--by", "set"),
}
# Their keys are names from the input or the machine, or are pinned by another run.
_FREE = {"versions", "columns", "variants", "inputs", "shared", "dropped", "fits", "tables"}


def python():
    for offered in [*public.exported(), *public.results()]:
        yield from _call_lines(offered.name, offered.arguments)
        for member in offered.members:
            yield from _call_lines(f"{offered.name}.{member.name}", member.arguments)
    yield from (f"probfat.{name}" for name in probfat.__all__)


def command_line():
    for name, command in commands().items():
        yield name
        yield from (f"{name} {word}" for parameter in command.params for word in spellings(parameter))


def study_keys():
    for method, keys in all_keys().items():
        for key in keys:
            for name in {key.name.rstrip("_"), *key.aliases}:
                yield f"{method}: " + f"{key.table}.{name}".lstrip(".")


def json_keys():
    for name in _RUNS:
        yield from _key_lines(f"{name}: ", _outcome(name)[0])
    yield from _key_lines("assess damage-tolerance: ", _with_searched_interval().to_dict())
    for name, arguments in {"library": (), "library NAME": ("7075-T6",)}.items():
        yield from _key_lines(f"{name}: ", _printed("library", *arguments))
    yield from _key_lines("example: ", _printed("example"))
    yield from _key_lines("example NAME: ", _printed("example", "shaft-safe-life"))
    for fit in _saved_fits():
        yield from _key_lines(f"fit {fit.model}: ", document_of(fit).result)


def csv_headers():
    for name in _RUNS:
        yield from (f"{name}: {line}" for line in _outcome(name)[1])
    for fit in _saved_fits():
        for table, columns in document_of(fit).tables.items():
            yield from (f"fit {fit.model}: {table}.csv: {header}" for header in columns)


def result_keys():
    """The keys of the dictionaries that results hold."""
    yield from (f"Assessment.inputs: {key}" for key in _with_searched_interval().inputs)
    for kind in ("notch", "cell"):
        study = StudySource.of(FIXTURES / f"{kind}-study-format-1.toml").checked()
        curve = study.curve(1, survey=math.inf)  # the roughest look, since only the keys count
        yield from (f"LifeCurve.spots, {kind}: {key}" for key in curve.spots)


def model_variables():
    """Each parameter is a variable of the PyMC model, under the name that a fit reports it by."""
    for name, campaign in CAMPAIGNS.items():
        model, tests = campaign.model(), campaign.simulate(truth_of(name), np.random.default_rng(0))
        built = model.build(tests)
        yield from (f"{name}: {key}" for key in built.named_vars.keys() & {*campaign.priors, *model.meanings})


OFFERS = {
    "python": python,
    "command-line": command_line,
    "study-keys": study_keys,
    "json-keys": json_keys,
    "csv-headers": csv_headers,
    "result-keys": result_keys,
    "model-variables": model_variables,
}


def pinned(name):
    path = HERE / f"{name}.txt"
    return set(path.read_text(encoding="utf-8").splitlines()) if path.exists() else set()


def still_kept(lines):
    """With what they imply: an argument that has a default still serves where it was required."""
    return {*lines, *(re.sub(r"=.*\)$", ")", line) for line in lines)}


def _saved_fits():
    return [probfat.load_fit(path) for path in FIXTURES.glob("*.nc") if not path.name.startswith(("maps", "vector"))]


@cache
def _outcome(name):
    """A run's JSON, and the headers of its tables."""
    with tempfile.TemporaryDirectory() as folder:
        printed, headers = _printed(*_RUNS[name], "--no-report", "--out", folder), []
        for path in Path(folder).glob("*.csv"):
            first = next(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
            headers += [f"{path.name}: {header}" for header in first]
    return printed, headers


@cache
def _with_searched_interval():
    study = tomllib.loads((FIXTURES / "crack-study-format-1.toml").read_text())
    study["growth"] = {"law": "paris", "C": 1e-11, "m": 3, "rate_unit": "m", "k_unit": "MPa m^0.5"}
    study["inspections"] = [{"every": "auto", "pod": {"median": "3 mm", "log_sd": 0.4, "against": "half-length"}}]
    study["target"] = {"life": "500000 cycles", "probability": 1e-3}
    return probfat.assess(study)


def _call_lines(name, arguments):
    """An argument that may be given by position is pinned to its place."""
    yield name
    by_keyword = False
    for place, argument in enumerate(arguments or []):
        by_keyword |= argument.startswith("*")
        if argument != "*":
            yield f"{name}({argument})" if by_keyword else f"{name}({place}: {argument})"


def _printed(*arguments):
    stream = io.TextIOWrapper(io.BytesIO())
    with contextlib.redirect_stdout(stream), contextlib.suppress(SystemExit):
        main([*map(str, arguments), "--json"])
    return json.loads(stream.buffer.getvalue())


def _key_lines(path, value):
    if isinstance(value, list):
        for item in value:
            yield from _key_lines(path.rstrip(".") + "[].", item)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield path + key
            if key not in _FREE:
                yield from _key_lines(f"{path}{key}.", inner)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ["PROBFAT_CACHE"] = folder
        for kind in sys.argv[1:] or OFFERS:
            lines = sorted(pinned(kind) | set(OFFERS[kind]()))
            (HERE / f"{kind}.txt").write_text("\n".join([*lines, ""]), encoding="utf-8")
