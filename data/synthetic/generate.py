"""Writes the synthetic data of the worked cases. Usage: python data/synthetic/generate.py [FOLDER]"""

import io
import sys
from functools import cache
from pathlib import Path

import corroded_plates as steel
import numpy as np
import tifffile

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
_SIZES = "width [um],height [um],depth [um]"
_SERVICE = {"peak": 440, "load_sd": 0.04, "cycles": 10, "crack": 0.25, "toughness": 80}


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
    return _growth_tests(np.random.default_rng(401), 60, 6e-8, (0.12, 0.1))


def _growth_tests(rng: np.random.Generator, stress_range: float, coefficient: float, scatter: tuple) -> str:
    size = np.linspace(4, 40, 361)
    log_k = np.log(stress_range * np.sqrt(np.pi * size / 1000 / np.cos(np.pi * size / 150)))
    rows = []
    for panel in range(1, 13):
        level, tilt = rng.normal(0, scatter)
        wander = np.repeat(rng.normal(0, 0.1, 37), 10)[: len(size)]
        slowness = np.exp(-(np.log(coefficient) + 3 * log_k + level + tilt * (log_k - np.log(11)) + wander))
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
    rows = [f"S-{101 + i},{factor:.3f},{flown}" for i, (factor, flown) in enumerate(zip(factors, hours, strict=True))]
    return _table("an invented fleet", "part,loading.factor.mean,part.survived [h]", rows)


def steel_coupons() -> str:
    """Forty polished coupons, stopped at a first crack or at ten million cycles."""
    amplitudes = np.repeat([255, 270, 290, 320, 360, 410, 470, 540], 5)
    lives = steel.coupon_lives(np.random.default_rng(403), amplitudes)
    rows = [f"{stress},{steel.RATIO},{_outcome(life)}" for stress, life in zip(amplitudes, lives, strict=True)]
    return _table("simulated coupon tests", "amplitude [MPa],R,cycles,runout", rows)


def steel_growth() -> str:
    """Twelve centre-cracked panels of the steel, 150 mm wide, at a range of 120 MPa."""
    return _growth_tests(np.random.default_rng(404), 120, steel.GROWTH["C"], (steel.GROWTH["sigma_specimen"], 0))


@cache
def _tested_plates() -> list[dict]:
    """Forty plates, each measured and then tested at a load that suits its corrosion. Sizes are measured to 3%."""
    rng, plates = np.random.default_rng(405), []
    for i in range(1, 41):
        plate = steel.Plate.random(rng)
        amplitude = round(rng.uniform(300, 440) / plate.notch_factors(0.0).max(), -1)
        life, pit = plate.test(rng, amplitude)
        sizes = 1000 * np.array(plate[2:]).T * rng.lognormal(0, 0.03, (len(plate.x), 3))
        optical = steel.cell_rq(plate.heights(rng))
        cracked = optical[int(plate.y[pit] / steel.CELL), int(plate.x[pit] / steel.CELL)]
        notches = [",".join(f"{size:.1f}" for size in row) for row in sizes]
        test = f"{amplitude:.0f},{steel.RATIO},{_outcome(life)},{notches[pit]},{cracked:.2f},{steel.CELL}"
        pairs = zip(optical.ravel(), steel.ultrasonic_rq(rng, optical).ravel(), strict=True)
        plates.append({"name": f"P{i}", "notches": notches, "test": test, "pairs": list(pairs)})
    return plates


def plate_notches() -> str:
    rows = [f"{plate['name']},{notch}" for plate in _tested_plates() for notch in plate["notches"]]
    return _table("every pit of simulated plates", f"specimen,{_SIZES}", rows)


def plate_tests() -> str:
    header = f"specimen,amplitude [MPa],R,cycles,runout,{_SIZES},rq [um],cell size [mm]"
    rows = [f"{plate['name']},{plate['test']}" for plate in _tested_plates()]
    return _table("simulated tests of corroded plates, with the pit and the cell that cracked", header, rows)


