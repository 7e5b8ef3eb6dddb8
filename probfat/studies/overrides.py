"""A study with some of its keys changed."""

import copy
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from probfat.errors import InputError, located
from probfat.settings import Settings

_KEY = re.compile(r"\w+(\[\d+\])*(\.\w+(\[\d+\])*)*")


def with_values(content: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Keys are written as in messages, such as loading.segments[0].max. The study's own checks judge the result."""
    changed = dict(content)
    for key, value in values.items():
        with located(key):
            if not _KEY.fullmatch(key):
                raise InputError("is not a study key. Write it as table.key, such as loading.factor.")
            steps = [int(index) if index else name for name, index in re.findall(r"(\w+)|\[(\d+)\]", key)]
            changed = _with_value(changed, steps, value)
    return changed


def typed_value(text: str) -> Any:
    """What the text means in a study file, where quotes may be left off: 3, true, 300 MPa, or an inline table."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value if isinstance(value, str | int | float | list | dict) else text.strip()


def _with_value(holder: Any, steps: list[int | str], value: Any) -> Any:
    (step, *rest), holder = steps, holder.stated if isinstance(holder, Settings) else holder
    holder = list(holder) if isinstance(holder, tuple) else holder
    if isinstance(step, int) and not (isinstance(holder, list) and step < len(holder)):
        raise InputError(f"the study has no entry [{step}] there. Entries count from 0.")
    if isinstance(step, str) and not isinstance(holder, dict):
        remedy = "Name an entry of the list, such as [0]." if isinstance(holder, list) else "Give the whole value."
        raise InputError(f"the study has no table there to hold {step}. {remedy}")
    changed = copy.copy(holder)
    inner = holder[step] if isinstance(step, int) else holder.get(step, {})
    changed[step] = _with_value(inner, rest, value) if rest else value
    return changed
