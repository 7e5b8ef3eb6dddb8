"""Units, converted once at the edge. Inside, stress is in MPa, length in mm and time in seconds."""

import math
import re
import unicodedata
from functools import cache
from typing import TYPE_CHECKING

from probfat.errors import InputError

if TYPE_CHECKING:
    import pint

INTERNAL_UNITS = {
    "stress": "MPa",
    "strain": "strain",
    "force": "kN",
    "length": "mm",
    "area": "mm^2",
    "stress intensity": "MPa m^0.5",
    "time": "s",
    "frequency": "Hz",
}

# Keyed in lower case: labs write "Mpa" and "MPA", and nobody loads a part in millipascals.
_SPELLINGS = {
    **{unit.lower(): unit for unit in ("Pa", "kPa", "MPa", "GPa", "psi", "ksi", "kN", "Hz", "mm", "N")},
    **dict.fromkeys(("n/mm2", "n/mm^2", "n mm2", "nmm2", "n mm-2", "n/qmm", "mn/m2", "mn/m^2"), "MPa"),
    **dict.fromkeys(("kgf/mm2", "kgf/mm^2", "kgf mm2", "kg/mm2", "kp/mm2"), "kgf/mm^2"),
    **dict.fromkeys(("um", "μm", "micron", "microns"), "um"),
    **dict.fromkeys(("strain", "mm/mm", "m/m", "in/in"), "strain"),
    **dict.fromkeys(("%", "percent", "pct"), "%"),
    **dict.fromkeys(("microstrain", "με", "ue", "μm/m", "um/m"), "microstrain"),
    **dict.fromkeys(("rpm", "cpm", "/min", "/ min", "u/min", "tr/min", "min-1", "min^-1", "cycles/min"), "1/min"),
    **dict.fromkeys(("rps", "cps", "/s", "/ s", "cycles/s"), "Hz"),
    **dict.fromkeys(("s", "sec", "sek"), "s"),
    **dict.fromkeys(("h", "hr", "hrs", "std"), "h"),
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*?|1\s*/.+?)?\s*")
_PLAIN_UNIT = re.compile(r"(1 ?/)?([^\W\d]{1,24}+\d?(\^-?\d(\.\d)?)?[ */.]{0,3}){1,5}")
# To pint nearly any short word is a unit: "Min" is a megainch, "Ra" 1e27 years, "px" 1/96 inch and "pcs" parsecs.
_IN_USE = re.compile(
    r"(pico|nano|micro|milli|centi|deci|kilo)?meter|angstrom|(micro|milli|square_)?inch|thou|(square_)?foot|yard"
    r"|(nautical_)?mile|micron|(nano|micro|milli|kilo)?second|minute|(kilo)?hour|day|week|month|year"
    r"|(milli|kilo|mega)?hertz|(milli|deca|kilo|mega|giga)?newton|(kilo)?force_pound|kip|force_(kilogram|metric_ton)"
    r"|(hecto|kilo|mega|giga)?pascal|(kilo|mega)?pound_force_per_square_inch|kip_per_square_inch"
    r"|standard_atmosphere|torr|(milli|kilo)?bar|dyne|(long_)?force_ton|force_(long_ton|gram|ounce)"
    r"|percent|(micro)?strain"
)


def spelling(unit: str) -> str:
    """The usual spelling of a unit: "N/mm²" is "MPa", and "MPa√m" is "MPa m^0.5"."""
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("**", "^").strip()
    text = re.sub(r"[ *·⋅-]*(?:√|sqrt|root)\s*\(?\s*([A-Za-z]+)\s*\)?", r" \1^0.5", text)
    text = re.sub(r"\^\(?(1/2|0\.5)\)?|1⁄2", "^0.5", text).replace("·", " ").replace("⋅", " ")
    text = re.sub(r"(?<=[A-Za-z])-(?=(in|mm?)\^0\.5)", " ", text)
    text = re.sub(r"(?i)\s*(/|per )\s*(cycles?|cyc|c|zyklus|lw|lastspiel)$", "", text)  # rates are for one cycle
    text = re.sub(r"(?i)^mpa\b", "MPa", " ".join(text.split()))
    return _SPELLINGS.get(text.lower(), text)


