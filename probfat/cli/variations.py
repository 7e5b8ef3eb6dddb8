"""--vary KEY=V1,V2,... as keys and their values."""

import re
from collections.abc import Iterable
from typing import Any

from probfat.errors import InputError, located
from probfat.studies.overrides import typed_value

_PIECES = re.compile(r""""[^"]*"|'[^']*'|.""", re.DOTALL)


def parsed_variations(texts: Iterable[str]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        with located(f"--vary {text}"):
            if not key or not values:
                raise InputError("give a key and its values, such as --vary loading.factor=0.9,1,1.1.")
            items = _split(values)
            if not all(items):
                raise InputError("a value is empty. Put one comma between values, and none at the ends.")
            if any(re.match(r"0\d", item) for item in items[1:]) or len(set(items)) < len(items):
                raise InputError(
                    "a value stands twice or starts with a needless 0. Commas part the values, so write numbers with "
                    "a decimal point and without thousands separators."
                )
        found.setdefault(key, []).extend(map(typed_value, items))
    return found


def _split(text: str) -> list[str]:
    """At the commas outside quotes, brackets and braces."""
    items, depth = [""], 0
    for piece in _PIECES.findall(text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    if depth:
        raise InputError("a bracket or brace is not closed. Close it.")
    return [item.strip() for item in items]
