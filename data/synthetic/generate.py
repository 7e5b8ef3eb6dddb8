"""Writes the synthetic data of the worked cases. Usage: python data/synthetic/generate.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

# Seconds, and the typical local amplitude and mean in MPa. Invented, to resemble a transport's mission.
_PHASES = [
    (600, 70, 15),  # taxi
    (60, 260, 60),  # take-off
    (5, 500, 60),  # rotation
    (1315, 170, 50),  # climb
    (5400, 120, 35),  # cruise
    (700, 200, 45),  # low-level flight
    (10, 470, 50),  # pull-up
    (790, 200, 45),  # low-level flight
    (3300, 120, 35),  # cruise
    (1670, 150, 25),  # descent
    (10, 450, 55),  # reverse thrust
    (540, 70, 15),  # taxi
]
_STEP_SECONDS = 5


def shaft_mission() -> str:
    """Four hours of amplitude and mean at a hole in a propeller shaft, with gusts as correlated noise."""
    rng = np.random.default_rng(400)
    seconds, amplitude, mean = np.array(_PHASES).T
    steps = seconds // _STEP_SECONDS
    gusts = np.convolve(rng.standard_normal(steps.sum()), np.ones(4) / 2, "same")
    amplitude = np.repeat(amplitude, steps) * np.exp(0.1 * gusts)
    mean = np.repeat(mean, steps) * (1 + 0.05 * gusts)
    rows = [f"{i * _STEP_SECONDS},{a:.1f},{m:.1f}" for i, (a, m) in enumerate(zip(amplitude, mean, strict=True))]
    return _table("an invented mission, not a measured one", "time [s],amplitude [MPa],mean [MPa]", rows)


def shaft_blocks() -> str:
    """An invented spectrum of remote, fully reversed bending stress for one mission of the shaft."""
    peaks = np.arange(20, 181, 10)
    cycles = np.round(1.2e5 * np.exp(-(peaks - 20) / 13) + 4)
    rows = [f"{peak},{-peak},{count:.0f}" for peak, count in zip(peaks, cycles, strict=True)]
    return _table("an invented spectrum, not a measured one", "max [MPa],min [MPa],cycles", rows)


def panel_growth() -> str:
    """Twelve centre-cracked panels, 150 mm wide, at a range of 60 MPa: C = 6e-8 mm/cycle and m = 3.

    Panels differ by 0.12 in ln rate and by 0.1 in m; the rate wanders by 0.1 along a crack; sizes err by 0.03 mm.
    """
    rng, size = np.random.default_rng(401), np.linspace(4, 40, 361)
    log_k = np.log(60 * np.sqrt(np.pi * size / 1000 / np.cos(np.pi * size / 150)))
    rows = []
    for panel in range(1, 13):
        level, tilt = rng.normal(0, [0.12, 0.1])
        wander = np.repeat(rng.normal(0, 0.1, 37), 10)[: len(size)]
        slowness = np.exp(-(np.log(6e-8) + 3 * log_k + level + tilt * (log_k - np.log(11)) + wander))
        cycles = np.r_[0, np.cumsum((slowness[1:] + slowness[:-1]) / 2 * 0.1)]
        rows += [
            f"P{panel},{a + rng.normal(0, 0.03):.2f},{n:.0f}" for a, n in zip(size[::15], cycles[::15], strict=True)
        ]
    return _table("simulated growth tests", "specimen,half length [mm],cycles", rows)


def inspection_trials() -> str:
    """150 flaws, each inspected once: POD is a logit in ln length, with a50 = 3 mm and sigma = 0.25."""
    rng = np.random.default_rng(402)
    length = np.exp(rng.uniform(np.log(0.8), np.log(14), 150))
    hits = np.log(length / 3) / 0.25 > rng.logistic(size=150)
    rows = [f"{size:.2f},{hit:d}" for size, hit in zip(length, hits, strict=True)]
    return _table("simulated inspection trials", "length [mm],hit", rows)


def shaft_fleet() -> str:
    """Forty invented shafts: how hard each is flown, and its hours so far."""
    rng = np.random.default_rng(403)
    factors, hours = rng.lognormal(-0.1, 0.06, 40), rng.integers(5, 240, 40) * 10
    rows = [f"S-{101 + i},{factor:.3f},{own}" for i, (factor, own) in enumerate(zip(factors, hours, strict=True))]
    return _table("an invented fleet", "part,loading.factor.mean,part.survived [h]", rows)


def _table(what: str, header: str, rows: list[str]) -> str:
    return "\n".join([f"# SYNTHETIC: {what}. Made by data/synthetic/generate.py in probfat.", header, *rows, ""])


FILES = {
    "synthetic-shaft-mission.csv": shaft_mission,
    "synthetic-shaft-blocks.csv": shaft_blocks,
    "synthetic-shaft-fleet.csv": shaft_fleet,
    "synthetic-panel-growth.csv": panel_growth,
    "synthetic-inspection-trials.csv": inspection_trials,
}

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for name, make in FILES.items():
        (folder / name).write_text(make(), encoding="utf-8", newline="\n")
