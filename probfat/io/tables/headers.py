"""What a column's name says: its words, and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from probfat import units
from probfat.io.tables.numbers import caret_powers

_GREEK = {"σ": " sigma ", "Δ": " delta ", "∆": " delta ", "ε": " eps ", "τ": " tau ", "ß": "ss"}
_BRACKETS = re.compile(r"[\[({]([^\])}]*)[\])}]")
_NO_UNIT = re.compile(r"[-–—1/ ]*|none|a\.?u\.?", re.IGNORECASE)
# Without brackets only these count as units, since most short words are a unit of something.
_TRAILING_UNIT = re.compile(
    r"(?<=.)(?:[ _,/-]+|(?<=[a-z])(?=[MGk]Pa))"
    r"((?:MPa|ksi)[_ ]?(?:sqrt|root|√)[_ ]?(?:m|in)|(?:[muµn]?m|in)[_ ]?(?:per|/)[_ ]?cycle|[kMG]?Pa"
    r"|[kp]si|(?:N|kgf?|kp)[/_ ]?mm\^?2|kN|lbf|kips?|[mcuµμn]m|mils?|inch(?:es)?|(?<!,)in|%|percent|pct"
    r"|microstrain|Hz|(?<=[_,/])[sh]|ms|sec|seconds|minutes|hours|hrs?|(?<=_)m)$",
    re.IGNORECASE,
)
_WORDED_UNIT = re.compile(
    r"(?<=.) (?:(?:in|en) (\S+)$|((?i:[kMG]Pa|[kp]si)(?= [a-zA-Z]{3,}$)(?! sqrt| root)|daN/mm\^?2$"
    r"|(?:(?<=orce )|(?<=raft )|(?<=oad ))N$))"
)
_ALSO_SYMBOLS = r"min\.?|h|m|s|N"
_NO_FACTOR = re.compile(r"(?i)(\b(per|pro|par|max|at|bei|limit|stopped|run-?outs?)\b|[=>≥<])[^\])]*")
_FILLERS = {
    *("of", "to", "the", "at", "in", "de", "du", "des", "la", "le", "en", "d", "l", "der", "die", "bis", "zum", "zur"),
    *("nominal", "nominale", "nom", "applied", "local", "remote", "net", "gross", "pseudo", "test", "tested"),
    *("measured", "value", "values", "level", "axial", "bending", "total", "equivalent", "eq", "as", "given"),
}


@dataclass(frozen=True)
class Header:
    """`words` is the name in plain lower-case ASCII. `unknown_unit` is bracketed text that is no known unit."""

    text: str
    words: str
    unit: str | None
    unknown_unit: str | None


def plain_words(text: str) -> str:
    """Lower-case ASCII words: "Durchläufer?" is "durchlaufer", "maxStress" is "max stress"."""
    text = re.sub(r"^[Nn]\s?[°º]|^#$", "no ", text).replace("n't", " not")
    for letter, name in _GREEK.items():
        text = text.replace(letter, name)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"[a-z0-9]+", text.lower()))


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    name = " ".join(caret_powers(text[:200]).lstrip("#").split())
    unit = unknown = None
    for match in reversed(list(_BRACKETS.finditer(name))):
        inside = re.sub(r"^(in|en) (?=\S)", "", match[1].strip())
        found = next((part for part in re.split(r"\s*[,;]\s*", inside) if is_unit(part)), None)
        if found and unit and re.fullmatch(_ALSO_SYMBOLS, found):
            continue  # as in "Stress (min) [MPa]"
        if found or _NO_UNIT.fullmatch(inside):
            unit = found or unit
            name = name.replace(match[0], f" {inside.replace(found or inside, '')} ")
        elif set(plain_words(inside).split()) - _FILLERS and "=" not in inside:
            unknown = unknown or inside
    name = re.sub(r"\bR\s*=\s*[-−+]?[\d.,]+", "", name).strip(" ,()[]")
    if unknown and re.search(r"\d|\w/\w", unknown):
        pass  # such as "1000 psi" or "lb/s": a unit found in it would lose the rest
    elif unit is None and (worded := _WORDED_UNIT.search(name)) and is_unit(worded[1] or worded[2]):
        unit, name = worded[1] or worded[2], name[: worded.start()] + " " + name[worded.end() :]
    elif unit is None and (trailing := _TRAILING_UNIT.search(name)):
        unit, name = trailing[1].replace("_", " "), name[: trailing.start()]
    elif unit is None and re.fullmatch(r"[kMG]Pa|[kp]si|N/mm\^?2", name, re.IGNORECASE):
        unit, name = name, "stress"
    words = plain_words(name).split()
    kept = [word for word in words if word not in _FILLERS] or words
    return Header(" ".join(text.split()), " ".join(kept), unit and units.spelling(unit), unknown)


def is_unit(text: str) -> bool:
    # pint knows "a" as a year and "d" as a day, but in a column name they are symbols.
    return 0 < len(text) < 24 and text not in ("a", "d", "S", "R") and units.kind_of(text) is not None


def multiplier(header: Header) -> float:
    """The factor in a name such as "Thousands of cycles", "N [10^6]" or "kcycles"."""
    text = _NO_FACTOR.sub("", caret_powers(header.text))
    if power := re.search(r"(?<![\d.])(?:10\s*(?:\^|\*\*)|1[eE])\s*[-+−]?0?(\d)\b", text):
        return 10.0 ** int(power[1])
    if zeros := re.search(r"(?<![\d.])1((?:[ ,.']?000){1,2})s?\b|'(000)s?\b|[x×*] ?1(0+)\b", text):
        return 10.0 ** (zeros[1] or zeros[2] or zeros[3]).count("0")
    words = plain_words(text)
    if re.search(r"\b(million|mio\b|mega|m ?(cycles?|cyc|zyklen|lw|ls)\b)|cycles m$", words):
        return 1e6
    if re.search(r"\b(thousand|tausend|tsd|milliers?|kilo|k\b|kc\b|k(cycles?|cyc|zyklen|lw|ls)\b)", words):
        return 1e3
    return 1.0
