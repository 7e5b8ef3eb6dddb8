"""Which tests were stopped before they failed."""

import math
import re

import numpy as np

from probfat.errors import InputError
from probfat.formatting import counted, number
from probfat.io.tables.headers import plain_words
from probfat.io.tables.roles import FAILURE_WORDS, RUNOUT_WORDS
from probfat.io.tables.table import Column, Table
from probfat.numerics.arrays import Flags, Floats
from probfat.option_names import option

LIFE_MARKS = r"^\s*(>=?|≥)\s*|\s*(\+|\*|→|->|\(?(ro|dl|run[- ]?out)\)?)\s*$"
YES = {"1", "yes", "y", "true", "t", "ja", "j", "wahr", "oui", "vrai", "x"}
NO = {"0", "no", "n", "false", "nein", "falsch", "non", "faux"}
_RUNOUT_CODES = {
    "ro",
    "r o",
    "dl",
    "dnf",
    "stopped",
    "aborted",
    "abgebrochen",
    "right",
    "s",
    "c",
    "d",
    "nr",
    "pass",
    "passed",
}
_FAILURE_CODES = {"f", "b", "exact", "uncensored", "not censored"}
_OVERSHOOT = 1.005  # a machine stops a few cycles after its limit


def find_runouts(table: Table, cycles: Floats, runout_at: float | None) -> Flags:
    """Run-outs by their marks, by a column of flags, by `runout_at`, or else by a tie at the longest life."""
    marked = table.columns["cycles"].cells.matching(LIFE_MARKS)
    starred = table.columns["cycles"].cells.matching(r"\*$") & (cycles < np.quantile(cycles, 0.9, method="lower"))
    table.refuse("cycles", starred, "has a star, which may be a footnote", "Remove it; mark a run-out with >.")
    if marked.any():
        example = table.columns["cycles"].cells[np.argmax(marked)]
        table.assume(f'Lives marked like "{example}" were read as run-outs: {counted(marked.sum(), "test")}.')
    flagged = _from_columns(table, cycles, settled=runout_at is not None)
    if flagged is not None and flagged.any():
        table.refuse("cycles", marked & ~flagged, "is marked as a run-out but flagged as failed", "Correct one.")
    runout = marked if flagged is None else marked | flagged
    if runout_at is not None:
        if math.isfinite(runout_at):
            table.assume(f"Lives of {number(runout_at)} cycles or more were taken as run-outs, as asked.")
        return runout | (cycles >= runout_at * (1 - 1e-12))
    return _from_tie(table, cycles) if flagged is None and not marked.any() else runout


def flagged_runouts(table: Table, endurance: Floats) -> Flags:
    """For a table without lives. `endurance` stands in for them where a column's polarity is in doubt."""
    flagged = _from_columns(table, endurance, settled=False)
    return np.zeros(len(table), dtype=bool) if flagged is None else flagged


def _outcome(words: str) -> bool | None:
    """True for a run-out, False for a failure, None if the words say neither."""
    if words in _FAILURE_CODES or re.search(r"\b(no|not|not a|kein|non) (run ?out|durchl)", words):
        return False
    if re.search(FAILURE_WORDS, re.sub(rf"({RUNOUT_WORDS})\w*", "", words)):  # "retested run-out, failed"
        return False
    return True if words in _RUNOUT_CODES or re.search(RUNOUT_WORDS, words) else None


def _remarks_runout(words: str) -> bool:
    """In free text, short codes such as "s" or "right" could mean anything."""
    telling = re.search(rf"{RUNOUT_WORDS}|^(ro|r o|dl|dnf|nr)$|\b(stopped|abgebrochen)\b(?!.*(restart|resum))", words)
    return telling is not None and _outcome(words) is not False


def _words(column: Column) -> list[str]:
    cells = column.cells.text.to_pylist()
    ticks = {"✓": "x", "✔": "x", "*": "x", "+": "x", ">": "ro", "→": "ro", "-1": "minus one"}
    plain = {cell: ticks.get(cell) or re.sub(r"^([01]) 0+$", r"\1", plain_words(cell)) for cell in set(cells)}
    return [plain[cell] for cell in cells]


def _from_columns(table: Table, cycles: Floats, settled: bool) -> Flags | None:
    roles = sorted((r for r in ("runout", "failed", "status") if r in table), key=lambda r: r not in table.chosen)
    for role in roles:
        flags = _from_flags(table, role, cycles, settled)
        if flags is not None:
            table.use(role)
            return flags
    for column in [*(table.columns[role] for role in roles), *table.spare]:
        said = np.array([_remarks_runout(words) for words in _words(column)])
        if said.any() and column.header.text and not said.all():
            table.reading.columns["runout"] = column.name
            sentence = f'Run-outs were read from the words in column "{column.name}"; all other rows failed.'
            early = said & (cycles < np.median(cycles))
            if early.any():
                sentence += f" Check row {table.row_numbers[early][0]}: it is short for a run-out."
            (table.warn if early.any() else table.assume)(sentence)
            return said
    return None


