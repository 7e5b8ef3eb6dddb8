"""Seeded random studies over all life methods, each with a reference answer that shares no code with probfat."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize, special

from tests.random_studies import drafts
from tests.random_studies.dice import Dice, rounded, written
from tests.random_studies.feature import NoReferenceError, life_per_mission
from tests.random_studies.reference import Reference, is_only_knowledge, variables_of
from tests.random_studies.variables import number

LOWEST, HIGHEST = 1e-9, 0.5
_LIMITED, _CONTINUED = ("stromeyer", "rfl"), ("haibach", "elementary")
_CYCLES = (300, 1e11)
_STEEPEST = 40  # d ln Pf / d ln life. Beyond it, a life right to 0.05% has a probability 2% off.

# Consecutive seeds take these in turn: a draft, and what the study must be.
KINDS = (
    (partial(drafts.safe_life, models=["basquin"]), ""),
    (partial(drafts.damage_tolerance, threshold="fixed"), "immortal"),
    (partial(drafts.corrosion, model="basquin"), ""),
    (partial(drafts.total_life, models=_LIMITED), "immortal"),
    (partial(drafts.damage_tolerance), "inspected"),
    (partial(drafts.safe_life, models=["rfl"]), "immortal"),
    (partial(drafts.total_life, models=["basquin", *_LIMITED]), ""),
    (partial(drafts.damage_tolerance, threshold="scattered"), "immortal"),
    (partial(drafts.safe_life, models=_LIMITED, miner=_CONTINUED), ""),
    (partial(drafts.corrosion, model="rfl"), "immortal"),
    (partial(drafts.damage_tolerance), ""),
    (partial(drafts.safe_life, models=["stromeyer"]), "immortal"),
    (partial(drafts.total_life, models=["basquin", *_LIMITED]), "inspected"),
    (partial(drafts.damage_tolerance, threshold="either"), "immortal inspected"),
    (partial(drafts.safe_life, models=["basquin"], segments_scatter=True), ""),
    (partial(drafts.total_life, models=["basquin"], threshold="either"), "immortal sometimes-inspected"),
    (partial(drafts.damage_tolerance, threshold="either"), "sometimes-inspected"),
    (partial(drafts.safe_life, models=_LIMITED, segments_scatter=True), "immortal"),
    (partial(drafts.corrosion, model="rfl"), ""),
    (partial(drafts.damage_tolerance, threshold="scattered"), "immortal only-knowledge"),
    (partial(drafts.safe_life, models=_LIMITED, miner=["original", "original", *_CONTINUED]), ""),
    (partial(drafts.total_life, models=_LIMITED), "immortal inspected"),
    (partial(drafts.safe_life, models=["basquin", "stromeyer"]), "only-knowledge"),
)


@dataclass(frozen=True)
class Case:
    """`life` is the target's, in the study's unit of life."""

    study: dict
    tags: set[str]
    life: float
    reference: Reference

    def exact(self, life):
        """The posterior-predictive probability by `life`, which may be infinite, and a bound on its relative error."""
        return self.reference.exact(float(life))


def random_study(seed, probability=None):
    """The true probability at the target life is near `probability`, which is log-uniform unless given."""
    rng = np.random.default_rng(seed)
    draft, demands = KINDS[seed % len(KINDS)]
    wanted = math.exp(rng.uniform(math.log(LOWEST), math.log(HIGHEST)))
    demands = set(demands.split())
    chances = {"knowledge": 0.35, "count": 0.3, "survived": 0.17, "inspected": 0.5 * ("sometimes-inspected" in demands)}
    demands |= {name for name, chance in chances.items() if rng.random() < chance}
    knowledge = "all" if "only-knowledge" in demands else "some" if "knowledge" in demands else "none"
    for _ in range(2000):
        try:
            return _case(Dice(rng, knowledge), draft, demands, probability or wanted)
        except NoReferenceError:
            continue
    raise AssertionError(f"seed {seed} gives no study")


def _case(dice, draft, demands, wanted):
    count = dice.pick(2, 4, 12, 50) if "count" in demands else 1
    uninspected = min(wanted * (dice.log_uniform(2, 100) if "inspected" in demands else 1), max(wanted, 0.45))
    options, on_plateau = {}, "immortal" in demands and dice.chance(0.4)
    if "immortal" in demands:
        features = 1 if dice.knowledge == "all" else count
        options["plateau"] = uninspected * (1 if on_plateau else dice.log_uniform(2, 1000)) / features
    if draft.keywords.get("threshold") == "either":
        options["threshold"] = dice.pick("fixed", "scattered")
    study = draft(dice, **options)
    study["part"] |= {"count": count} if count > 1 else {}
    reference = Reference(study)
    deepest = 2 if "inspected" in demands or study["method"] == "corrosion" else 3
    _require(reference.depth <= deepest + (study["method"] == "corrosion" and dice.chance(0.15)))
    _require(_uncertain_inputs(study) <= 5 and (dice.knowledge == "none" or "knowledge" in _tags(study)))
    life = _life_at(study, reference, uninspected, on_plateau)
    unit = study["loading"].get("duration", "1 cycle").split()[1]
    unit = unit if unit == "h" else f"{unit}s"
    if "inspected" in demands:
        study["inspections"] = [_inspection(dice, life, unit, reference.depth < 2)]
    if "survived" in demands:
        study["part"]["survived"] = written(life * dice.log_uniform(0.05 if on_plateau else 0.3, 0.8), unit)
        _require(reference.rough(number(study["part"]["survived"]), 0.01) < 0.5)
    reference = Reference(study)
    found = reference.rough(life, wanted / 10)
    _require(max(wanted / 10, 1.2 * LOWEST) < found < min(wanted * 10, 0.95 * HIGHEST))
    _require(not reference.survived or reference.chance_of_the_record()[0] > 0.2)
    # Near the truth, so that a verdict takes an accurate answer, and on either side of it.
    target = rounded(min(found * dice.log_uniform(0.2, 5), HIGHEST), 2)
    study["target"] = {"life": written(life, unit), "probability": target}
    if not study["part"]:
        del study["part"]
    tags = _tags(study) | (demands & {"immortal"}) | ({"plateau"} if on_plateau else set())
    return Case(study, tags, life, reference)


def _require(condition):
    if not condition:
        raise NoReferenceError


def _life_at(study, reference, probability, on_plateau):
    per_cycle = life_per_mission(study) / sum(segment["cycles"] for segment in study["loading"]["segments"])
    shortest, longest = (math.log(cycles * per_cycle) for cycles in _CYCLES)
    floor = probability / 30

    def rough(log_life):
        return reference.rough(math.exp(log_life), floor)

    most = rough(longest)
    _require(probability / 10 < most < (probability * 10 if on_plateau else 2))
    aim = 0.9 * most if on_plateau else min(probability, 0.7 * most)
    _require(rough(shortest) < aim)

    def excess(log_life):
        return special.ndtri(np.clip(rough(log_life), 1e-16, 1 - 1e-9)) - special.ndtri(aim)

    log_life = optimize.brentq(excess, shortest, longest, xtol=0.03)
    _require(rough(log_life - 0.05) > rough(log_life) * math.exp(-0.05 * _STEEPEST))
    return rounded(math.exp(log_life) * (2 if on_plateau else 1))


def _inspection(dice, life, unit, has_room):
    """`has_room` says that the reference can afford another uncertain input."""
    dice.vary("pod", 0.05, 0.2, 0.5 * has_room, knowledge=True)
    pod = {"median": dice.value("pod", dice.log_uniform(1, 6), "mm"), "log_sd": written(dice.uniform(0.3, 0.7))}
    plan = {"pod": pod | {"against": dice.pick("half-length", "surface-length")}}
    if dice.chance(0.5):
        plan["coverage"] = dice.pick(0.7, 0.9, 0.97)
    if dice.chance(0.4):
        shares = np.cumsum([dice.uniform(0.5, 1.5) for _ in range(dice.pick(2, 3, 4, 6))])
        return plan | {"at": [written(life * share / shares[-1], unit) for share in shares[:-1]]}
    plan["every"] = written(life / dice.uniform(2.2, 8), unit)
    return plan | ({"first": written(life * dice.uniform(0.1, 0.5), unit)} if dice.chance(0.3) else {})


def _uncertain_inputs(study):
    sn = study.get("sn", {})
    built_in = [sn.get("sigma"), sn.get("sigma_gamma"), study.get("notch_sensitivity", {}).get("sigma")]
    return len(variables_of(study)) + sum(map(bool, built_in))


def _tags(study):
    variables, sn, loading = variables_of(study), study.get("sn", {}), study["loading"]
    plan = study.get("inspections", [{}])[0]
    deciding = ("growth.threshold", "crack.initial_size", "loading.factor")
    holds = {
        "threshold": "threshold" in study.get("growth", {}),
        "scattered-threshold": "growth.threshold" in variables,
        "scattered-toughness": "material.toughness" in variables,
        "limit": "mu_gamma" in sn,
        "weibull-life": sn.get("scatter") == "weibull",
        "notch-scatter": "sigma" in study.get("notch_sensitivity", {}),
        "blocks": len(loading["segments"]) > 1,
        "several-ways": "loading.segments.1.amplitude" in variables,
        "knowledge": any(variable.is_knowledge for variable in variables.values()),
        "only-knowledge": is_only_knowledge(study),
        "inspected": bool(plan),
        "periodic": "every" in plan,
        "listed": "at" in plan,
        "coverage": "coverage" in plan,
        "count": "count" in study.get("part", {}),
        "survived": "survived" in study.get("part", {}),
    }
    holds["knowledge-decides"] = holds["threshold"] and any(
        variables[k].is_knowledge for k in deciding if k in variables
    )
    words = [study["method"], sn.get("model"), loading.get("mean_stress"), study.get("crack", {}).get("geometry")]
    words += [loading.get("miner", "original") if holds["limit"] else None, f"{_uncertain_inputs(study)}-inputs"]
    families = {variable.family for variable in variables.values()}
    return {tag for tag, is_true in holds.items() if is_true} | set(filter(None, words)) | families
