"""Numbers as a person reads them."""

import math


def number(value: float | None, digits: int = 4) -> str:
    """Round to significant digits; use an exponent only for very large and very small values."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite"
    if value == 0:
        return "0"
    rounded = float(f"{value:.{digits}g}")
    if 1e-3 <= abs(rounded) < 1e8 or math.isinf(rounded):
        return f"{rounded:,.12g}"
    return _with_exponent(rounded, digits)


def probability(value: float) -> str:
    """Three digits, and never a rounded 0 or 1."""
    if 0 < value < 1e-20:
        return "below 1e-20"
    if 0.9995 <= value < 1:
        return "above 0.999"
    return _with_exponent(value, 3) if 0 < value < 0.01 else number(value, 3)


def percent(share: float) -> str:
    return f"{number(100 * share, 2 if share < 0.995 else 3)}%" if share >= 1e-4 else "under 0.01%"


def life(value: float, unit: str) -> str:
    return "never reached" if math.isinf(value) else f"{number(value)} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str], most: int = 6) -> str:
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most:,} more"
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def _with_exponent(value: float, digits: int) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"
