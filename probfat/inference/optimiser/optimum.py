"""The peak of a log density, the proof that it is one, and its spread there.

A point is a peak if Newton's method promises no further rise (the Newton decrement, which no change of scale alters),
and no walk along a direction of little or upward curvature finds one. That admits a peak at the end of a parameter's
range, such as no scatter, or on a level ridge. It rejects a saddle, and a plateau below the peak.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from probfat.errors import InputError
from probfat.inference.optimiser.ascent import LogDensity, ascend
from probfat.numerics.arrays import Floats

TOLERANCE = 1e-4  # of log density: about a hundredth of a standard error
FLAT = 1e-3  # a curvature below this says nothing of the spread

_AIM = 1e-8
_MOST_ROUNDS = 12
_STIFFEST = 1e4  # coordinates are stretched to keep curvature below this, so differences span under 0.01 sd
_WEAK = 0.5
_WALK = np.r_[0.01, 0.03, 0.1, 0.3, 0.6, 1:41]
_WALK_DEPTH = 5.0
_SAME = 1e-2


@dataclass(frozen=True)
class Peak:
    """`stiffness` is minus the curvature along each column of `axes`. Unless `reached`, this is only the best point."""

    point: Floats
    height: float
    stiffness: Floats
    axes: Floats
    reached: bool

    @property
    def is_sharp(self) -> bool:
        """Whether it bounds every direction."""
        return self.reached and bool(self.stiffness.min() > _WEAK)

    def draws_in(self, point: Floats, height: float) -> bool:
        """Whether a point lies on this peak's own cap, from where an ascent can only end here."""
        if not 0 <= self.height - height < 0.3:
            return False
        fall = self.stiffness @ np.linalg.solve(self.axes, point - self.point) ** 2 / 2
        return bool(abs(fall - (self.height - height)) <= 0.2 * fall)


@dataclass(frozen=True)
class Differenced:
    """A smooth, cheap function of a few coordinates near 1, with its gradient by central differences."""

    function: Callable[[Floats], float]
    step: float

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        rises = [self.function(point + move) - self.function(point - move) for move in self.step * np.eye(len(point))]
        return float(self.function(point)), np.array(rises) / (2 * self.step)


def with_gradient(function: Callable[[Floats], float], step: float = 1e-4) -> LogDensity:
    return Differenced(function, step)


def highest_peak(log_density: LogDensity, starts: Iterable[Floats], spare_starts: Iterable[Floats] = ()) -> Peak:
    """The highest peak that the starts lead to; of equal ones, the first.

    The spare starts are tried as well unless all the others lead to one sharp peak.
    """
    best, in_doubt = None, False
    with np.errstate(all="ignore"):
        for group in (starts, spare_starts):
            for start in group:
                point, height = ascend(log_density, start, is_known=best.draws_in if best and best.is_sharp else None)
                if best and not (best.is_sharp and best.draws_in(point, height)):
                    in_doubt = True
                if height > (best.height + TOLERANCE * best.reached if best else -np.inf):
                    best = _settled(log_density, point, height)
            if best and best.is_sharp and not in_doubt:
                break
        if best and not best.reached and not isinstance(log_density, Differenced):
            best = _settled_by_values(log_density, best)
    if best is None:
        raise InputError("the priors make these data impossible. Widen the priors, and check the data's units.")
    return best


def other_peaks(log_density: LogDensity, known: Peak, starts: Iterable[Floats], depth: float) -> list[Peak]:
    """The further peaks that the starts lead to, as far as they lie less than `depth` below the known one."""
    peaks = [known]

    def is_known(point: Floats, height: float) -> bool:
        return any(peak.draws_in(point, height) or np.abs(point - peak.point).max() < _SAME for peak in peaks)

    with np.errstate(all="ignore"):
        for start in starts:
            point, height = ascend(log_density, start, is_known=is_known)
            if height > known.height - depth and not is_known(point, height):
                peak = _settled(log_density, point, height)
                peaks += [peak] * (peak.reached and not is_known(peak.point, peak.height))
    return peaks[1:]


