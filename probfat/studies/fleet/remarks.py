"""A thousand parts' warnings, as the few things that they say."""

import re
from collections import Counter
from dataclasses import dataclass, field

from probfat.formatting import counted

_MOST_KINDS = 20


@dataclass
class Remarks:
    """Sentences that differ only in their numbers and file names are of one kind, and the riskiest part's is shown."""

    _counts: Counter[str] = field(default_factory=Counter)
    _examples: dict[str, tuple[object, str, str]] = field(default_factory=dict)
    _varied: set[str] = field(default_factory=set)

    def add(self, part: str, place: tuple, sentences: list[str]) -> None:
        """`place` sorts the riskiest part first."""
        for kind, sentence in {_kind_of(sentence): sentence for sentence in sentences}.items():
            self._counts[kind] += 1
            before = self._examples.setdefault(kind, (place, part, sentence))
            if sentence != before[2]:
                self._varied.add(kind)
            if place < before[0]:  # type: ignore[operator]
                self._examples[kind] = place, part, sentence

    def sentences(self, parts: int) -> list[str]:
        found = []
        for kind, (_, part, sentence) in sorted(self._examples.items(), key=lambda entry: entry[1][0]):  # type: ignore[arg-type, return-value]
            others = self._counts[kind] - 1
            is_general = others + 1 == parts and kind not in self._varied
            lead = f"{part}, and likewise {counted(others, 'other part')}: " if others else f"{part}: "
            found.append(sentence if is_general else lead + sentence)
        rest = len(found) - _MOST_KINDS
        return found[:_MOST_KINDS] + [f"There are {rest:,} more kinds, of parts with less risk."] * (rest > 0)


def _kind_of(sentence: str) -> str:
    return re.sub(r"^\S+\.\w+: |under 0\.01%|-?\d[\d,.]*(e-?\d+)?%?", "#", sentence)
