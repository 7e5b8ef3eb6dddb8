"""From synthetic plates, through the commands, to predictions for other plates."""

import numpy as np
import pandas as pd
import pytest

import probfat
from data.synthetic import corroded_plates as steel
from tests.support import as_csv

SCAN = {"pixel": "10 um", "height_unit": "um", "depth_rule": "rim"}
CALIBRATED, PREDICTED = 80, 200


def plate_and_test(rng):
    """Saves its scan as plate.npy."""
    plate = steel.Plate.random(rng)
    np.save("plate.npy", plate.heights(rng))
    amplitude = rng.uniform(300, 440) / plate.notch_factors(0.0).max()
    return amplitude, plate.test(rng, amplitude)[0]


@pytest.mark.slow
def test_ninety_percent_intervals_hold_ninety_percent_of_lives(run, write):
    rng, amplitudes = np.random.default_rng(0), np.repeat([255, 270, 290, 320, 360, 410, 470, 540], 8)
    lives = steel.coupon_lives(rng, amplitudes)
    coupons = {"amplitude [MPa]": amplitudes, "cycles": np.minimum(lives, 1e7).round(), "runout": (lives > 1e7) * 1}
    assert run("fit", "sn", write(as_csv(coupons)), "--model", "rfl", "--out", "sn", "--no-report").code == 0
    flags = [word for key, value in SCAN.items() for word in (f"--{key.replace('_', '-')}", value)]
    lists, tests = [], []
    for name in range(CALIBRATED):
        amplitude, life = plate_and_test(rng)
        assert run("scan", "plate.npy", *flags, "--out", "scan", "--no-report").code == 0
        lists.append(pd.read_csv("scan/notches.csv").assign(specimen=name))
        tests.append(
            {"specimen": name, "amplitude [MPa]": amplitude, "cycles": round(min(life, 1e7)), "runout": int(life > 1e7)}
        )
    pd.concat(lists).to_csv("notches.csv", index=False)
    pd.DataFrame(tests).to_csv("tests.csv", index=False)
    assert run("fit", "extreme-value", "notches.csv", "tests.csv", "--curve", "sn/fit.nc", "--out", "kf").code == 0
    # The bulk of the posteriors is enough here, and far quicker than their tails.
    fits = {key: probfat.load_fit(f"{folder}/fit.nc") for key, folder in (("sn", "sn"), ("notch_sensitivity", "kf"))}
    for fit in fits.values():
        fit.draws = fit.draws.evenly_weighted(200)
    study = {"method": "corrosion", "notches": {"scan": "plate.npy"} | SCAN} | {k: {"fit": f} for k, f in fits.items()}
    chances = []
    for _ in range(PREDICTED):
        amplitude, life = plate_and_test(rng)
        curve = probfat.assess(study | {"loading": {"segments": [{"amplitude": f"{amplitude} MPa"}]}}).curve
        chances.append(float(curve.probability_with_band(life)))
    early, late = np.mean(np.array(chances) < 0.05), np.mean(np.array(chances) > 0.95)
    print(f"Inside: {1 - early - late:.1%}; earlier: {early:.1%}; later: {late:.1%}")
    assert 0.84 < 1 - early - late < 0.96
    assert early < 0.1
