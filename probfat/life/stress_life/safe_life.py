"""Safe life: failure probability against life from an S-N curve, a mission and Miner's rule."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from probfat import progress
from probfat.calibration.sn.fit import SNFit
from probfat.errors import InputError
from probfat.formatting import life as life_text
from probfat.inference.fitting import checked_seed
from probfat.life.curve import LifeCurve
from probfat.life.inputs import Point
from probfat.life.loads.loading import Loading
from probfat.life.loads.local_stress import RULE_NAMES
from probfat.life.part import Material, Part
from probfat.life.question import Question
from probfat.life.stress_life.damage_sources import DamageSources
from probfat.life.stress_life.miner_model import MinerModel
from probfat.life.stress_life.response import StressResponse
from probfat.life.stress_life.sn_curve import SNCurve

_SIGMAS = 3.0
_CONTINUED = ("haibach", "elementary")


def safe_life(
    sn: SNFit | SNCurve,
    loading: Loading,
    *,
    material: Material | None = None,
    target: Mapping[str, Any] | None = None,
    seed: int | None = None,
    **keys: Any,
) -> LifeCurve:
    """Failure probability against life for a part that repeats one mission, by Miner's rule.

    Parameters
    ----------
    sn : SNFit or SNCurve
        The S-N curve, of any shape.
    loading : Loading
        The mission, with its rules for mean stress and for Miner's sum.
    material : Material, optional
        For a mean-stress rule that needs the ultimate strength.
    target : dict, optional
        A `probability`, a `life` or both, at which the curve is made most accurate.
    seed : int, optional
    **keys
        The study keys of `[part]`: `count`, `survived`, `kt`, `q`, `kf`, `surface_factor` and `size_factor`; and in
        place of `material`, `ultimate` with its unit. Any physical one may be a `Distribution`.

    Returns
    -------
    LifeCurve
        In the unit of the mission's duration, or else in cycles.

    Examples
    --------
    >>> sn = probfat.SNCurve(model="basquin", unit="MPa", beta0=66.292, beta1=-8.496, sigma=0.18)
    >>> gusts = {"amplitude": "400 MPa", "mean": "100 MPa", "cycles": 50}
    >>> flight = probfat.Loading(duration="1 flight", segments=[gusts])
    >>> curve = probfat.safe_life(sn, flight, material=probfat.Material(ultimate="1100 MPa"))
    >>> round(curve.life_at(1e-6), -2)
    18200.0
    """
    if not isinstance(loading, Loading):
        raise InputError("the loading must be a Loading. Read a file with probfat.read_loading.")
    of_material = {key: keys.pop(key) for key in list(keys) if key in Material.model_fields}
    if not isinstance(material, Material | None):
        raise InputError('material: must be a Material, such as probfat.Material(ultimate="900 MPa").')
    if material is not None and of_material:
        raise InputError(f"{min(of_material)}: is given beside material. Move it into the Material.")
    material, part = material or Material(**of_material), Part(**keys)
    question = Question.of_call(loading.clock, part, target)
    return safe_life_curve(SNCurve.of(sn), loading, material, part, question, checked_seed(seed))


def safe_life_curve(
    sn: SNCurve, loading: Loading, material: Material, part: Part, question: Question, seed: int
) -> LifeCurve:
    model = MinerModel(StressResponse.of(sn, loading, material, part))
    with progress.step("Computing failure probabilities"):
        curve = question.curve(model, seed)
        sources = DamageSources.of(model.response)
        if sources.straddles_limit and loading.miner == "original" and not question.survey:
            for variant in _CONTINUED:
                try:
                    curve.variants[variant] = question.aside.curve(model.under(variant), seed)
                except InputError:  # by that rule the part could not have lasted until now
                    continue
        curve.details = {} if question.survey else _details(model, sources)
        curve.assumptions = _assumptions(model)
        curve.warnings += _warnings(curve, model, sources)
    return curve


def top_of_scatter_life(model: MinerModel) -> float:
    """The deterministic life that engineers know: the curve at -3 sigma, every scattering load at +3 sd."""
    best, continued = model.sn.best_estimate(), model.under("elementary")
    loads = [
        source
        for key, source in model.inputs.distributions.items()
        if key == "loading.factor" or key.startswith("loading.segments")
    ]
    moves = _SIGMAS * np.concatenate([np.eye(len(loads)), -np.eye(len(loads))])
    lives = continued.log_life(best.with_scores(dict(zip(loads, moves.T, strict=True))))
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
        "miner": model.response.variant,
        "lumping": model.binning.to_dict(),
    }


def _assumptions(model: MinerModel) -> list[str]:
    stress, sn, found = model.stress, model.sn, []
    if sn.fitted:
        found += sn.fitted.reading.named(sn.fitted.reading.assumptions)
    elif not sn.given("ratio"):
        found.append("The S-N curve was taken to hold for fully reversed loading, R = -1 (sn.ratio overrides).")
    found += stress.loading.assumptions()
    if stress.rule != "none" and (stress.nominal.mean < 0).any():
        credit = "lengthens life" if stress.compression_credit and stress.rule != "gerber" else "earns no credit"
        found.append(f"Under {RULE_NAMES[stress.rule]}, a compressive mean {credit} (loading.compression_credit).")
    if stress.loading.miner != "original" and sn.is_straight:
        name = sn.shape.title or type(sn.shape).__name__
        found.append(f'A {name} curve has no fatigue limit, so miner = "{stress.loading.miner}" changes nothing.')
    return found + model.binning.assumptions() + model.inputs.assumptions()


def _warnings(curve: LifeCurve, model: MinerModel, sources: DamageSources) -> list[str]:
    stress = model.stress
    found = [*model.inputs.warnings(), *stress.loading.warnings(), *stress.warnings(), *stress.part.warnings()]
    found += [*sources.warnings(), *model.binning.warnings()]
    if sources.straddles_limit and model.response.variant == "original":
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
    if not model.sn.has_scatter:
        scatter = model.sn.shape.scatters[0]
        found.append(f"sn.{scatter} is 0: every specimen is taken to have the same life, which no metal does.")
    return list(dict.fromkeys(found))
