"""A notch as half an ellipsoid: width across the load, height along it, and depth, all in one unit.

These are equations 2, 4 and 5 of the equivalent stress riser method. Kt was fitted to finite elements for metrics
from 0.57 to 2.13, and underrates shapes that are far from half an ellipsoid.
"""

import numpy as np

from probfat.numerics.arrays import Floats

HIGHEST_FITTED_KT = 6.7


def notch_kt(width: Floats, height: Floats, depth: Floats) -> Floats:
    metric = width * depth / (height * (width / 2 + depth))
    return 1 + 2.1 * metric + 0.27 * metric**2


def inclined_kt(major: Floats, minor: Floats, depth: Floats, inclination: Floats) -> Floats:
    """`inclination` is in radians, and 0 when the major axis lies across the load."""
    across, along = notch_kt(major, minor, depth), notch_kt(minor, major, depth)
    return along + (across - along) * np.cos(inclination) ** 2


def root_radius(height: Floats, depth: Floats) -> Floats:
    """Of the circle through the root and both rims."""
    return depth / 2 + height**2 / (8 * depth)


def completed_shapes(shapes: dict[str, Floats]) -> dict[str, Floats]:
    """With kt and radius taken from the sizes wherever they are infinite, which means not given."""
    if "depth" not in shapes:
        return shapes
    width, height, depth = shapes["width"], shapes["height"], shapes["depth"]
    with np.errstate(invalid="ignore"):
        from_sizes = {"kt": notch_kt(width, height, depth), "radius": root_radius(height, depth)}
    sized = np.isfinite(width + height + depth)
    return shapes | {
        name: np.where(np.isinf(shapes[name]) & sized, derived, shapes[name]) for name, derived in from_sizes.items()
    }
