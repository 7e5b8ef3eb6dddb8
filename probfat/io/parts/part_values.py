"""How often a part is loaded, what it lifts and what its failure does, as people write them."""

import math
import re
from typing import Any

from probfat import units
from probfat.errors import InputError, suggest
from probfat.io.tables.headers import plain_words

DAYS_A_YEAR = 365.25
CONSEQUENCES = ("single-failure", "multiple-failures", "none")
_GRAVITY = 9.80665e-3  # kN for each kg

# Words of severity, such as "critical" or "minor", are left out: they do not say whether the part has a back-up.
_CONSEQUENCE_WORDS = {
    "single-failure": r"(single|one)( point)?( of)?( failures?| load path)?|spof|no[nt]? ?redundant|no redundancy"
    r"|einzel(fehler|ausfall|versagen)|defaillance unique",
    "multiple-failures": r"(only )?(multiple|multi|several)( point)?( failures?| load paths?)?( only)?|redundant"
    r"|fail ?safe|mehrfach(fehler|ausfall|versagen)|defaillances multiples",
    "none": r"none|neither|harmless|no (consequences?|harm)|keine|aucune",
}
# How many of each period there are in a year.
_PERIODS = {
    r"years?|yrs?|y|a|annum|jahre?|ans?|annees?": 1.0,
    r"quarters?": 4.0,
    r"months?|mo|mths?|monate?|mois": 12.0,
    r"weeks?|wks?|wochen?|semaines?": DAYS_A_YEAR / 7,
    r"days?|d|tage?|jours?": DAYS_A_YEAR,
    r"hours?|hrs?|h|stunden?|std|heures?": DAYS_A_YEAR * 24,
    r"minutes?|mins?": DAYS_A_YEAR * 24 * 60,
    r"seconds?|secs?|s": DAYS_A_YEAR * 24 * 3600,
}
_SYNONYMS = {
    r"yearly|annual(ly)?|p\. ?a\.?|jährlich": "/year",
    r"quarterly": "/quarter",
    r"monthly|monatlich": "/month",
    r"weekly|wöchentlich": "/week",
    r"daily|täglich": "/day",
    r"hourly": "/hour",
    r"hz|hertz|cps": "/s",
    r"rpm|cpm": "/min",
}
_TIMES = {"once": "1", "twice": "2"}
_EVENTS = r"(?:load )?(?:cycles?|cyc|times?|x|×|lifts?|loads?|loadings?|uses?|lastwechsel|lw|zyklen|mal|fois|1)"
_PER = r"(?:/|\b(?:per|an?|each|every|in|pro|je|im|par)\b)"
_PERIOD = rf"(\d+(?:\.\d+)?)? ?({'|'.join(_PERIODS)})"
_MASSES = {r"kgs?|kgf": 1.0, r"t|te|tonnes?": 1000.0, r"lbs?|pounds?": 0.45359237}


def consequence_of(value: Any) -> str:
    """One of CONSEQUENCES."""
    words = plain_words(str(value))
    for consequence, pattern in _CONSEQUENCE_WORDS.items():
        if re.fullmatch(pattern, words):
            return consequence
    hint = suggest(str(value), CONSEQUENCES)
    raise InputError(
        f'"{value}" is not a known consequence. {hint + " " if hint.endswith("?") else ""}Write "single-failure" if '
        'one failure injures or costs much, "multiple-failures" if only several do, or "none".'
    )


def cycles_a_year(value: Any) -> float:
    """From text such as "20 / year", "3 lifts a day", "twice weekly", "every 2 months" or "5 Hz"."""
    text = " ".join(str(value).split())
    text = re.sub(r"(?i)^(once|twice)\b", lambda word: _TIMES[word[0].lower()], text)
    if re.match(rf"(?i)(every|each|{'|'.join(_SYNONYMS)})\b", text):
        text = f"1 {text}"
    if not re.match(r"[-+−]?\.?\d", text):
        raise InputError(f'"{value}" cannot be read. Write it as "20 / year", "3 per day" or "5 Hz".')
    count, unit = units.split(text)
    if not unit:
        raise InputError(f'{value} has no unit. Write it as "{count:g} / year", or per day, or in Hz.')
    unit = re.sub(r"^(\w+)(\^?-1|⁻¹)$", r"/\1", _with_periods(unit))
    match = re.fullmatch(rf"{_EVENTS}? ?{_PER} ?{_PERIOD}\.?", unit)
    if match is None and units.kind_of(units.split(text)[1]) == "frequency":
        rate = units.quantity(text, "frequency") * _PERIODS["seconds?|secs?|s"]
    elif match is None or float(match[1] or 1) == 0:
        raise InputError(f'"{value}" is not a number of cycles in a calendar time. Write, say, "20 / year" or "5 Hz".')
    else:
        rate = count * next(n for name, n in _PERIODS.items() if re.fullmatch(name, match[2])) / float(match[1] or 1)
    if not 0 < rate < math.inf:
        raise InputError(f"must be above 0, and is {value}. For a part that is seldom loaded, give the most it may be.")
    return rate


def period_in(header: str) -> str | None:
    """The unit that a column's name gives its frequencies: "/ year" for "Lifts per year" or "Annual cycles"."""
    text = _with_periods(header.replace("_", " "))
    found = re.findall(rf"(?:/|\b(?:per|a|each|every|pro|je|im|par)\b) ?{_PERIOD}(?![\w-])", text)
    if len(set(found)) == 1:
        return f"/ {found[0][0]} {found[0][1]}"
    return None


def force_of(value: Any) -> float:
    """In kN. A mass, as lifting gear is rated in, counts with its weight."""
    amount, unit = units.split(value) if isinstance(value, str) else (0.0, "")
    if re.fullmatch(r"(?i)tons?", unit):
        raise InputError(f'"{value}" may be in short, long or metric tons. Write "t" for tonnes, or give kN or lb.')
    mass = next((kg for pattern, kg in _MASSES.items() if re.fullmatch(pattern, unit.lower())), None)
    force = units.quantity(value, "force") if mass is None else amount * mass * _GRAVITY
    if force <= 0:
        raise InputError(f"must be above 0, and is {value}.")
    return force


def _with_periods(text: str) -> str:
    text = text.lower()
    for pattern, period in _SYNONYMS.items():
        text = re.sub(rf"(?<!\w)({pattern})(?!\w)", period, text)
    return text.replace("é", "e")
