"""Synthetic data and small helpers that tests share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests/fixtures"
FIRST_RELEASE = "77287dcc336d6ea27b938ec321cf283b7c508480"
SHAFT_TESTS = ROOT / "data/published/shaft-tests.csv"
LAMINATE_CURVE = {"beta0": 37.18, "beta1": -5.1, "sigma": 0.289, "mu_gamma": 5.366, "sigma_gamma": 0.031}
BASQUIN = {"model": "basquin", "unit": "MPa", "beta0": 66.292, "beta1": -8.496, "sigma": 0.18}


def pointwise_log_likelihood(fit):
    """[chain, draw, test or cluster]."""
    return np.concatenate(list(fit.log_likelihood_blocks())).reshape(*fit.chain_shape, -1)


def reference(name):
    """A file of other people's data, which is kept beside the checkout and not in it."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip("the public reference data are not beside this checkout")
    return path


def copy_of_the_package(folder):
    """A folder to import probfat from, whose files a test may edit. Nothing in it has been compiled."""
    for part in ("probfat", "data/library"):
        shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def first_release(folder):
    """The source of release 0.1.0, from the history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", FIRST_RELEASE], capture_output=True)
    if archive.returncode:
        pytest.skip("release 0.1.0 is not in this checkout's history")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def edit(path, old, new):
    """Change a file, and keep its date."""
    text, before = path.read_text(), path.stat()
    assert old in text
    path.write_text(text.replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def python(script, *arguments, source=ROOT, **variables):
    """Run a script in a new process, with the probfat in `source`. It must succeed."""
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": "1"} | variables
    command = [sys.executable, "-c", script, *map(str, arguments)]
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended


def synthetic_tests(
    seed=0, each=25, levels=(380, 340, 300, 280, 270), curve=LAMINATE_CURVE, stop=2e7, weibull=(False, False)
):
    """Tests on a known random-fatigue-limit curve, written without probfat's own code."""
    rng = np.random.default_rng(seed)
    stress = np.repeat(np.array(levels, dtype=float), each)
    e, u = (-rng.gumbel(size=len(stress)) if w else rng.standard_normal(len(stress)) for w in weibull)
    limit = np.exp(curve.get("mu_gamma", -np.inf) + curve.get("sigma_gamma", 0) * u)
    with np.errstate(divide="ignore"):
        life = np.exp(curve["beta0"] + curve["beta1"] * np.log(np.maximum(stress - limit, 0)) + curve["sigma"] * e)
    return {"stress": stress, "cycles": np.minimum(life, stop).round(), "runout": (life >= stop).astype(int)}


def lognormal(median, log_sd, **keys):
    return {"distribution": "lognormal", "median": median, "log_sd": log_sd} | keys


def as_csv(columns, separator=","):
    rows = [
        separator.join(f"{v:.12g}" if isinstance(v, float) else str(v) for v in row)
        for row in zip(*columns.values(), strict=True)
    ]
    return "\n".join([separator.join(columns), *rows, ""])


def said(result):
    """Everything that a reading assumed or warned of, as one text."""
    return " ".join(result.reading.assumptions + result.reading.warnings)


def covers(fit, truth):
    """The truth lies within the central 99.8% of every marginal."""
    return all(0.001 < (fit.groups["posterior"][name] < value).mean() < 0.999 for name, value in truth.items())
