"""The keys and values of a sweep."""

from collections.abc import Iterable, Mapping
from typing import Any

from probfat.errors import InputError

MOST_VALUES = 100


def checked_variations(vary: Any) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping):
        raise InputError('`vary` must map study keys to values, such as {"loading.factor": [0.9, 1, 1.1]}.')
    found = {}
    for key, values in vary.items():
        several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        found[key] = [
            getattr(value, "tolist", lambda kept=value: kept)() for value in (values if several else [values])
        ]
        if not 1 <= len(found[key]) <= MOST_VALUES:
            raise InputError(f"`vary` gives {key} {len(found[key]):,} values. Give from 1 to {MOST_VALUES}.")
    return found


def shown(value: Any) -> str:
    """As a study file has it, without the quotes."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {shown(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    return (
        f"{value:.12g}"
        if isinstance(value, float)
        else str(value).lower()
        if value is True or value is False
        else str(value)
    )
