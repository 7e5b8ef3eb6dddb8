"""A fleet whose answers can be worked out without probfat, and jobs that misbehave."""

import os
import sqlite3
import time
from contextlib import closing, suppress

import numpy as np
from scipy import special

STUDY = """
method = "safe-life"
loading.segments = [{ amplitude = "300 MPa" }]
target = { life = "1e7 cycles", probability = 1e-3 }

[sn]
model = "basquin"
unit = "MPa"
beta0 = { distribution = "normal", mean = 66.292, sd = 0.3, kind = "knowledge" }
beta1 = -8.496
sigma = 0.18
"""
AMPLITUDE = "loading.segments[0].amplitude [MPa]"


def table_text(amplitudes):
    return "\n".join([f"part,{AMPLITUDE}", *(f"P{i},{amplitude}" for i, amplitude in enumerate(amplitudes)), ""])


def by_brute_force(amplitudes, lives=1e7, survived=0.0, draws=None):
    """Each part's probability, and that of any failure. By default the draws are a fine grid of the study's beta0."""
    z = np.linspace(-9, 9, 3601)
    beta0, beta1, sigma, weights = draws or (66.292 + 0.3 * z, -8.496 + 0 * z, 0.18 + 0 * z, np.exp(-z * z / 2))

    def log_surviving(life):
        with np.errstate(divide="ignore"):
            log_life = np.log(np.broadcast_to(life, len(amplitudes)))
        return special.log_ndtr((beta0[:, None] + beta1[:, None] * np.log(amplitudes) - log_life) / sigma[:, None])

    weights = weights * np.exp(log_surviving(survived).sum(axis=1))
    further = log_surviving(lives) - log_surviving(survived)
    return np.average(-np.expm1(further), 0, weights), np.average(-np.expm1(further.sum(axis=1)), 0, weights)


def wait_for_results(out, count, process):
    """Until a running command has kept this many; returns how many it has."""
    file, deadline = out / ".probfat-progress/results-1.sqlite", time.monotonic() + 300
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(sqlite3.Error), closing(sqlite3.connect(f"file:{file}?mode=ro", uri=True)) as connection:
            if (kept := connection.execute("SELECT count(*) FROM results").fetchone()[0]) >= count:
                return kept
        time.sleep(0.02)
    raise AssertionError("the command ended or stalled before it had kept enough")


def square_or_die(value):
    if value == 2:
        os._exit(9)
    return {"square": value**2 / (value != 4)}
