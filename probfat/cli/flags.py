"""The library's messages name Python arguments. A command shows those that it has as its flags."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

from probfat.option_names import respelled
from probfat.report.document import Document, Grid

_OTHER_NAMES = {"fit_mle": "mle", "folder": "out"}


def with_flags(sentence: str, flags: Collection[str]) -> str:
    """`flags` are the options of the running command, by their names in Python."""
    return respelled(sentence, partial(_flag, flags))


def document_with_flags(document: Document, flags: Collection[str]) -> Document:
    """Only its messages change. Titles, cells and the fits that it saves stay as they are."""

    def each(sentences: list[str]) -> list[str]:
        return [with_flags(sentence, flags) for sentence in sentences]

    def noted(part: Any) -> Any:
        return replace(part, note=with_flags(part.note, flags)) if isinstance(part, Grid) else part

    result = document.result
    return replace(
        document,
        warnings=each(document.warnings),
        assumptions=each(document.assumptions),
        sections=[replace(section, parts=[*map(noted, section.parts)]) for section in document.sections],
        result=result | {key: each(result[key]) for key in ("assumptions", "warnings") if key in result},
    )


def _flag(flags: Collection[str], name: str, value: Any) -> str | None:
    name = _OTHER_NAMES.get(name, name)
    if name not in flags:
        return None
    flag = f"--{name.replace('_', '-')}"
    if value is None or value is True:
        return flag
    if isinstance(value, dict):
        return " ".join(f"{flag} {key}={_typed(inner, name == 'column')}" for key, inner in value.items())
    return f"{flag} {_typed(value)}"


def _typed(value: Any, quoted: bool = False) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return f'"{text}"' if quoted or not re.fullmatch(r"[\w.,:/%+-]+", text) else text
