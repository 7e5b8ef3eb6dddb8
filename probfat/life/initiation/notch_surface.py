"""A surface's notches as sites: each one's Kf from its shape, with the scatter of q and the errors of measuring."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from probfat.io.scans.notch_lists import SIZES
from probfat.life.initiation.weakest_link import Sites
from probfat.life.inputs import Inputs, Point
from probfat.life.parameters import Parameters
from probfat.mechanics.notch_sensitivity import FORMS, beta_shapes, sensitivity
from probfat.numerics.arrays import Floats, Integers
from probfat.numerics.clusters import cluster, cluster_means
from probfat.surface.notch_metric import notch_kt, root_radius
from probfat.uncertainty.distributions import Distribution

MEASURES = (*SIZES, "kt", "radius")

_SCORES = np.linspace(-5.5, 9.5, 21)
_LEAST_SHARE = 0.25  # of a measured size, which no error takes away
_TELLING_SCORE = 2.0
_UNBINNED = 4


@dataclass(frozen=True, eq=False)
class NotchSurface:
    """`columns` hold kt, radius, kg, count and perhaps the sizes, in mm.

    `common_errors` are shared by all notches; `own_errors` are standard deviations of each notch's own.
    """

    columns: Mapping[str, Floats]
    model: str
    form: str
    parameters: Parameters
    common_errors: Mapping[str, Distribution] = field(default_factory=dict)
    own_errors: Mapping[str, float] = field(default_factory=dict)

    common = None
    _clusters: dict[int, tuple[Integers, dict[str, Floats]]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def inputs(self) -> Inputs:
        errors = {f"notches.common_error.{name}": error for name, error in self.common_errors.items()}
        return self.parameters.inputs | Inputs(errors, {})

    @cached_property
    def notch_factors(self) -> Floats:
        """Typical, and before any stress gradient."""
        return 1 + self._excess(self.columns, self.parameters.typical, {})

    @cached_property
    def severity(self) -> Floats:
        values, excess = self.parameters.typical, self.notch_factors - 1
        if self.model == "beta-peterson":
            excess = np.minimum(excess + _TELLING_SCORE * values["sigma_half"] * excess, self.columns["kt"] - 1)
        elif self.model == "extreme-value":
            excess = excess * np.exp(_TELLING_SCORE * values["sigma"])
        by_errors = np.linalg.norm(self._error_slopes(self.columns), axis=-1) if self.own_errors else 0.0
        return np.log1p(excess * np.exp(_TELLING_SCORE * by_errors)) + np.log(self.columns["kg"])

    def binned(self, bins: int) -> "NotchSurface":
        """As the equivalent stress riser method has it: all but the worst few Kf at the middles of even bins."""
        excess = self.notch_factors - 1
        rest = np.argsort(-excess, kind="stable")[_UNBINNED:]
        moved = excess.copy()
        if len(rest) and (width := np.ptp(excess[rest]) / bins):
            least = excess[rest].min()
            moved[rest] = least + width * (np.minimum((excess[rest] - least) // width, bins - 1) + 0.5)
        return replace(self, columns={**self.columns, "kt": 1 + (self.columns["kt"] - 1) * moved / excess})

    def labels(self, level: int) -> Integers:
        return self._clustered(level)[0]

    def sites(self, point: Point, level: int) -> Sites:
        notches, wide = self._clustered(level)[1], point.indexed((..., None, None))
        values, errors = self.parameters.at(wide), {name: wide[error] for name, error in self.common_errors.items()}
        counts, owners, density = notches["count"], np.arange(len(notches["count"])), None
        if self.own_errors:
            scores, shares = self._error_scores(notches, level)
            owners, counts = np.repeat(owners, len(shares)), np.outer(counts, shares).ravel()
            for i, name in enumerate(MEASURES):
                errors[name] = errors.get(name, 0.0) + self.own_errors.get(name, 0.0) * scores[..., i]
        rows = {name: column[owners, None] for name, column in notches.items()}
        excess = self._excess(rows, values, errors)
        if self.model == "beta-peterson":
            kt, radius = _with_errors(rows, errors)
            q, density = _beta_nodes(sensitivity(radius, values["alpha"], FORMS[self.form]), values, level)
            excess = (kt - 1) * q
        elif self._scatters:
            excess = excess * np.exp(np.maximum(values["sigma"], 0) * _SCORES if self.model == "extreme-value" else 0)
            density = -0.5 * _SCORES**2
        sites = Sites.of(np.log1p(excess) + np.log(rows["kg"]), counts, density)
        return sites._replace(rank=(np.cumsum(notches["count"]) - notches["count"])[owners] * 1.0)

    @property
    def _scatters(self) -> bool:
        return self.model != "log-peterson" or bool(self.own_errors)

    def _excess(self, notches: Mapping[str, Floats], values: Mapping, errors: Mapping[str, Floats]) -> Floats:
        """Kf - 1 by the curve of q alone."""
        kt, radius = _with_errors(notches, errors)
        return (kt - 1) * sensitivity(radius, values["alpha"], FORMS[self.form])

    def _error_slopes(self, notches: Mapping[str, Floats]) -> Floats:
        """[notch, measure]: the change of ln(Kf - 1) for one standard deviation of each error."""

        def moved(name: str, sign: float) -> Floats:
            errors = {name: sign * self.own_errors.get(name, 0.0)}
            return np.log(self._excess(notches, self.parameters.typical, errors))  # type: ignore[arg-type]

        return np.stack([(moved(name, 1) - moved(name, -1)) / 2 for name in MEASURES], axis=-1)

    def _error_scores(self, notches: Mapping[str, Floats], level: int) -> tuple[Floats, Floats]:
        """[row, node, measure], for several rows of each notch, and those rows' shares.

        The errors run along the line on which Kf rises fastest. Where q scatters too, it takes the nodes.
        """
        slopes = self._error_slopes(notches) + 1e-12
        along = slopes / np.linalg.norm(slopes, axis=-1, keepdims=True)
        if self.model != "log-peterson":
            steps = np.linspace(-3.5, 6.5, 6 if level == 0 else 11 if level < 3 else 21)
            shares = np.exp(-0.5 * steps**2)
            return (along[:, None] * steps[:, None]).reshape(-1, 1, len(MEASURES)), shares / shares.sum()
        across = np.pad(np.linalg.svd(along[:, None, : len(SIZES)])[2][:, 1:], [(0, 0), (0, 0), (0, 2)])
        offsets = np.sqrt(2) * np.concatenate([across, -across], axis=1)
        scores = offsets[:, :, None] + _SCORES[:, None] * along[:, None, None]
        return scores.reshape(-1, len(_SCORES), len(MEASURES)), np.full(4, 0.25)

    def _clustered(self, level: int) -> tuple[Integers, dict[str, Floats]]:
        if level not in self._clusters:
            columns, counts = self.columns, self.columns["count"]
            logs = {name: np.log(columns[name] - (name == "kt")) for name in (*MEASURES, "kg") if name in columns}
            # Notches that are alike now may differ under another alpha, another scatter or an error.
            others = ["radius", "kg", *(SIZES if self.own_errors or self.common_errors else ())]
            features = [self.severity, *(0.04 * logs[name] for name in others if name in logs)]
            most = (32, 128, 256, 512)[min(level, 3)] * (1 if self._scatters else 4) // (1 + bool(self.own_errors))
            labels = cluster(np.column_stack(features), self.severity, counts, most)
            means = {
                name: np.exp(cluster_means(column, labels, counts)) + (name == "kt") for name, column in logs.items()
            }
            self._clusters[level] = labels, means | {"count": np.bincount(labels, counts)}
        return self._clusters[level]


def _with_errors(notches: Mapping[str, Floats], errors: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """Kt and the radius. Errors of size change both as they would change a half ellipsoid's."""

    def moved(name: str, value: Floats) -> Floats:
        return np.maximum(value + errors[name], _LEAST_SHARE * value) if name in errors else value

    excess, radius = notches["kt"] - 1, notches["radius"]
    if "depth" in notches and errors:
        before, after = [notches[name] for name in SIZES], [moved(name, notches[name]) for name in SIZES]
        excess = excess * (notch_kt(*after) - 1) / (notch_kt(*before) - 1)
        radius = radius * root_radius(*after[1:]) / root_radius(*before[1:])
    return 1 + moved("kt", excess), moved("radius", radius)


def _beta_nodes(mean: Floats, values: Mapping[str, Floats], level: int) -> tuple[Floats, Floats]:
    """q and its log density at even steps of v, where logit q runs as sinh v from its mode into both tails."""
    a, b = beta_shapes(np.clip(mean, 1e-6, 1 - 1e-6), np.maximum(values["sigma_half"], 1e-4), values["lambda"])
    width = np.minimum(np.sqrt(1 / a + 1 / b), 1.5)
    low, high = (np.arcsinh(np.maximum(reach, reach**2 / 4 / (size * width))) for size, reach in ((a, 6), (b, 11)))
    v = (low + high) * np.linspace(0, 1, (25, 25, 49, 97)[min(level, 3)]) - low
    logit = np.log(a / b) + width * np.sinh(v)
    log_q = -np.logaddexp(0, -logit)
    return np.exp(log_q), a * log_q + b * (log_q - logit) + np.log(np.cosh(v))
