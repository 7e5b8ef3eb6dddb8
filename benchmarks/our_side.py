"""probfat's side of each comparison that is made inside a process."""

import numpy as np
from timing import serve, timed

import probfat


def sn_fit(path: str) -> dict:
    tests = probfat.read_sn(path)
    seconds, fit = timed(lambda: probfat.RandomFatigueLimit().fit_mle(tests))
    life = fit.life_quantile("340 MPa", probability=0.5)
    return {"seconds": seconds, "log_likelihood": fit.record["log_likelihood"], "life": float(life)}


def through_crack() -> dict:
    def lognormal(mean, cv):
        return {"distribution": "lognormal", "mean": mean, "cv": cv}

    def normal(mean, sd, unit):
        return {"distribution": "normal", "mean": f"{mean} {unit}", "sd": f"{sd} {unit}"}

    study = {
        "method": "damage-tolerance",
        "crack": {"geometry": "infinite-plate", "initial_size": lognormal("0.5 mm", 0.5)},
        "growth": {"law": "paris", "rate_unit": "m", "k_unit": "MPa m^0.5", "C": lognormal(1e-11, 0.3), "m": 3},
        "material": {"toughness": normal(60, 5, "MPa m^0.5")},
        "loading": {"segments": [{"range": normal(150, 10, "MPa"), "ratio": 0}]},
        "target": {"life": "150000 cycles"},
    }
    seconds, result = timed(lambda: probfat.assess(study))
    return {"seconds": seconds, "probability": result.probability_at_target}


def growth(path: str) -> dict:
    """`path` holds rows of a stress range and a number of cycles, in the order applied in a mission."""
    from probfat.mechanics.crack_batches import Cracks
    from probfat.mechanics.fracture import Limits
    from probfat.mechanics.geometries.infinite_plate import InfinitePlate
    from probfat.mechanics.laws.equation import Law
    from probfat.mechanics.laws.paris import Paris

    ranges, cycles = np.load(path).T.copy()
    law, order = Law(Paris(C=1e-8, m=3.0)), np.arange(len(ranges))[None]

    def life() -> float:
        crack = Cracks(
            InfinitePlate(), law, Limits(60.0), 1.0, 1.0, ranges, np.zeros(len(ranges)), cycles, orders=order
        )
        return crack.history()[0] * cycles.sum()

    seconds, result = timed(life)
    return {"seconds": seconds, "life": result}


def rainflow(path: str) -> dict:
    signal = np.load(path)
    seconds, cycles = timed(lambda: probfat.rainflow(signal))
    return {"seconds": seconds, "damage": cycles.counts @ cycles.ranges**3}


def fft(path: str) -> dict:
    """The fastest transform there is of a scan: real, in single precision, and not counting the reading."""
    from scipy import fft

    heights = np.load(path)
    return {"seconds": timed(lambda: fft.irfft2(fft.rfft2(heights), heights.shape))[0]}


if __name__ == "__main__":
    serve(globals())
