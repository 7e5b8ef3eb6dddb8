"""Notch sensitivity q = (Kf - 1) / (Kt - 1) against the root radius. These serve arrays and PyMC graphs alike."""

from typing import Any

# q = 1 / (1 + (alpha / radius)^exponent), with alpha and the radius in one unit.
FORMS = {"peterson": 1.0, "neuber": 0.5}


def sensitivity(radius: Any, alpha: Any, exponent: Any) -> Any:
    return 1 / (1 + (alpha / radius) ** exponent)


def beta_shapes(mean: Any, sigma_half: Any, taper: Any, added_variance: Any = 0.0) -> tuple[Any, Any]:
    """Of the beta distribution with variance sigma_half^2 (4 mean (1 - mean))^(taper - 1).

    No beta distribution has a variance of mean (1 - mean) or more, so the variance levels off just below that.
    """
    most = mean * (1 - mean)
    size = most / (sigma_half**2 * (4 * most) ** (taper - 1) + added_variance) - 1
    size = (size + (size * size + 1e-3) ** 0.5) / 2
    return mean * size, (1 - mean) * size
