"""The peers' side of each comparison. It runs in their own environment, which has no probfat."""

import math
import warnings

import numpy as np
from timing import serve, timed

warnings.simplefilter("ignore")


def _tests(path: str) -> tuple:
    stress, cycles, runout = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 2)).T
    return stress, cycles, runout > 0


def pylife_fit(path: str) -> dict:
    import pandas as pd
    from pylife.materialdata import woehler

    stress, cycles, runout = _tests(path)
    table = pd.DataFrame({"load": stress, "cycles": cycles, "fracture": ~runout})
    seconds, curve = timed(lambda: woehler.MaxLikeFull(table.fatigue_data).analyze())
    return {"seconds": seconds, "life": curve.ND * (340 / curve.SD) ** -curve.k_1}


def lcf_fit(path: str) -> dict:
    from lcf.rfl import fit_rfl

    tests = _tests(path)
    seconds, fit = timed(lambda: fit_rfl(*tests), warm_up=lambda: None)  # it compiles nothing, and is slow
    return {"seconds": seconds, "log_likelihood": fit.log_likelihood}


def damocles_crack(method: str) -> dict:
    """With the fewest samples, in steps of a factor of 2, at which this way of sampling errs by 2% (rms)."""
    from damocles.sampling import map_to_physical, sample_unit
    from damocles.study import build_study

    def study(samples: int):
        variables = {
            "initial_flaw": {"dist": "lognormal", "mean": 5e-4, "cov": 0.5},
            "stress_range": {"dist": "normal", "mean": 150, "std": 10},
            "toughness": {"dist": "normal", "mean": 60, "std": 5},
            "paris_c": {"dist": "lognormal", "mean": 1e-11, "cov": 0.3},
        }
        return build_study(
            {
                "variables": variables,
                "geometry": {"type": "through"},
                "growth": {"law": "paris", "m": 3},
                "service_cycles": 150_000,
                "analysis": {"samples": samples, "method": method, "seed": 1},
            }
        )

    def by_closed_form(samples: int, seed: int, way: str) -> float:
        """Its own sample points through the exact life, which is far quicker than its integration."""
        x = map_to_physical(sample_unit(samples, 4, method=way, seed=seed), study(2).variables)
        k = x["stress_range"] * math.sqrt(math.pi)
        life = 2 * (x["initial_flaw"] ** -0.5 - k / x["toughness"]) / (x["paris_c"] * k**3)
        return float((life <= 150_000).mean())

    exact, samples = by_closed_form(2**22, 0, "sobol"), 2**14 if method == "sobol" else 2**17
    while math.sqrt(np.mean([(by_closed_form(samples, s, method) / exact - 1) ** 2 for s in range(1, 17)])) > 0.02:
        samples *= 2
    seconds, result = timed(study(samples).run, warm_up=study(1024).run)
    return {"seconds": seconds, "probability": result.pof, "samples": samples, "exact": exact}


def py_fatigue_growth(*paths: str) -> dict:
    """Several histories in one process, since it compiles anew in each."""
    import py_fatigue
    from py_fatigue.damage.crack_growth import get_crack_growth
    from py_fatigue.geometry import InfiniteSurface

    # In mm and MPa sqrt(mm).
    curve = py_fatigue.ParisCurve(slope=3, intercept=1e-8 / 1000**1.5, critical=60 * math.sqrt(1000))

    def grown(rows: np.ndarray, cycles: int = 1_250_000):
        ranges = np.resize(np.repeat(rows[:, 0], rows[:, 1].astype(int)), cycles)  # the mission repeats
        counted = py_fatigue.CycleCount(count_cycle=np.ones(len(ranges)), stress_range=ranges, mean_stress=ranges / 2)
        return lambda: get_crack_growth(counted, curve, InfiniteSurface(initial_depth=1.0)).final_cycles

    runs = [timed(grown(np.load(path)), warm_up=grown(np.array([[100.0, 10]]), 10)) for path in paths]
    return {"runs": [{"seconds": seconds, "life": life} for seconds, life in runs]}


def rainflow(path: str) -> dict:
    import fatpack
    import rainflow
    from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

    def by_pylife(signal: np.ndarray) -> tuple:
        detector = FourPointDetector(recorder=LoopValueRecorder()).process(signal, flush=True)
        return detector.recorder.values_to - detector.recorder.values_from, np.diff(detector.residuals)

    def by_fatpack(signal: np.ndarray) -> tuple:
        cycles, residue = fatpack.find_rainflow_cycles(fatpack.find_reversals(signal, k=2**16)[0])
        return cycles[:, 1] - cycles[:, 0], np.diff(residue)

    def by_rainflow(signal: list) -> tuple:
        cycles = list(rainflow.extract_cycles(signal))
        return [cycle[0] for cycle in cycles if cycle[2] == 1], [cycle[0] for cycle in cycles if cycle[2] < 1]

    signal, found = np.load(path), {}
    for name, count, series in (
        ("pyLife", by_pylife, signal),
        ("fatpack", by_fatpack, signal),
        ("rainflow", by_rainflow, signal.tolist()),
    ):
        seconds, (whole, halves) = timed(
            lambda count=count, series=series: count(series), lambda count=count, series=series: count(series[:1000])
        )
        found[name] = {"seconds": seconds, "damage": (np.abs(whole) ** 3).sum() + (np.abs(halves) ** 3).sum() / 2}
    return found


if __name__ == "__main__":
    serve(globals())
