"""Safe life: failure probability against life from an S-N curve, a mission and Miner's rule."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from probfat import progress
from probfat.calibration.sn.fit import SNFit
from probfat.errors import InputError, located
from probfat.formatting import life as life_text
from probfat.inference.fitting import checked_seed
from probfat.life.curve import LifeCurve
from probfat.life.inputs import Point
from probfat.life.loads.loading import Loading
from probfat.life.loads.local_stress import RULE_NAMES, LocalStress
from probfat.life.part import Material, Part
from probfat.life.question import Question
from probfat.life.stress_life.damage_sources import DamageSources
from probfat.life.stress_life.miner_model import MinerModel
from probfat.life.stress_life.sn_basis import SNBasis, SNCurve

_SIGMAS = 3.0
_CONTINUED = ("haibach", "elementary")


def safe_life(sn: SNFit | SNCurve, loading: Loading, *, seed: int | None = None, **keys: Any) -> LifeCurve:
    """Failure probability against life for a part that repeats one mission.

    The keywords are the study-file keys of `[material]` (`ultimate`) and `[part]` (`count`, `survived`, `kt`, `q`,
    `kf`, `surface_factor`, `size_factor`). Any physical one may be a `Distribution`.
    """
    if not isinstance(loading, Loading):
        raise InputError("the loading must be a Loading. Read a file with probfat.read_loading.")
    material = Material(**{key: keys.pop(key) for key in list(keys) if key in Material.model_fields})
    part = Part(**keys)
    with located("part.survived"):
        question = Question(part.count, loading.clock.life(part.survived or 0.0))
    return safe_life_curve(sn, loading, material, part, question, checked_seed(seed))


def safe_life_curve(
    sn: SNFit | SNCurve, loading: Loading, material: Material, part: Part, question: Question, seed: int
) -> LifeCurve:
    basis = SNBasis.of(sn)
    model = MinerModel(basis, LocalStress(loading, material, part, basis.tests), loading.miner)
    with progress.step("Computing failure probabilities"):
        curve = question.curve(model, seed)
        sources = DamageSources.of(model.response)
        if sources.straddles_limit and loading.miner == "original" and not question.survey:
            for variant in _CONTINUED:
                try:
                    curve.variants[variant] = question.aside.curve(replace(model, variant=variant), seed)
                except InputError:  # by that rule the part could not have lasted until now
                    continue
        curve.details = {} if question.survey else _details(model, sources)
        curve.assumptions = _assumptions(model)
        curve.warnings += _warnings(curve, model, sources)
    return curve


def top_of_scatter_life(model: MinerModel) -> float:
    """The deterministic life that engineers know: the curve at -3 sigma, every scattering load at +3 sd."""
    best = model.sn.best_estimate()
    loads = [
        source
        for key, source in model.inputs.distributions.items()
        if key == "loading.factor" or key.startswith("loading.segments")
    ]
    moves = _SIGMAS * np.concatenate([np.eye(len(loads)), -np.eye(len(loads))])
    lives = model.log_life(best.with_scores(dict(zip(loads, moves.T, strict=True))), variant="elementary")
    raised, lowered = np.broadcast_to(lives, len(moves)).reshape(2, -1)
    point = best.with_scores(dict(zip(loads, np.where(raised <= lowered, _SIGMAS, -_SIGMAS), strict=True)))
    # Only the curve's own scatter is left.
    return Question().curve(replace(model, fixed=point), 0).predictive_life(float(special.ndtr(-_SIGMAS)))


def _details(model: MinerModel, sources: DamageSources) -> dict[str, Any]:
    clock = model.clock
    top = top_of_scatter_life(model)
    damage_sum = float(Point()[model.stress.loading.damage_sum])
    with np.errstate(divide="ignore", over="ignore"):
        damage, top_damage = damage_sum * clock.per_mission / np.array([np.exp(model.log_life(Point())), top])
    return {
        "cycles_per_mission": float(model.stress.nominal.cycles.sum()),
        "damage_per_mission": damage,
        "top_of_scatter": {"life": top, "damage_per_mission": top_damage},
        "damage_outside_tests": None if model.sn.tested is None else {"below": sources.below, "above": sources.above},
        "mean_stress": model.stress.rule,
        "miner": model.variant,
        "lumping": model.binning.to_dict(),
    }


def _assumptions(model: MinerModel) -> list[str]:
    stress, source, found = model.stress, model.sn.source, []
    if isinstance(source, SNFit):
        found += source.tests.reading.named(source.tests.reading.assumptions)
    elif not source.given("ratio"):
        found.append("The S-N curve was taken to hold for fully reversed loading, R = -1 (sn.ratio overrides).")
    found += stress.loading.assumptions()
    if stress.rule != "none" and (stress.nominal.mean < 0).any():
        credit = "lengthens life" if stress.compression_credit and stress.rule != "gerber" else "earns no credit"
        found.append(f"Under {RULE_NAMES[stress.rule]}, a compressive mean {credit} (loading.compression_credit).")
    if model.variant != "original" and model.sn.model == "basquin":
        found.append(f'A Basquin curve has no fatigue limit, so miner = "{model.variant}" changes nothing.')
    return found + model.binning.assumptions() + model.inputs.assumptions()


def _warnings(curve: LifeCurve, model: MinerModel, sources: DamageSources) -> list[str]:
    stress = model.stress
    found = [*model.inputs.warnings(), *stress.loading.warnings(), *stress.warnings(), *stress.part.warnings()]
    found += [*sources.warnings(), *model.binning.warnings()]
    if sources.straddles_limit and model.variant == "original":
        medians = " and ".join(
            f"{life_text(other.median_life, curve.life_unit)} ({name})" for name, other in curve.variants.items()
        )
        continued = f" With the curve continued, the median life is {medians}." * bool(medians)
        found.append(
            "The spectrum straddles the fatigue limit. Large cycles let smaller ones do damage, which plain Miner "
            f"ignores, so this life may be unsafe.{continued} Choose with loading.miner."
        )
    if not model.can_fail:
        found.append(
            "No cycle of this loading does any damage, so the part never fails. Check the loads and their unit."
        )
    elif np.exp(model.log_life(Point())) * model.clock.cycles / model.clock.per_mission < 100:
        found.append("The median life is under 100 cycles, where an S-N curve does not apply. Check the loads' unit.")
    if model.sn.curves(Point())["sigma"] < 1e-6 and model.sn.model != "rfl":
        found.append("sn.sigma is 0: every specimen is taken to have the same life, which no metal does.")
    return list(dict.fromkeys(found))