def paired_cells() -> str:
    rows = [
        f"{plate['name']},{a:.3f},{b:.3f},{steel.CELL}" for plate in _tested_plates()[:12] for a, b in plate["pairs"]
    ]
    return _table("simulated cells, measured twice", "specimen,optical_rq [um],ultrasonic_rq [um],cell size [mm]", rows)


@cache
def _part() -> tuple[steel.Plate, np.ndarray]:
    rng = np.random.default_rng(406)
    plate = steel.Plate.random(rng, severity=0.14)
    return plate, plate.heights(rng)


def part_scan() -> bytes:
    """Heights in µm, on pixels of 10 µm."""
    file, label = io.BytesIO(), "SYNTHETIC: a simulated scan. Made by data/synthetic/generate.py in probfat."
    heights = (np.round(16 * _part()[1]) / 16).astype(np.float32)
    tifffile.imwrite(file, heights, compression="zlib", description=label, metadata=None, software=False)
    return file.getvalue()


def part_notches() -> str:
    plate = _part()[0]
    rows = [f"{x:.3f},{y:.3f},{1e3 * w:.1f},{1e3 * h:.1f},{1e3 * d:.1f}" for x, y, w, h, d in zip(*plate, strict=True)]
    return _table("the true pits of the simulated part", f"x [mm],y [mm],{_SIZES}", rows)


def part_readings() -> str:
    readings = steel.ultrasonic_rq(np.random.default_rng(407), steel.cell_rq(_part()[1]))
    rows = [f"{(j + 0.5) * steel.CELL},{(i + 0.5) * steel.CELL},{rq:.3f}" for (i, j), rq in np.ndenumerate(readings)]
    return _table("simulated ultrasonic readings of the part", "x [mm],y [mm],rq [um]", rows)


def part_first_crack() -> str:
    flights = np.geomspace(2000, 400_000, 60)
    chances = steel.cracked_by(_part()[0], _SERVICE["peak"] * (1 - steel.RATIO) / 2, _SERVICE["cycles"] * flights)
    return _curve("the simulated part's true chance of a first crack, at exactly its stated loads", flights, chances)


def part_fracture(every: float) -> str:
    flights = np.geomspace(3000, 400_000, 60)
    chances = steel.broken_by(_part()[0], flights, every=every, **_SERVICE)
    return _curve(f"the simulated part's true chance of fracture, inspected every {every} flights", flights, chances)


def _curve(what: str, flights: np.ndarray, chances: np.ndarray) -> str:
    rows = [f"{life:.0f},{chance:.3g}" for life, chance in zip(flights, chances, strict=True) if chance > 1e-13]
    return _table(what, "flights,probability", rows)


def _outcome(life: float) -> str:
    return f"{min(life, 1e7):.0f},{life >= 1e7:d}"


def _table(what: str, header: str, rows: list[str]) -> str:
    return "\n".join([f"# SYNTHETIC: {what}. Made by data/synthetic/generate.py in probfat.", header, *rows, ""])


FILES = {
    "synthetic-shaft-mission.csv": shaft_mission,
    "synthetic-shaft-blocks.csv": shaft_blocks,
    "synthetic-shaft-fleet.csv": shaft_fleet,
    "synthetic-panel-growth.csv": panel_growth,
    "synthetic-inspection-trials.csv": inspection_trials,
    "synthetic-steel-coupons.csv": steel_coupons,
    "synthetic-steel-growth.csv": steel_growth,
    "synthetic-plate-notches.csv": plate_notches,
    "synthetic-plate-tests.csv": plate_tests,
    "synthetic-paired-cells.csv": paired_cells,
    "synthetic-part-scan.tif": part_scan,
    "synthetic-part-notches.csv": part_notches,
    "synthetic-part-readings.csv": part_readings,
    "synthetic-part-first-crack.csv": part_first_crack,
    "synthetic-part-fracture-scanned.csv": lambda: part_fracture(400),
    "synthetic-part-fracture-ultrasonic.csv": lambda: part_fracture(335),
}

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for name, make in FILES.items():
        content = make()
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
