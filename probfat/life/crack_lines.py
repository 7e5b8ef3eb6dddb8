"""Cracks grown along lines through the scatter, with more nodes wherever their lives change abruptly."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from probfat.errors import InputError
from probfat.life.inputs import Point
from probfat.life.missed_cracks import AT_ONCE, NEVER, Plan, unseen_failures
from probfat.life.scatter import Lines
from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import in_parallel

# From a point to ln lives [...] and ln sizes [..., measure, stage].
Grower = Callable[[Point], tuple[Floats, Floats]]

_INSERTED = 2


@dataclass(frozen=True)
class CrackLines:
    """Arrays are [line, node, ...]; lines run draw by draw, or stand once if no draw changes the cracks."""

    weights: Floats
    u: Floats
    log_life: Floats
    sizes: Floats
    fine: Floats
    level: int

    @classmethod
    def grown(cls, grow: Grower, lines: Lines, draws: Point, level: int) -> "CrackLines":
        along = lines.along if lines.sources else np.array([-40.0, 0.0, 40.0])

        def at(u: Floats) -> list[Floats]:
            log_life, sizes = grow(lines.point(draws, u))
            if np.isnan(log_life).any():
                raise InputError("the inputs give a crack growth that is not a number. Check them for extreme values.")
            shape = np.broadcast_shapes(log_life.shape, u.shape)
            lives = np.broadcast_to(np.clip(log_life, AT_ONCE, NEVER), shape)
            return [np.broadcast_to(u, shape), lives, np.broadcast_to(sizes, shape + sizes.shape[-2:])]

        u, log_life, sizes = at(np.broadcast_to(along, (1, len(lines.weights), len(along))))
        for _ in range(3 * level if lines.sources else 0):
            roughness = _roughness(u, log_life)
            if np.mean(roughness.max(axis=-1) @ lines.weights) < 0.3 / 3**level:
                break
            worst = np.argsort(roughness, axis=-1)[..., -_INSERTED:]
            middles = (np.take_along_axis(u, worst, -1) + np.take_along_axis(u, worst + 1, -1)) / 2
            joined = [np.concatenate(pair, axis=2) for pair in zip((u, log_life, sizes), at(middles), strict=True)]
            order = np.argsort(joined[0], axis=-1)
            u, log_life, sizes = (
                np.take_along_axis(a, order.reshape(order.shape + (1,) * (a.ndim - 3)), 2) for a in joined
            )
        u, log_life, sizes = (
            np.array(a.reshape(len(a) * a.shape[1], *a.shape[2:]), order="C") for a in (u, log_life, sizes)
        )
        return cls(lines.weights, u, log_life, sizes, _refined(u, log_life, 2 if level == 0 else 4), level)

    def blank(self, count: int) -> Floats:
        """Memory for `unseen`."""
        return np.full((count * len(self.weights), self.fine.shape[1] - 1), np.nan)

    def unseen(self, plan: Plan, span: tuple[float, float, float], known: Floats) -> Floats:
        """[draw, line]: the probability of unseen fracture, weighted by the line's share. See `unseen_failures`."""
        row = np.arange(len(known))
        lines = np.column_stack([row % len(self.u), row // len(self.weights) % len(plan.numbers)])
        arrays, pieces = (self.u, self.log_life, self.sizes, self.fine), 2 + self.level * (self.level > 1)

        def work(part: slice) -> Floats:
            return unseen_failures(plan, *arrays, lines[part], span, pieces, known[part])

        return in_parallel(work, len(row), 16).reshape(-1, len(self.weights)) * self.weights


def _roughness(u: Floats, log_life: Floats) -> Floats:
    """For each panel, about the error of a straight line in ln life; large beside a jump that is not yet pinned."""
    width, ordinary = np.diff(u), (log_life > AT_ONCE) & (log_life < NEVER)
    smooth = ordinary[..., 1:] & ordinary[..., :-1]
    slope = np.diff(log_life) / width
    bend = np.abs(np.diff(slope)) / (width[..., 1:] + width[..., :-1]) * (smooth[..., 1:] & smooth[..., :-1])
    bend = np.maximum(*(np.pad(bend, [(0, 0), (0, 0), ends], mode="edge") for ends in ((1, 0), (0, 1))))
    # What counts is the error in u, which is that in ln life over the slope.
    error = bend * width**2 / 4 / np.maximum(np.abs(slope), 0.05)
    jump = ~smooth & (np.diff(log_life) != 0)
    return np.where(jump, 10 * width, error) * (np.minimum(np.abs(u[..., 1:]), np.abs(u[..., :-1])) < 7)


def _refined(u: Floats, log_life: Floats, steps: int) -> Floats:
    """ln life at even steps within each panel, on cubics that do not overshoot."""
    width, rise = np.diff(u), np.diff(log_life)
    slope = rise / width
    before, after = slope[:, :-1], slope[:, 1:]
    central = (before * width[:, 1:] + after * width[:, :-1]) / (width[:, 1:] + width[:, :-1])
    limit = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    tangent = np.concatenate([slope[:, :1], np.clip(central, -limit, limit), slope[:, -1:]], axis=1)
    first, second, rise = (a[..., None] for a in (tangent[:, :-1] * width, tangent[:, 1:] * width, rise))
    s = np.arange(steps) / steps
    inside = log_life[:, :-1, None] + s * (
        first + s * (3 * rise - 2 * first - second + s * (first + second - 2 * rise))
    )
    return np.concatenate([inside.reshape(len(u), -1), log_life[:, -1:]], axis=1)