@cache
def kind_of(unit: str) -> str | None:
    """What a unit measures, as a key of INTERNAL_UNITS; None if it is none of them or no unit."""
    name = spelling(unit)
    for kind, internal in INTERNAL_UNITS.items():
        if name == internal:
            return kind
    if name in ("%", "microstrain"):
        return "strain"
    parsed = _parse(name)
    if parsed is None or parsed.dimensionless:
        return None
    return next(
        (kind for kind, unit_of_kind in INTERNAL_UNITS.items() if parsed.is_compatible_with(unit_of_kind)), None
    )


def scale(unit: str, kind: str) -> float:
    """The factor that takes a value in `unit` to the internal unit of its kind."""
    internal = INTERNAL_UNITS[kind]
    found = kind_of(unit)
    if found != kind:
        cause = f"is a unit of {found}" if found else "is not a known unit"
        raise InputError(f'"{unit}" {cause}. Give a unit of {kind}, such as "{internal}".')
    if spelling(unit) == internal:
        return 1.0
    return float((1.0 * _parse(spelling(unit))).to(internal).magnitude)  # type: ignore[operator, union-attr]


def split(text: str) -> tuple[float, str]:
    """A text such as "1103 MPa" as its number and its unit, which may be empty."""
    plain = re.sub(r"(?<=\d)[ \u00a0\u202f](?=\d{3}\b)", "", text.replace("−", "-"))
    if re.match(r"\s*[1-9]\d{0,2}((,\d{3}){2,}|,\d{3}\s*(cycles|flights|missions)\b)", plain):
        plain = plain.replace(",", "")
    match = _QUANTITY.fullmatch(plain)
    if match is None:
        remedy = 'Write a number and its unit, such as "300 MPa"'
        if re.search(r"\d,\d", text):
            remedy = "Write it with a decimal point and without commas"
        raise InputError(f'"{text}" cannot be read. {remedy}.')
    value = float(match[1].replace("_", ""))
    if not math.isfinite(value):
        raise InputError(f'"{text}" is too large. Give a finite number.')
    return value, match[2] or ""


def quantity(value: object, kind: str | None) -> float:
    """A value in the internal unit of `kind`; a `kind` of None asks for a plain number."""
    if isinstance(value, str):
        magnitude, unit = split(value)
    elif isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError(f"{value!r} is not a number. Give a number{' with its unit' if kind else ''}.")
    else:
        magnitude, unit = float(value), ""
        if not math.isfinite(magnitude):
            raise InputError(f"{value} cannot be used. Give a finite number.")
    if kind is None:
        if unit not in ("", "%"):
            raise InputError(f'"{value}" has a unit. Give a plain number.')
        return magnitude / 100 if unit else magnitude
    if not unit:
        if magnitude == 0:
            return 0.0
        raise InputError(f'{value} has no unit. Write it as "{magnitude:g} {INTERNAL_UNITS[kind]}".')
    return magnitude * scale(unit, kind)


def _parse(name: str) -> "pint.Unit | None":
    # pint evaluates arithmetic, so a cell such as "9**9**9" must not reach it.
    if name != "%" and not _PLAIN_UNIT.fullmatch(name):
        return None
    name = re.sub(r"\.(?!\d)", " ", name)  # releases of pint differ on "in." and "MPa.m^0.5"
    try:
        # pint's own mil is an angle.
        unit = _registry().Unit(re.sub(r"\bmils?\b", "thou", re.sub(r"(?<=[A-Za-z])([23])\b", r"^\1", name)))
        # It also counts a turn as 2 pi, which would make 900 turns a minute 94 Hz.
        return unit if all(_IN_USE.fullmatch(part) for part, _ in (1.0 * unit).unit_items()) else None
    except Exception:  # pint's parser raises many types for text that is no unit
        return None


@cache
def _registry() -> "pint.UnitRegistry":
    import pint

    registry: pint.UnitRegistry = pint.UnitRegistry()
    if "strain" not in registry:
        registry.define("strain = 1")
    return registry
