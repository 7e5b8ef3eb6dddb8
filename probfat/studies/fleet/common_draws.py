"""Draws of what is not known, the same for every part of a fleet, so that parts can be combined within each.

The draws depend on the seed and on the shared fits and inputs, and on no part's own loads or damage. A part's result
therefore stays good whatever happens to the others.
"""

import hashlib
import io
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from probfat.inference.fit import Fit
from probfat.inference.priors import SCORE
from probfat.life.inputs import Inputs
from probfat.numerics.arrays import Floats, Integers, normalised, stratified_choice
from probfat.uncertainty.distributions import Distribution
from probfat.uncertainty.draws import Draws
from probfat.uncertainty.surrogate import Surrogate, spread_choice

_COUNT = 600
_VALUE = "value"


class Unknown(NamedTuple):
    key: str
    source: Fit | Distribution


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
        fits = {name: source for name, (_, source) in shared.items() if isinstance(source, Fit)}
        others = {name: source for name, (_, source) in shared.items() if isinstance(source, Distribution)}
        pool = Inputs(others, fits).pool(seed)
        coordinates = {
            name: np.column_stack(
                [column for key, column in pool.values.items() if key.startswith(name) and key.endswith(SCORE)]
            )
            for name in shared
        }
        kept, inclusion = spread_choice(np.hstack(list(coordinates.values())), pool.weights, _COUNT)
        values = {
            name: {key: pool.values[f"{name}:{key}"][kept] for key in fit.draws.values} for name, fit in fits.items()
        }
        values |= {name: {_VALUE: pool.values[name][kept]} for name in others}
        weights = pool.weights[kept] / inclusion
        return cls(seed, values, weights / weights.sum(), kept, pool.weights, coordinates)

    @property
    def name(self) -> str:
        return _name(json.dumps([self.seed, list(self.values)]).encode())

    def covers(self, names: Collection[str]) -> bool:
        return all(name in self.values for name in names)

    def of_inputs(self, inputs: Inputs) -> Draws:
        """Of all that a part does not know, named as in its own `Inputs.space`."""
        values: dict[str, Floats] = {}
        # One at a time, since a part may have the same fit under two keys.
        alone = [Inputs({}, {key: fit}) for key, fit in inputs.fits.items()] + [Inputs(inputs.distributions, {})]
        for name, (key, source) in (entry for one in alone for entry in unknowns_of(one).items()):
            drawn = self.values.get(name) or self._bulk_of(name, source)
            values |= {key if part == _VALUE else f"{key}:{part}": column for part, column in drawn.items()}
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
        arrays |= {f"{name} {key}": column for name, drawn in self.values.items() for key, column in drawn.items()}
        layout = json.dumps([self.seed, {name: list(drawn) for name, drawn in self.values.items()}])
        buffer = io.BytesIO()
        np.savez(buffer, layout=layout, **arrays | dict(self.coordinates))  # type: ignore[arg-type]
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "CommonDraws":
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            seed, layout = json.loads(file["layout"].item())
            values = {name: {key: file[f"{name} {key}"] for key in keys} for name, keys in layout.items()}
            arrays = file["weights"], file["kept"], file["pool_weights"]
            return cls(seed, values, *arrays, {name: file[name] for name in layout})

    def _surrogate(self, names: Collection[str]) -> Surrogate | None:
        key = tuple(name for name in self.values if name in names)
        if key and key not in self._surrogates:
            coordinates = np.hstack([self.coordinates[name] for name in key])
            self._surrogates[key] = Surrogate.of(coordinates, self.pool_weights, self.kept, self.weights)
        return self._surrogates.get(key)

    def _bulk_of(self, name: str, source: Fit | Distribution) -> dict[str, Floats]:
        order = np.random.default_rng([self.seed, int(name, 16)]).permutation(len(self))
        if isinstance(source, Distribution):
            return {_VALUE: source.at_score(special.ndtri((order + 0.5) / len(self)))}
        index = stratified_choice(source.draws.weights, len(self))[order]
        return {parameter: column[index] for parameter, column in source.draws.values.items()}


def _name(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
