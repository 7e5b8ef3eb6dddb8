"""Which sites carry the risk of a first crack."""

import numpy as np

from probfat.life.curve import LifeCurve
from probfat.life.initiation.series_model import SeriesModel
from probfat.life.initiation.site_strength import site_strengths
from probfat.life.initiation.weakest_link import Sites, failure_chances
from probfat.life.inputs import Point
from probfat.numerics.arrays import Floats

_LEVEL, _LINES, _PARTS = 2, 12, 3


def risk_shares(curve: LifeCurve, life: float, counts: Floats, is_rough: bool) -> tuple[Floats, float]:
    """Each listed row's share of the hazard, among the parts that have cracked by `life`; and the plain area's."""
    model = curve.model
    assert isinstance(model, SeriesModel)
    log_life, labels = min(float(np.log(life)), model.log_lives(_LEVEL)[-1]), model.surface.labels(_LEVEL)
    shares = np.zeros(labels.max() + 2)
    values, weights = curve.integral.failing_parts(log_life, 1 if is_rough else _LINES, _PARTS)
    for i, weight in enumerate(weights):
        part = {name: np.broadcast_to(column, len(weights))[i : i + 1] for name, column in values.items()}
        hazards = _hazards(model, model.inputs.point(part), log_life)
        shares += weight * hazards / max(hazards.sum(), 1e-300)
    shares /= max(shares.sum(), 1e-300)
    return shares[labels] * counts / np.bincount(labels, counts)[labels], float(shares[-1])


def _hazards(model: SeriesModel, part: Point, log_life: float) -> Floats:
    """Of each cluster, and last of the plain area."""
    at = np.atleast_1d(log_life - np.log(part[model.response.loading.damage_sum]))
    strength = site_strengths(model.response, model.shape_point(part), model.blocks, at, model.centre, _LEVEL)

    def hazards(sites: Sites) -> Floats:
        chances = failure_chances(strength[0][0, 0], strength[1][0, 0], sites, model.log_load(part).item())
        owners = np.unique(sites.rank, return_inverse=True)[1]
        counts = np.bincount(owners, sites.counts)
        return -counts * np.log1p(-np.minimum(np.bincount(owners, sites.counts * chances) / counts, 1 - 1e-12))

    return np.append(hazards(model.surface.sites(part, _LEVEL)), hazards(model.plain).sum() if model.plain else 0.0)
