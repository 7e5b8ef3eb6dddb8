"""The roles that a column can play, and their usual names in English, German and French."""

import re
from dataclasses import dataclass, replace

from probfat import units
from probfat.io.tables.headers import Header


@dataclass(frozen=True)
class Role:
    """Patterns over a header's plain words: the whole name, a telling part of it, and what rules it out."""

    name: str
    whole: str
    part: str = "(?!)"
    never: str = "(?!)"
    numeric: bool = True
    kinds: tuple[str | None, ...] | None = None  # what its unit may measure, if that is limited

    def fit(self, header: Header) -> int:
        """2 if the name is one of the role's, 1 if it holds a telling word, else 0."""
        words = (
            re.sub(r" (or|oder|ou) .*| (run ?out|max|stopped|limit)( \w*\d\w*)+$", "", header.words)
            if self.numeric
            else header.words
        )
        if re.search(self.never, words):
            return 0
        fit = 2 if re.fullmatch(self.whole, words) else int(re.search(self.part, words) is not None)
        named = fit == 2 and re.fullmatch(_STRESS, words)  # then a wrong unit is worth a message
        if fit and not named and self.kinds and header.unit and units.kind_of(header.unit) not in self.kinds:
            return 0
        # "Mean roughness" and "Tmax" are no loads.
        if fit == 1 and self.kinds == _LOADS and not header.unit and not re.search(_ABOUT_A_LOAD, words):
            return 0
        return fit


_STRESS = r"stress|spannung|contrainte|\bsigma\b"
FORCE_WORDS = r"\b(load|last|charge|force|effort)\b|kraft|belastung|beanspruchung"
STRAIN_WORDS = r"strain|dehnung|deformation|\beps(ilon)?\b|^e ?a$"
_LOAD = rf"{_STRESS}|{FORCE_WORDS}|{STRAIN_WORDS}"
_SYMBOL = r"(s|sig|sigma|tau|f|p|e|eps|epsilon) ?"
_LOADS = ("stress", "force", "strain")
_ABOUT_A_LOAD = (
    rf"{_LOAD}|signal|horizont|niveau|^(s|sig|f|p) ?(a|m|max|min)\b|^(\w*ampl\w*|amp|max|min|mean|range|peak"
    rf"|valley|cycle|semi|half|double|alternating|demi|halbe|etendue|schwingbreite| |2)+$"
)
_HALVED = r"(half|semi|demi|halbe) (\w+ )?(range|etendue|schwingbreite)|(range|etendue|schwingbreite|delta \w+) 2$"
_LIFE = (
    r"revolution|umdrehung|(?<!amplitude )cycle|zykl|spiel|wechsel(?!spann|last|fest)|\blife|lebensdauer"
    r"|\bvie\b|reversal|umkehr|alternance"
)
_RATIO = r"ratio|verha?e?ltnis|rapport"
_AMPLITUDE = rf"{_HALVED}|wechselspannung|ampl|\bamp\b|alternating|alternee|ausschlag|\balt\b|^(s|sigma) ?a\b"
_RANGE = (
    r"\bp p\b|pk pk|variation|differenz|range|schwingbreite|spanne\b|etendue|\bdelta\b|doppelampl|double ampl"
    r"|peak peak|\bpp\b|\b2 ?(s|sigma) ?a\b"
)
_MAX = r"max|\bpeak\b|\bupper (stress|load)|\bober"
_MIN = r"\bs?min(imum|imale?|imal\w+)?\b|valley|trough|\blower (stress|load)|\bunter"
_MEAN = r"\bs?mean\b|mittel|moyen|average|\bstatic|^(s|sigma) ?m\b"
_PROPERTY = (
    r"yield|ultimate|tensile strength|\buts\b|residual|concentration|intensity|streckgrenze|festigkeit|eigen"
    r"|\bmodul|\blimit|\brate\b|freq|temp|diam|durchmesser|\bcase\b|\btype\b|\bstep\b|\b(id|nr|no)\b|factor|crack"
)
_NOT_LOAD = rf"{_RATIO}|{_LIFE}|{_PROPERTY}"

