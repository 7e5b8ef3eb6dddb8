"""Random studies of ordinary parts, as yet without a target, inspections or service.

`plateau` asks for a typical part that never fails, and is about the share of parts that ever do.
"""

import math

from tests.random_studies.cracks import geometry_factor
from tests.random_studies.dice import written
from tests.random_studies.feature import NoReferenceError
from tests.random_studies.stress_life import reversed_amplitude
from tests.random_studies.variables import error_factor

_LOGARITHMIC = ("lognormal", "loguniform")


def safe_life(dice, models, miner=("original",), segments_scatter=False, plateau=None):
    top, rule = dice.uniform(90, 200), dice.pick("none", "none", "swt", "goodman", "gerber")
    levels, cycles = _spectrum(dice)
    if segments_scatter:  # any of them may be the one that breaks the part
        levels = [1.0] + [dice.uniform(0.88, 1) for _ in range(dice.pick(1, 2, 2))]
        cycles = [dice.pick(1, 2, 5) for _ in levels]
        for i in range(len(levels)):
            dice.vary(f"segment {i}", 0.05, 0.12)
    few = 0.3 if segments_scatter else 1
    dice.vary("factor", 0.03, 0.12, 0.7 * few)
    dice.vary("kf", 0.02, 0.07, 0.3 * few)
    dice.vary("surface", 0.02, 0.05, 0.2 * few)
    dice.vary("damage sum", 0.1, 0.4, 0.4)
    kf = dice.uniform(1.5, 2.2) if "kf" in dice.shapes or dice.chance(0.3) else 1.0
    surface = dice.uniform(0.7, 0.85) if "surface" in dice.shapes else 1.0
    mean = 0.0 if rule == "none" else top * dice.uniform(0.2, 0.8)
    ultimate = max(kf * (top + mean) * dice.uniform(2, 3), 600)
    segments = [
        {"amplitude": dice.value(f"segment {i}", top * level, "MPa"), "cycles": count}
        | ({"mean": written(mean, "MPa")} if mean else {})
        for i, (level, count) in enumerate(zip(levels, cycles, strict=True))
    ]
    study = {"method": "safe-life", "loading": _loading(dice, segments) | {"miner": dice.pick(*miner)}, "part": {}}
    if rule != "none":
        study["loading"]["mean_stress"] = rule
    if rule in ("goodman", "gerber"):
        dice.vary("ultimate", 0.02, 0.05, 0.3)
        study["material"] = {"ultimate": dice.value("ultimate", ultimate, "MPa")}
    if kf > 1:
        study["part"]["kf"] = dice.value("kf", kf)
    if surface < 1:
        study["part"]["surface_factor"] = dice.value("surface", surface)
    stress = float(reversed_amplitude(kf * top, kf * mean, rule, ultimate)) / surface
    return study | {"sn": _curve(dice, dice.pick(*models), stress, plateau)}


def corrosion(dice, model, plateau=None):
    top, alpha, rows = dice.uniform(100, 220), dice.log_uniform(0.03, 0.3), dice.pick(2, 3, 4)
    dice.vary("factor", 0.03, 0.1, 0.7)
    dice.vary("damage sum", 0.1, 0.3, 0.15)
    dice.vary("alpha", 0.1, 0.3, 0.3, knowledge=True)
    notches = {
        "kt": [written(dice.uniform(1.4, 2.8)) for _ in range(rows)],
        "radius [mm]": [written(dice.log_uniform(0.05, 0.8)) for _ in range(rows)],
        "count": [dice.pick(1, 1, 3, 20) for _ in range(rows)],
    }
    form = dice.pick("peterson", "peterson", "neuber")
    sensitivity = {"model": "log-peterson", "form": form, "alpha": dice.value("alpha", alpha, "mm")}
    excesses = [
        (kt - 1) / (1 + (alpha / radius) ** (0.5 if form == "neuber" else 1))
        for kt, radius in zip(notches["kt"], notches["radius [mm]"], strict=True)
    ]
    worst = max(excesses)
    if dice.chance(0.5):
        sensitivity |= {"model": "extreme-value", "sigma": written(dice.uniform(0.05, 0.2))}
        dice.shapes["kf"] = error_factor("lognormal", sensitivity["sigma"] * worst / (1 + worst))
    levels, cycles = _spectrum(dice)
    segments = [{"amplitude": written(top * a, "MPa"), "cycles": n} for a, n in zip(levels, cycles, strict=True)]
    sn = _curve(dice, model, top * (1 + worst), plateau and plateau / notches["count"][excesses.index(worst)])
    study = {"method": "corrosion", "notches": {"file": notches}, "notch_sensitivity": sensitivity, "sn": sn}
    return study | {"loading": _loading(dice, segments), "part": {}}


def damage_tolerance(dice, threshold=None, plateau=None):
    """`threshold` is None, "fixed" or "scattered"."""
    dice.vary("size", 0.1, 0.6, 0.75)
    dice.vary("C", 0.15, 0.5, 0.8 if "size" in dice.shapes else 1)
    dice.vary("factor", 0.03, 0.12, 0.6)
    size = dice.log_uniform(0.05, 0.3) if plateau else dice.log_uniform(0.2, 1.5)
    return {"method": "damage-tolerance", **_cracked(dice, size, threshold, plateau), "part": {}}