def _from_flags(table: Table, role: str, cycles: Floats, settled: bool) -> Flags | None:
    column = table.columns[role]
    words = _words(column)
    kinds = set(words) - {""}
    blank = np.array([not word for word in words])
    no = NO | ({"f"} if "t" in kinds else set())
    outcomes = {word: _outcome(word) for word in kinds}
    if "r" in kinds and (kinds & {"f", "nr"} or role == "runout"):
        outcomes["r"] = "nr" not in kinds  # run-out beside F, but rompu beside NR
    if kinds and "t" not in kinds and None not in outcomes.values():
        runout = np.array([outcomes.get(word) is True for word in words])
        if runout.any() and not (runout | blank).all():
            table.refuse(role, blank, "says neither failure nor run-out", "Fill it in.")
        elif blank.any() and not runout.any():
            return _by_lives(table, role, blank, cycles, settled)
        return runout
    if kinds == {"x", "o"}:
        return _by_lives(table, role, np.array([word == "o" for word in words]), cycles, settled)
    unknown = np.array([word not in YES | no and word != "" for word in words])
    if unknown.any():
        recognised = any(word in YES | NO or outcomes[word] is not None for word in kinds)
        if role == "status" and role not in table.chosen and (not recognised or len(kinds) > 4):
            if len(kinds) != 2:
                return None
            return _by_lives(table, role, np.array([word == min(kinds) for word in words]), cycles, settled)
        odd = unknown & np.array([outcomes.get(word) is None for word in words])
        table.refuse(role, odd if odd.any() else unknown, "is not a flag", 'Use 1 and 0, or "runout" and "failed".')
    yes = np.array([word in YES for word in words])
    if kinds & no and yes.any():
        table.refuse(role, blank, "says neither yes nor no", "Fill it in.")
    elif kinds & no and blank.any():
        return _by_lives(table, role, blank, cycles, settled)
    if not kinds:
        return None
    if stated := re.search(r"\b([01]) (run ?out|ro|durchl|susp|cens|(fail|fract|bruch|rupt))", column.header.words):
        return yes if (stated[1] == "1") != bool(stated[3]) else ~yes
    if role == "status":
        return _by_lives(table, role, yes, cycles, settled)
    runout = yes if role == "runout" else ~yes
    if role not in table.chosen and _are_the_long_lives(~runout, cycles) and runout.mean() > 0.5:
        raise _polarity_error(column, f"by its name, the {counted(runout.sum(), 'shortest test')} are the run-outs")
    return runout


def _are_the_long_lives(group: Flags, cycles: Floats) -> bool:
    if group.all() or not group.any() or cycles[group].max() < np.quantile(cycles[~group], 0.9):
        return False
    return bool(np.quantile(cycles[group], 0.1, method="higher") >= np.quantile(cycles[~group], 0.9))


def _by_lives(table: Table, role: str, group: Flags, cycles: Floats, settled: bool) -> Flags | None:
    """Labs use both polarities, so such a column counts only if one of its values marks the longest lives."""
    column = table.columns[role]
    if group.all() or not group.any():
        return None
    for runout in (group, ~group):
        if _are_the_long_lives(runout, cycles):
            value = column.cells[np.argmax(runout)]
            shown = f'"{value}"' if value else "an empty cell"
            table.warn(f'In column "{column.name}", {shown} marks the longest lives and was read as a run-out.')
            return runout
    if settled:
        return None
    raise _polarity_error(column, "neither its name nor the lives say which value marks a run-out")


def _polarity_error(column: Column, cause: str) -> InputError:
    return InputError(
        f'column "{column.name}": {cause}. Give {option("column", {"runout": column.name})} if 1 is a run-out, '
        f"{option('column', {'failed': column.name})} if 1 is a failure, or the life of a run-out as `runout_at`."
    )


def _from_tie(table: Table, cycles: Floats) -> Flags:
    longest = cycles.max()
    round_life = float(f"{longest:.1e}")
    near_round = round_life <= longest <= round_life * _OVERSHOOT
    tied = cycles >= (round_life if near_round else longest)
    if tied.sum() > 1 and not tied.all():
        table.warn(
            f"No column marks run-outs. The {tied.sum()} tests that share the longest life, "
            f"{number(cycles[tied].min())} cycles, were taken as run-outs (`runout_at` overrides)."
        )
        return tied
    if near_round and round_life == float(f"{longest:.0e}") >= 1e6:
        table.warn(
            f"No column marks run-outs, so the life of {number(longest)} cycles was taken as a failure. "
            f"If that test was stopped, give `runout_at={round_life:.0f}`."
        )
    else:
        table.assume("No column marks run-outs, so every test was taken as a failure.")
    return np.zeros(len(cycles), dtype=bool)