LOAD = Role(
    "stress",
    rf"s|sig|f|p|signal|history|{_LOAD}",
    _LOAD + r"|signal|horizont|niveau",
    "|".join([_NOT_LOAD, _AMPLITUDE, _RANGE, _MAX, _MIN, _MEAN]),
)
AMPLITUDE = Role(
    "amplitude",
    rf"{_SYMBOL}(a|amp|alt)|(({_LOAD})s? ?)?(amplitude|amp)|(amplitude|alternating) ({_LOAD})",
    _AMPLITUDE,
    rf"{_NOT_LOAD}|^(?!.*({_HALVED})).*({_RANGE})|plast|elast",
)
RANGE = Role(
    "range",
    rf"ds|dsigma|s ?r|delta ?{_SYMBOL}|(({_LOAD})s? ?)?(range|schwingbreite)",
    _RANGE,
    rf"{_NOT_LOAD}|{_HALVED}|plast|elast|delta [kt]\b",
)
MAX = Role("max", rf"{_SYMBOL}(o|max)|max(imum)?( ({_LOAD}))?", _MAX, rf"{_NOT_LOAD}|{_RANGE}|{_AMPLITUDE}")
MIN = Role("min", rf"{_SYMBOL}min|min(imum)?( ({_LOAD}))?", _MIN, rf"{_NOT_LOAD}|{_RANGE}|{_AMPLITUDE}")
MEAN = Role("mean", rf"{_SYMBOL}(m|mean)|mean( ({_LOAD}))?", _MEAN, rf"{_NOT_LOAD}|{_RANGE}|{_AMPLITUDE}")
RATIO = Role("ratio", r"r|r (ratio|wert|value)", rf"(^|{_LOAD}|\br)s? ?({_RATIO})|rapport charge")
_NOT_LIFE = rf"run ?out|\blimit|freq|grenz|\b(per|pro) (s|sec|second)\b|predict|{_RATIO}"
CYCLES = Role(
    "cycles",
    r"n ?[fb]?|n (bruch|rupture|failure)|2 ?n ?f?|k?cyc|lw|ls|ssz|(number "
    r"|no )?cycles?( failure)?( n ?f?)?|(fatigue )?life",
    rf"{_LIFE}|^(log|lg|ln|log10) n ?f?$|^n ?f? (x ?)?(10|1e|k\b|mio|tsd|thousand|million)|^(2 ?)?n ?f\b",
    _NOT_LIFE,
)
COUNT = Role(
    "count",
    r"counts?|quantity|qty|anzahl|nombre|ha?e?ufigkeit|occurr?ences|replicates|repeats|repetitions"
    r"|(number|no|anzahl|nombre) (specimens|tests|units|proben|eprouvettes)",
)
TIME = Role("time", r"t|s?time|duration|dauer|duree|zeit|temps|seconds|secs?|elapsed", r"\btime|zeit\b|\btemps\b")
FREQUENCY = Role("frequency", r"freq|frequency|frequenz|frequence")
INDEX = Role("index", r"i|idx|index|no|nr|id|sample|point|step|row|unnamed 0|number|punkt|indice")

_NOT_SIZE = rf"{_LIFE}|\bd[ac] ?dn|\brate\b|\bhat\b|\b(id|no|nr)\b|exceed"
SIZE = Role(
    "size",
    r"2? ?[ac]|((crack|flaw|defect) )?(half )?(size|length)|riss ?(la?e?nge|gro?e?sse)|taille|longueur( fissure)?",
    r"\bsize|length|depth|la?e?nge|tiefe|gro?e?sse|longueur|profondeur|taille",
    _NOT_SIZE,
)
SPECIMEN = Role(
    "specimen", r"(specimen|panel|sample|coupon|probe|eprouvette)( (id|no|nr|number))?|id|test", numeric=False
)
DELTA_K = Role("delta_k", r"(delta|d) ?k( ?i)?|k range", r"delta ?k|^dk\b|intensit", "thresh")
RATE = Role("rate", r"rate|d[ac] ?dn", r"\bd[ac] ?dn|\brate\b|geschwindigkeit|fortschritt|vitesse")

REVERSALS = r"reversal|umkehr|alternance|half cycle|demi cycle|halbzykl|halbschwing|\b2 ?n ?f?\b"
RUNOUT_WORDS = (
    r"run ?outs?|ran out|discontinu|^durchl$|^o b$|\barrete|\bcensored|suspend|suspension|surviv"
    r"|durchla?e?ufer|unbroken|unfailed|intact|censuree?s?\b"
    r"|\b(no|not|non|kein|nicht|ohne|sans|pas)( de)? ?(fail|fract|br[eo]|bruch|gebrochen|ruptur|romp|cass|crack)"
)
FAILURE_WORDS = r"\bfail|fractur|\bbroke|\bbreak|bruch\b|gebrochen|ausfall|versagt|ruptur|\bromp|\bcass|cracked"
_NOT_FLAG = rf"{_LIFE}|\bn ?f?\b(?<!y n)(?<!j n)(?<!o n)|mode|location|site|origin|surface|\btime|{_LOAD}|ort\b"
RUNOUT = Role("runout", r"ro|r o|dl|dnf|stopped", RUNOUT_WORDS, _NOT_FLAG, numeric=False)
FAILED = Role("failed", r"failed|failure", FAILURE_WORDS, rf"{_NOT_FLAG}|{RUNOUT_WORDS}", numeric=False)
STATUS = Role(
    "status",
    r"state|event|flag|cens|code|indicator|type|etat|delta",
    r"status|statut|censor(?!ed)|zensi|result|outcome|ergebnis|befund",
    numeric=False,
)
SERIES = Role(
    "series",
    r"material|alloy|batch|lot|series|group|condition|temp|temperature( c)?|werkstoff|serie|temperatur( c)?|materiau",
    numeric=False,
)

LOAD, AMPLITUDE, RANGE, MAX, MIN, MEAN = (
    replace(role, kinds=_LOADS) for role in (LOAD, AMPLITUDE, RANGE, MAX, MIN, MEAN)
)
RATIO, COUNT = (replace(role, kinds=(None,)) for role in (RATIO, COUNT))
CYCLES = replace(CYCLES, kinds=(None, "time"))  # a life in hours gets a message of its own