def total_life(dice, models, threshold=None, plateau=None):
    """With a threshold, that is what spares the typical part; without one, the fatigue limit is."""
    dice.vary("size", 0.1, 0.4, 0.3)
    dice.vary("C", 0.15, 0.5, 0.6)
    dice.vary("factor", 0.03, 0.1, 0.7)
    dice.vary("damage sum", 0.1, 0.3, 0.2)
    study = _cracked(dice, dice.log_uniform(0.15, 0.6), threshold, plateau if threshold else None)
    study["loading"]["mean_stress"] = "swt"
    kf, top = written(dice.uniform(1.5, 2.5)), study["loading"]["segments"][0]
    stress = kf * float(top["range"].split()[0]) / math.sqrt(2 * (1 - top["ratio"]))
    sn = _curve(dice, dice.pick(*models), stress, None if threshold else plateau)
    return {"method": "total-life", **study, "sn": sn, "initiation": {"ends_at_crack": True}, "part": {"kf": kf}}


def _spectrum(dice):
    """Levels over the highest, and their cycles."""
    blocks = dice.pick(1, 1, 2, 3)
    levels = [1.0, dice.uniform(0.6, 0.85), dice.uniform(0.35, 0.55)]
    return levels[:blocks], [dice.pick(1, 2, 4), dice.pick(5, 10, 30), dice.pick(50, 200)][:blocks]


def _loading(dice, segments):
    loading = {"segments": segments}
    for name in ("factor", "damage sum"):
        if name in dice.shapes:
            loading[name.replace(" ", "_")] = dice.value(name, 1.0)
    duration = dice.pick(None, "1 flight", "4 h")
    return loading | ({"duration": duration} if duration else {})


def _curve(dice, model, stress, plateau):
    """For a highest fully reversed amplitude of `stress`."""
    is_known = dice.knowledge != "all"
    sn = {"model": model, "unit": "MPa", "sigma": written(dice.log_uniform(0.1, 0.6)) if is_known else 0.0}
    if is_known and dice.chance(0.3):
        sn["scatter"] = "weibull"
    dice.vary("intercept", 0.08, 0.3, 0.5 if is_known else 1, _LOGARITHMIC, knowledge=True)
    if model == "basquin":
        power = written(dice.uniform(4, 10))
        sn["beta1"] = -power
        if dice.knowledge != "none" and dice.chance(0.2):
            sn["beta1"] = {"distribution": "normal", "mean": -power, "sd": written(power / 200), "kind": "knowledge"}
        return sn | {"beta0": dice.logarithm("intercept", dice.log_uniform(1e5, 5e6) * stress**power)}
    dice.vary("limit", 0.02, 0.06, 0.6, _LOGARITHMIC, knowledge=True)
    if model == "rfl":
        sn |= {"limit_scatter": dice.pick("lognormal", "lognormal", "weibull")}
        sn |= {"sigma_gamma": written(dice.uniform(0.02, 0.07))}
        dice.shapes["limit error"] = error_factor(sn["limit_scatter"], sn["sigma_gamma"])
    powers = {"factor": 1, "kf": 1, "segment 0": 1, "surface": -1, "limit": -1, "limit error": -1}
    limit = stress * (_margin(dice, powers, plateau) if plateau else dice.uniform(0.6, 0.92))
    power = written(dice.uniform(1.3, 3.5))
    intercept = dice.log_uniform(5e4, 5e5) * (0.25 * limit) ** power
    return sn | {
        "beta0": dice.logarithm("intercept", intercept),
        "beta1": -power,
        "mu_gamma": dice.logarithm("limit", limit),
    }


def _cracked(dice, size, threshold, plateau):
    top, m = dice.uniform(80, 170), written(dice.uniform(2.6, 3.8))
    levels, cycles = _spectrum(dice)
    segments = [
        {"range": written(top * level, "MPa"), "ratio": dice.pick(0.0, 0.1, 0.3), "cycles": count}
        for level, count in zip(levels, cycles, strict=True)
    ]
    geometry = dice.pick(*["infinite-plate"] * 4, "centre-crack", "edge-crack")
    crack = {"geometry": geometry, "initial_size": dice.value("size", size, "mm")}
    growth = {"law": "paris", "rate_unit": "m", "k_unit": "MPa m^0.5", "m": m}
    growth["C"] = dice.value("C", dice.log_uniform(5e-9, 6e-8) / 10**m)
    study = {"crack": crack, "growth": growth, "loading": _loading(dice, segments)}
    dice.vary("rate factor", 0.1, 0.3, 0.25)
    if "rate factor" in dice.shapes:
        growth["rate_factor"] = dice.value("rate factor", 1.0)
    if dice.chance(0.45):
        dice.vary("toughness", 0.04, 0.1, 0.7)
        study["material"] = {"toughness": dice.value("toughness", dice.uniform(35, 80), "MPa m^0.5")}
    if geometry != "infinite-plate":
        crack["width"] = written(dice.uniform(90, 250), "mm")
    if geometry != "infinite-plate" or "material" not in study:
        crack["critical_size"] = written(dice.uniform(12, 35), "mm")
    if threshold:
        dice.vary("threshold", 0.04, 0.15, threshold == "scattered")
        margin = (
            _margin(dice, {"factor": 1, "size": 0.5, "threshold": -1}, plateau) if plateau else dice.uniform(0.5, 0.95)
        )
        at_start = top * geometry_factor(geometry, 1e-3) * math.sqrt(math.pi * size / 1000)
        growth["threshold"] = dice.value("threshold", at_start * margin, "MPa m^0.5")
    return study


def _margin(dice, powers, plateau):
    margin = dice.margin(powers, plateau)
    if margin is None or margin > 4:
        raise NoReferenceError
    return margin
