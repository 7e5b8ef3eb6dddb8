"""Draws of what is not known, the same for every part of a fleet, so that parts can be combined within each.

The draws depend on the seed and on the shared fits and inputs, and on no part's own loads or damage. A part's result
therefore stays good whatever happens to the others.
"""

import hashlib
import io
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from probfat.distributions import Distribution
from probfat.inference.fit import Fit
from probfat.inference.priors import SCORE
from probfat.life.inputs import Inputs, Point
from probfat.life.knowledge import Knowledge
from probfat.numerics.arrays import Floats, Integers, effective_count, normalised, stratified_choice
from probfat.numerics.control_variate import ControlVariate, whitened

_COUNT = 600
_BULK_SHARE = 0.4
_VALUE = "value"


class Unknown(NamedTuple):
    key: str
    source: Fit | Distribution


class Average(NamedTuple):
    """The errors are relative: that of all the draws there are, and that of using only the common ones."""

    value: float
    from_drawing: float
    from_thinning: float
    carrying: float

    @property
    def error(self) -> float:
        return float(np.hypot(self.from_drawing, self.from_thinning))


def unknowns_of(inputs: Inputs) -> dict[str, Unknown]:
    """By names that are equal where two parts have the same fit, or the same distribution under the same key."""
    found = {}
    for key, fit in inputs.fits.items():
        if fit.is_posterior:
            arrays = [fit.draws.weights, *(fit.draws.values[name] for name in sorted(fit.draws.values))]
            found[_name(b"".join(array.tobytes() for array in arrays))] = Unknown(key, fit)
    for key, source in inputs.distributions.items():
        if source.kind == "knowledge":
            pair = " ".join(f"{value:.12g}" for value in source.pair)
            found[_name(f"{key} {source.family} {pair}".encode())] = Unknown(key, source)
    return found


