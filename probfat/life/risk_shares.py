"""Which spots carry the risk of a first crack."""

import numpy as np
from scipy import special

from probfat.life.curve import LifeCurve
from probfat.life.inputs import Point
from probfat.life.propagation import is_surveying
from probfat.life.series_model import SeriesModel
from probfat.life.spot_strength import spot_strengths
from probfat.life.weakest_link import Spots, failure_chances
from probfat.numerics.arrays import Floats, stratified_choice

_LEVEL, _DRAWS, _PARTS = 2, 8, 3


def risk_shares(curve: LifeCurve, life: float, counts: Floats) -> tuple[Floats, float]:
    """Each listed row's share of the hazard, among the parts that have cracked by `life`; and the plain area's."""
    model, knowledge = curve.model, curve.propagation.knowledge
    assert isinstance(model, SeriesModel)
    log_life, labels = min(float(np.log(life)), model.log_lives(_LEVEL)[-1]), model.surface.labels(_LEVEL)
    lines, shares = model.lines(1), np.zeros(labels.max() + 2)
    carried = curve.weights * np.maximum(special.ndtr(curve.propagation.scores(log_life)), 1e-300)
    draws = 1 if is_surveying() else _DRAWS  # a survey uses the shares only to choose its warnings
    for draw, times in zip(*np.unique(stratified_choice(carried, draws), return_counts=True), strict=True):
        point = lines.point(knowledge.point.indexed(np.array([draw])))
        scores = model.conditional_scores(point, 1)(log_life, lines.shape)
        weights = special.softmax(special.log_ndtr(scores) - lines.along**2 / 2 + np.log(lines.weights)[:, None])
        parts = point.flattened()[1]
        for part, repeats in zip(
            *np.unique(stratified_choice(weights.ravel(), _PARTS), return_counts=True), strict=True
        ):
            hazards = _hazards(model, parts.indexed(np.array([part])), log_life)
            shares += times * repeats * hazards / max(hazards.sum(), 1e-300)
    shares /= max(shares.sum(), 1e-300)
    return shares[labels] * counts / np.bincount(labels, counts)[labels], float(shares[-1])


def _hazards(model: SeriesModel, part: Point, log_life: float) -> Floats:
    """Of each cluster, and last of the plain area."""
    at = np.atleast_1d(log_life - np.log(part[model.response.loading.damage_sum]))
    strength = spot_strengths(model.response, model.shape_point(part), model.blocks, at, model.centre, _LEVEL)

    def hazards(spots: Spots) -> Floats:
        chances = failure_chances(strength[0][0, 0], strength[1][0, 0], spots, model.log_load(part).item())
        owners = np.unique(spots.rank, return_inverse=True)[1]
        counts = np.bincount(owners, spots.counts)
        return -counts * np.log1p(-np.minimum(np.bincount(owners, spots.counts * chances) / counts, 1 - 1e-12))

    return np.append(hazards(model.surface.spots(part, _LEVEL)), hazards(model.plain).sum() if model.plain else 0.0)
