"""Draws of what is not known, the same for every part of a fleet, so that parts can be combined within each.

The draws depend on the seed and on the shared fits and inputs, and on no part's own loads or damage. A part's result
therefore stays good whatever happens to the others.
"""

import hashlib
import io
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from probfat.inference.fit import Fit
from probfat.life.inputs import Drawn, Inputs
from probfat.numerics.arrays import Floats, Integers, normalised
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Draws, importance_scores, paired
from probfat.uncertainty.integrator.surrogate import Surrogate, spread_choice
from probfat.uncertainty.resampling import stratified_choice

_COUNT = 600


class Unknown(NamedTuple):
    key: str
    source: Drawn | Distribution


def unknowns_of(inputs: Inputs) -> dict[str, Unknown]:
    """By names that are equal where two parts have the same posterior, or the same distribution under the same key."""
    return {_name_of(unknown): unknown for unknown in _unknowns(inputs)}


@dataclass(frozen=True, eq=False)
class CommonDraws:
    """`values` are of the shared unknowns, by name: the index of a posterior's draw, or a normal score.

    They are the draws `kept` of a larger pool that reaches the tail. Any other unknown gets draws that follow its
    bulk only.
    """

    seed: int
    values: Mapping[str, Floats]
    weights: Floats
    kept: Integers
    pool_weights: Floats
    coordinates: Mapping[str, Floats]

    _surrogates: dict[tuple[str, ...], Surrogate] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.weights)

    @classmethod
    def of(cls, shared: Mapping[str, Unknown], seed: int) -> "CommonDraws":
        if not shared:
            even = np.full(_COUNT, 1 / _COUNT)
            return cls(seed, {}, even, np.arange(_COUNT), even, {})
        rng = np.random.default_rng(seed)
        drawn = {name: source for name, (_, source) in shared.items() if isinstance(source, Drawn)}
        others, sets = (
            [name for name in shared if name not in drawn],
            [source.draws.weights for source in drawn.values()],
        )
        if others:
            scores, weights = importance_scores(len(others), rng)
            sets.append(weights)
        indices, pool_weights = paired(sets, rng)
        pool = dict(zip(drawn, indices, strict=False)) | {name: scores[indices[-1], i] for i, name in enumerate(others)}
        coordinates = {
            name: drawn[name].coordinates[pool[name]] if name in drawn else pool[name][:, None] for name in shared
        }
        kept, inclusion = spread_choice(np.hstack(list(coordinates.values())), pool_weights, _COUNT)
        weights = pool_weights[kept] / inclusion
        values = {name: column[kept] for name, column in pool.items()}
        return cls(seed, values, weights / weights.sum(), kept, pool_weights, coordinates)

    @property
    def name(self) -> str:
        return _name(json.dumps([self.seed, list(self.values), self.kept.tolist()]).encode())

    def covers(self, names: Collection[str]) -> bool:
        return all(name in self.values for name in names)

    def of_inputs(self, inputs: Inputs) -> Draws:
        """Of all that a part does not know, named as in its own `Inputs.space`."""
        values: dict[str, Floats] = {}
        for unknown in _unknowns(inputs):  # posteriors come first, and may set a distribution's parameters
            name, (key, source) = _name_of(unknown), unknown
            common = self.values[name] if name in self.values else self._bulk_of(name, source)
            if isinstance(source, Drawn):
                values |= source.draws.at(common)
            else:
                values[key] = inputs.point(values).given(source).at_score(common)
        return Draws(values, self.weights)

    def weights_after(self, log_evidence: Floats) -> Floats:
        return normalised(np.log(self.weights) + log_evidence)

    def average(self, each: Floats, log_evidence: Floats, names: Collection[str] | None = None) -> tuple[float, float]:
        """The predictive value of a probability that depends on the unknowns `names`, and its relative error."""
        if np.ptp(each) == 0:
            return float(each[0]), 0.0
        few = Draws({}, self.weights_after(log_evidence))
        value = float(few.weights @ each)
        # The draws are spread evenly, so neighbours tell their error.
        error = float(np.linalg.norm(np.diff(few.weights * (each / value - 1))) / np.sqrt(2)) if value else 0.0
        if 0 < value < 0.5 and (surrogate := self._surrogate(self.values if names is None else names)):
            evidence = np.exp(log_evidence - min(log_evidence.max() + 1, 0)) if np.ptp(log_evidence) > 1e-9 else None
            above, one = surrogate.mean(each if evidence is None else each * evidence, self.pool_weights)
            below, other = (1.0, 0.0) if evidence is None else surrogate.mean(evidence, self.pool_weights)
            if above > 0 and below > 0 and np.hypot(one, other) < error:
                return min(above / below, 1.0), float(np.hypot(one, other))
        return min(value, 1.0), error

    def to_bytes(self) -> bytes:
        arrays = {key: getattr(self, key) for key in ("weights", "kept", "pool_weights")}
        arrays |= {f"{name} values": column for name, column in self.values.items()}
        layout = json.dumps([self.seed, list(self.values)])
        buffer = io.BytesIO()
        np.savez(buffer, layout=layout, **arrays | dict(self.coordinates))  # type: ignore[arg-type]
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "CommonDraws":
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            seed, layout = json.loads(file["layout"].item())
            values = {name: file[f"{name} values"] for name in layout}
            arrays = file["weights"], file["kept"], file["pool_weights"]
            return cls(seed, values, *arrays, {name: file[name] for name in layout})

    def _surrogate(self, names: Collection[str]) -> Surrogate | None:
        key = tuple(name for name in self.values if name in names)
        if key and key not in self._surrogates:
            coordinates = np.hstack([self.coordinates[name] for name in key])
            self._surrogates[key] = Surrogate.of(coordinates, self.pool_weights, self.kept, self.weights)
        return self._surrogates.get(key)

    def _bulk_of(self, name: str, source: Drawn | Distribution) -> Floats:
        order = np.random.default_rng([self.seed, int(name, 16)]).permutation(len(self))
        if isinstance(source, Distribution):
            return special.ndtri((order + 0.5) / len(self))
        return stratified_choice(source.draws.weights, len(self))[order]


def _unknowns(inputs: Inputs) -> list[Unknown]:
    known = [Unknown(key, source) for key, source in inputs.independent.items() if source.kind == "knowledge"]
    return [*(Unknown(source.key, source) for source in inputs.drawn), *known]


def _name_of(unknown: Unknown) -> str:
    key, source = unknown
    if isinstance(source, Distribution):
        return _name(f"{key} {source.family} {' '.join(f'{value:.12g}' for value in source.pair)}".encode())
    return _digest_of(source.origin.draws if isinstance(source.origin, Fit) else source.origin)


@lru_cache(maxsize=8)
def _digest_of(draws: Draws) -> str:
    return _name(b"".join(array.tobytes() for array in (draws.weights, *map(draws.values.get, sorted(draws.values)))))  # type: ignore[union-attr]


def _name(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
