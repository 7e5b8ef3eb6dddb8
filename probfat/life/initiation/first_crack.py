"""First cracking of a corroded, rough or smooth surface: from its sites and its curve to a LifeCurve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from probfat import progress
from probfat.errors import InputError, located
from probfat.formatting import life as life_text
from probfat.formatting import number
from probfat.life.curve import LifeCurve
from probfat.life.initiation.cell_surface import CellSurface
from probfat.life.initiation.fixed_surface import FixedSurface
from probfat.life.initiation.gradients import StressGradient, case_of_segments, equivalent_factors
from probfat.life.initiation.notch_surface import NotchSurface
from probfat.life.initiation.risk_shares import risk_shares
from probfat.life.initiation.series_model import SeriesModel
from probfat.life.initiation.strain_response import StrainResponse
from probfat.life.inputs import Point
from probfat.life.question import Question
from probfat.life.stress_life.damage_sources import DamageSources
from probfat.life.stress_life.response import Response, StressResponse
from probfat.numerics.arrays import Floats

_NAMED = 10
_SHOWN = ("x", "y", "width", "height", "depth", "radius", "kt", "roughness")

Listed = NotchSurface | CellSurface


def series_model(
    response: Response, listed: Listed | None, gradients: Sequence[StressGradient], coupons: float | None, seed: int
) -> SeriesModel:
    """`coupons` is the plain area, counted in test coupons."""
    plain = FixedSurface(np.zeros(1), np.array([coupons or 1.0]))
    if gradients:
        with located("gradients"):
            listed, plain = _under_gradients(response, listed, gradients, coupons)
    extra = plain.sites(Point(), 0) if listed and coupons else None
    model = SeriesModel(response, listed or plain, extra, seed)
    if isinstance(response, StrainResponse):
        return replace(model, response=replace(response, rising=response.rising_share(_typical_centre(model))))
    return model


def initiation(model: SeriesModel, question: Question) -> LifeCurve:
    """The curve of first cracking. Its `spots` have a column for each thing known of the listed sites, in mm."""
    response, surface = model.response, model.surface
    sources, warnings = DamageSources.of(response, _typical_centre(model)), _stress_warnings(model)
    with progress.step("Computing the chance of a first crack"):
        curve = question.curve(model, model.seed)
        curve.details = {"lumping": model.binning.to_dict(), "miner": response.variant}
        if sources.straddles_limit and response.variant == "original":
            continued = replace(model, response=replace(response, variant="elementary"))  # type: ignore[type-var]
            warnings += _add_variant(curve, "elementary", continued, question)
        if isinstance(surface, CellSurface) and not question.survey:
            _add_stacked_bound(curve, model, surface, question)
        curve.spots = _ranked_sites(curve, surface, question) if isinstance(surface, Listed) else {}
    curve.assumptions = [
        *model.inputs.assumptions(),
        *response.loading.assumptions(),
        *model.binning.assumptions(),
        *_assumptions(model),
    ]
    warnings += [*response.loading.warnings(), *response.part.warnings(), *sources.warnings()]
    curve.warnings += [*model.inputs.warnings(), *warnings, *model.binning.warnings(), *_life_warnings(curve)]
    return curve


def _typical_centre(model: SeriesModel) -> float:
    """ln of the largest typical factor. `centre` also allows for scatter."""
    surface = model.surface
    return (
        float(np.log(surface.notch_factors * surface.columns["kg"]).max())
        if isinstance(surface, Listed)
        else model.centre
    )


def _under_gradients(
    response: Response, listed: Listed | None, gradients: Sequence[StressGradient], coupons: float | None
) -> tuple[Listed | None, FixedSurface]:
    cases = case_of_segments(gradients, len(response.loading.segments))

    def equivalent(places: Any, names: Floats, log_factors: Floats) -> Floats:
        by_case = np.column_stack([gradient.factors(places, names) for gradient in gradients])
        return equivalent_factors(response, by_case[:, cases], log_factors)

    if listed is not None:
        kg = equivalent(listed.columns, listed.columns["name"], np.log(listed.notch_factors))
        listed = replace(listed, columns={**listed.columns, "kg": kg})
    if listed is not None and not coupons:
        return listed, FixedSurface(np.zeros(1), np.ones(1))
    if not coupons:
        raise InputError("a smooth part under a map needs part.area, and the curve's coupon_area. Add them.")
    places = max(gradients, key=lambda gradient: len(gradient.map.places)).even_places()
    count = len(next(iter(places.values())))
    kg = equivalent(places, np.full(count, "the plain area"), np.zeros(count))
    return listed, FixedSurface(np.log(kg), np.full(count, coupons / count))


def _add_variant(curve: LifeCurve, name: str, model: SeriesModel, question: Question) -> list[str]:
    warning = (
        "At the worst site the spectrum straddles the fatigue limit. Large cycles let smaller ones do damage, which "
        "plain Miner ignores, so this life may be unsafe."
    )
    try:
        curve.variants[name] = question.aside.curve(model, model.seed)
    except InputError:  # by that rule the part could not have lasted until now
        return [warning]
    both = curve, curve.variants[name]
    lives = np.array([[curve.predictive_life(p) for p in (0.5, question.probability or 1e-3)] for curve in both])
    if (lives[1] >= 0.99 * lives[0]).all():
        del curve.variants[name]
        return []
    median = life_text(curve.variants[name].median_life, curve.life_unit)
    return [f"{warning} With the curve continued, the median is {median}. Choose with loading.miner."]


def _add_stacked_bound(curve: LifeCurve, model: SeriesModel, cells: CellSurface, question: Question) -> None:
    factors, surface = cells.stacked_bound()
    other = replace(question.aside, survived=0.0).curve(replace(model, surface=surface), model.seed)
    curve.details |= {"stacked_bound_kf": factors.max(), "stacked_bound_median_life": other.median_life}
    if not question.survived:
        curve.variants["stacked bound"] = other


def _ranked_sites(curve: LifeCurve, surface: Listed, question: Question) -> dict[str, np.ndarray]:
    columns = surface.columns
    life = question.life or curve.predictive_life(question.probability or 0.5)
    # A survey uses the shares only to choose its warnings.
    shares, plain = risk_shares(curve, max(life, 1e-9), columns["count"], is_rough=bool(question.survey))
    sites = {name: columns[name] for name in ("name", "count", *_SHOWN) if name in columns}
    sites |= {"optical": surface.optical} if isinstance(surface, CellSurface) and surface.estimate else {}
    sites |= {"kf": surface.notch_factors, "kg": columns["kg"], "share": shares}
    order = np.lexsort((-surface.severity, -shares.round(12)))
    sites = {name: column[order] for name, column in sites.items()}
    noun = "notches" if isinstance(surface, NotchSurface) else "cells"
    curve.details |= {
        noun: columns["count"].sum(),
        f"critical_{noun}": [
            {name: column[i] for name, column in sites.items()} for i in range(min(len(order), _NAMED))
        ],
        "kf_max": surface.notch_factors.max(),
        "plain_area_share": plain,
        "shares_at_life": life,
    }
    return sites


def _stress_warnings(model: SeriesModel) -> list[str]:
    """An S-N curve's own checks, at the worst site. A mean stress above the ultimate strength is refused."""
    response = model.response
    if not isinstance(response, StressResponse):
        return []
    factor = float(np.exp(_typical_centre(model)) * response.part.notch_factor(Point()))
    return replace(response.stress, part=response.part.model_copy(update={"kt": None, "kf": factor})).warnings()


def _assumptions(model: SeriesModel) -> list[str]:
    response, found = model.response, []
    if isinstance(response, StrainResponse):
        if response.loading.rule != "none":
            found.append("Local stress and strain are by Neuber's rule, and mean stress by Smith-Watson-Topper.")
        if len(response.loading.spectrum(Point()).cycles) > 1:
            found.append(
                "Small loops hang where the signal's order puts them at the worst site."
                if response.loading.joined_signal() is not None
                else "Small loops hang on the rising branch of the mission's outer loop, which is the safe side."
            )
    return found


def _life_warnings(curve: LifeCurve) -> list[str]:
    if not curve.model.can_fail:
        return ["No cycle of this loading does any damage, so the part never cracks. Check the loads and their unit."]
    cycles = curve.median_life * curve.model.clock.cycles / curve.model.clock.per_mission
    short = f"The median life is {number(cycles, 2)} cycles, too short for a fatigue curve. Check the units."
    return [short] * (cycles < 100)