def spread_starts(centre: Floats, count: int, spread: float) -> Floats:
    """Starts in pairs on either side of `centre`, and always the same ones."""
    moves = spread * np.random.default_rng(0).standard_normal((count // 2, len(centre)))
    return centre + np.concatenate([moves, -moves])


def find_peak(log_density: LogDensity, starts: Iterable[Floats]) -> tuple[Floats, float]:
    """The highest point and its value, for a caller that only needs somewhere to begin."""
    peak = highest_peak(log_density, starts)
    return peak.point, peak.height


def posterior_mode(log_likelihood: LogDensity, start: Floats) -> Floats:
    """Where the coordinates are the standard normal scores of the priors."""

    def log_posterior(scores: Floats) -> tuple[float, Floats]:
        height, gradient = log_likelihood(scores)
        return height - scores @ scores / 2, gradient - scores

    return find_peak(log_posterior, [start])[0]


def peak_in_scores(log_likelihood: LogDensity, size: int, around: int, first: int | None) -> Peak:
    """From the posterior's mode, the priors' medians, and starts `around` the mode. All but the `first` are spare."""
    mode = posterior_mode(log_likelihood, np.zeros(size))
    starts = [mode, np.zeros(size), *spread_starts(mode, around, 1.5)]
    return highest_peak(log_likelihood, starts[:first], starts[first:] if first else ())


def curvature(log_density: LogDensity, point: Floats, step: float = 1e-4) -> tuple[Floats, Floats]:
    """Eigenvalues and eigenvectors of minus the Hessian, from differences of the gradient; NaN beside a wall."""
    moves = step * np.eye(len(point))
    pairs = [(log_density(point - move), log_density(point + move)) for move in moves]
    hessian = np.array([before[1] - after[1] for before, after in pairs]) / (2 * step)
    if not np.isfinite(hessian.sum() + sum(before[0] + after[0] for before, after in pairs)):
        return np.full(len(point), np.nan), np.eye(len(point))
    return np.linalg.eigh((hessian + hessian.T) / 2)


def _settled(log_density: LogDensity, point: Floats, height: float) -> Peak:
    """Test the point, and go on from it with the measured curvature until it passes or the rounds are spent."""
    basis, origin, rise = np.eye(len(point)), np.zeros(len(point)), np.inf
    for _ in range(_MOST_ROUNDS):
        local = _in_basis(log_density, point, basis)
        stiffness, axes = curvature(local, origin)
        peak = Peak(point, height, np.nan_to_num(stiffness), basis @ axes, reached=False)
        if np.isnan(stiffness).any():
            basis = basis / 10
            continue
        firmness, slopes = np.maximum(np.abs(stiffness), 1e-6), local(origin)[1] @ axes
        is_stretched = (firmness < _WEAK) & (np.linalg.norm(peak.axes, axis=0) < 0.5)
        is_resolved = firmness.max() < 100 * _STIFFEST and not is_stretched.any()
        if is_resolved and (slopes**2 @ (0.5 / firmness) < _AIM or rise < TOLERANCE):
            # Along a weak axis the decrement is mostly the ripple of a quadrature, so there the walks decide.
            higher = _higher_ground(log_density, peak)
            if higher is None and slopes**2 @ (0.5 / np.maximum(firmness, _WEAK)) < TOLERANCE:
                return replace(peak, reached=True)
            if higher is not None:
                (point, height), rise = ascend(log_density, higher), np.inf
                continue
        move, new_height = ascend(local, origin, axes / firmness @ axes.T)
        if np.isfinite(new_height):
            point, height, rise = point + basis @ move, new_height, new_height - height
        left, lengths, right = np.linalg.svd(peak.axes * np.sqrt(_STIFFEST / firmness))
        basis = left * np.minimum(lengths, 1) @ right
    return replace(peak, point=point, height=height)


def _settled_by_values(log_density: LogDensity, stalled: Peak) -> Peak:
    """Where a scatter all but vanishes, a quadrature's gradient loses its digits before its value does.

    Values alone would also stop on the crest of a ripple, so they must show the curvature that the gradient showed.
    """
    peak = _settled(with_gradient(lambda point: log_density(point)[0]), stalled.point, stalled.height)
    first, second = (np.sort(np.maximum(p.stiffness / (p.axes**2).sum(axis=0), _WEAK)) for p in (stalled, peak))
    return replace(peak, reached=peak.reached and bool(np.abs(np.log(first / second)).max() < 0.7))


def _higher_ground(log_density: LogDensity, peak: Peak) -> Floats | None:
    """The best point on walks along the weak axes, and along each coordinate that lies within them."""
    weak = peak.axes[:, peak.stiffness < _WEAK]
    height_at = log_density.function if isinstance(log_density, Differenced) else lambda at: log_density(at)[0]
    coordinates = np.eye(len(weak))[(weak**2).sum(axis=1) > 0.9]
    directions = [*coordinates, *(axis for axis in weak.T if np.abs(axis).max() < 0.999)]
    best, top = None, peak.height + TOLERANCE
    for direction in [*directions, *(-forward for forward in directions)]:
        for distance in _WALK:
            height = height_at(point := peak.point + distance * direction)
            if not height > peak.height - _WALK_DEPTH:
                break
            if height > top:
                best, top = point, height
    return best


def _in_basis(log_density: LogDensity, origin: Floats, basis: Floats) -> LogDensity:
    """The same function of other coordinates. Differences are taken in those, where the peak is not too narrow."""
    if isinstance(log_density, Differenced):
        function = log_density.function
        return Differenced(lambda move: function(origin + basis @ move), log_density.step)

    def local(move: Floats) -> tuple[float, Floats]:
        height, gradient = log_density(origin + basis @ move)
        return height, gradient @ basis

    return local