@dataclass(frozen=True, eq=False)
class CommonDraws:
    """`values` are of the shared unknowns, by name. They are the draws `kept` of a larger pool that reaches the tail.

    Any other unknown gets draws that follow its bulk only.
    """

    seed: int
    values: Mapping[str, Mapping[str, Floats]]
    weights: Floats
    inclusion: Floats
    kept: Integers
    pool_weights: Floats
    coordinates: Mapping[str, Floats]

    _variates: dict[tuple[str, ...], ControlVariate] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.weights)

    @classmethod
    def of(cls, shared: Mapping[str, Unknown], seed: int) -> "CommonDraws":
        from scipy.spatial import KDTree

        if not shared:
            even = np.full(_COUNT, 1 / _COUNT)
            return cls(seed, {}, even, np.ones(_COUNT), np.arange(_COUNT), even, {})
        fits = {name: own.source for name, own in shared.items() if isinstance(own.source, Fit)}
        others = {name: own.source for name, own in shared.items() if isinstance(own.source, Distribution)}
        pool = Knowledge.of(Inputs(others, fits), np.random.default_rng(seed), with_scores=True)
        coordinates = {name: _coordinates(own.source, pool.point) for name, own in shared.items()}
        numbered = Knowledge(Point({"draw": np.arange(len(pool))}), pool.weights, pool.inclusion)
        importance = _BULK_SHARE * pool.weights + (1 - _BULK_SHARE) / len(pool)
        # In a tree's order neighbours lie close, so draws kept evenly along it spread evenly in every direction.
        tree = KDTree(whitened(np.hstack(list(coordinates.values())), pool.weights), leafsize=2)
        few = numbered.thinned(_COUNT, importance, tree.indices)
        kept = few.point.values["draw"]
        values = {name: {key: pool.point[fit][key][kept] for key in fit.draws.values} for name, fit in fits.items()}
        values |= {name: {_VALUE: pool.point[source][kept]} for name, source in others.items()}
        return cls(seed, values, few.weights, few.inclusion, kept, pool.weights, coordinates)

    @property
    def name(self) -> str:
        return _name(json.dumps([self.seed, list(self.values)]).encode())

    def covers(self, names: Collection[str]) -> bool:
        return all(name in self.values for name in names)

    def knowledge_for(self, inputs: Inputs) -> Knowledge:
        """One draw, if nothing is unknown."""
        if not inputs.has_knowledge:
            return Knowledge(Point(), np.ones(1), np.ones(1))
        values: dict[Any, Any] = {}
        # One at a time, since a part may have the same fit under two keys.
        alone = [Inputs({}, {key: fit}) for key, fit in inputs.fits.items()] + [Inputs(inputs.distributions, {})]
        for name, (_, source) in (entry for own in alone for entry in unknowns_of(own).items()):
            drawn = self.values.get(name) or self._bulk_of(name, source)
            values[source] = drawn if isinstance(source, Fit) else drawn[_VALUE]
        return Knowledge(Point(values), self.weights, self.inclusion)

    def weights_after(self, log_evidence: Floats) -> Floats:
        return normalised(np.log(self.weights) + log_evidence)

    def average(self, each: Floats, log_evidence: Floats, names: Collection[str] | None = None) -> Average:
        """The predictive value of a probability that is given for each draw, and depends on the unknowns `names`."""
        if np.ptp(each) == 0:
            return Average(float(each[0]), 0.0, 0.0, np.inf)
        weights = self.weights_after(log_evidence)
        value = float(weights @ each)
        drawing, thinning = np.sqrt(Knowledge(Point(), weights, self.inclusion).relative_variances(each, weights))
        carrying = effective_count(weights * each * np.sqrt(self.inclusion))
        if value > 0 and (variate := self._variate(self.values if names is None else names)):
            evidence = np.exp(log_evidence - min(log_evidence.max() + 1, 0)) if np.ptp(log_evidence) > 1e-9 else None
            above, error = variate.mean(each if evidence is None else each * evidence)
            below, other = (1.0, 0.0) if evidence is None else variate.mean(evidence)
            if above > 0 and below > 0 and (left := np.hypot(error / above, other / below)) < thinning:
                value, thinning = above / below, left
        return Average(min(value, 1.0), float(drawing), float(thinning), carrying)

    def to_bytes(self) -> bytes:
        arrays = {key: getattr(self, key) for key in ("weights", "inclusion", "kept", "pool_weights")}
        arrays |= {f"{name} {key}": own for name, drawn in self.values.items() for key, own in drawn.items()}
        layout = json.dumps([self.seed, {name: list(drawn) for name, drawn in self.values.items()}])
        buffer = io.BytesIO()
        np.savez(buffer, layout=layout, **arrays | dict(self.coordinates))  # type: ignore[arg-type]
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "CommonDraws":
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            seed, layout = json.loads(file["layout"].item())
            values = {name: {key: file[f"{name} {key}"] for key in keys} for name, keys in layout.items()}
            arrays = file["weights"], file["inclusion"], file["kept"], file["pool_weights"]
            return cls(seed, values, *arrays, {name: file[name] for name in layout})

    def _variate(self, names: Collection[str]) -> ControlVariate | None:
        key = tuple(name for name in self.values if name in names)
        if key and key not in self._variates:
            coordinates = np.hstack([self.coordinates[name] for name in key])
            self._variates[key] = ControlVariate.of(coordinates, self.pool_weights, self.kept, self.weights)
        return self._variates.get(key)

    def _bulk_of(self, name: str, source: Fit | Distribution) -> dict[str, Floats]:
        order = np.random.default_rng([self.seed, int(name, 16)]).permutation(len(self))
        if isinstance(source, Distribution):
            return {_VALUE: source.at_score(special.ndtri((order + 0.5) / len(self)))}
        index = stratified_choice(source.draws.weights, len(self))[order]
        return {parameter: own[index] for parameter, own in source.draws.values.items()}


def _coordinates(source: Fit | Distribution, point: Point) -> Floats:
    if isinstance(source, Distribution):
        return np.clip(source.score_of(point[source]), -9, 9)[:, None]
    # The sampler's own coordinates are those in which the posterior is most nearly round.
    columns = point[source]
    scores = sorted(own for own in columns if own.endswith(SCORE)) or sorted(source.draws.values)
    return np.column_stack([columns[own] / (columns[own].std() or 1) for own in scores])


def _name(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
