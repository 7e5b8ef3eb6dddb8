"""From a study file, however it was saved, to nested dicts."""

import re
import tomllib
from pathlib import Path
from typing import Any

from probfat.errors import InputError
from probfat.io import limits
from probfat.io.tables.encoding import to_utf8
from probfat.settings import Settings, is_uncertain

# In TOML a backslash escapes the next letter, so "data\tests.csv" would hold a tab.
PATH_KEYS = "file|data|fit|table|anomalies|components|library|scan|notches|posterior"
PATH_VALUE = re.compile(rf'(\b(?:{PATH_KEYS})\s*=\s*")([^"\n]*)(")')
_TYPOGRAPHIC_VALUE = re.compile(r'(?m)^([^"\n]*=\s*)[“„”]([^"“”\n]*)[”“]')


def study_path(path: Path) -> Path:
    """A folder stands for the one study file in it."""
    found = sorted(path.glob("*.toml")) if path.is_dir() else [path]
    if len(found) != 1:
        raise InputError(f"{path}: this folder holds {len(found)} study files (*.toml). Name one.")
    return found[0]


def read_toml(path: Path) -> dict[str, Any]:
    limits.require_file(path, limits.STUDY_BYTES)
    text = to_utf8(path.read_bytes())[0].decode().replace("\u00a0", " ")
    text = _TYPOGRAPHIC_VALUE.sub(r'\1"\2"', text)
    text = PATH_VALUE.sub(lambda match: match[1] + _with_slashes(match[2]) + match[3], text)
    too_deep = InputError(f"tables are nested over the limit of {limits.STUDY_NESTING} levels. Flatten them.")
    if re.search(rf"(?m)^[^#\n=]*(\.[^.#\n=]*){{{limits.STUDY_NESTING * 5}}}", text):
        raise too_deep
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"this is not valid TOML: {error}. {_remedy(text, str(error))}") from None
    if _depth(content) > limits.STUDY_NESTING:
        raise too_deep
    return content


def flattened(value: Any, key: str = "") -> dict[str, Any]:
    """Every value by its full key. A distribution stays whole."""
    value = value.stated if isinstance(value, Settings) else value
    if isinstance(value, dict) and not is_uncertain(value):
        parts = [flattened(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()]
    elif isinstance(value, list | tuple) and any(isinstance(item, dict | Settings) for item in value):
        parts = [flattened(item, f"{key}[{i}]") for i, item in enumerate(value)]
    else:
        return {key: value}
    return {name: item for part in parts for name, item in part.items()}


def names_a_file(key: str) -> bool:
    """Whether a full key's text may be a path."""
    return re.fullmatch(PATH_KEYS, key.rpartition(".")[2]) is not None


def _with_slashes(path: str) -> str:
    share = path.startswith("\\\\")  # a network share keeps its two leading slashes
    return "/" * share + re.sub(r"\\+", "/", path)


def _remedy(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point and no commas."
    if re.search(r"=\s*-?[\d.e]+ *[A-Za-z%]", line):
        return 'Put a value with its unit in quotes, such as "300 MPa".'
    return "Text and units go in straight quotes, and each key stands once."


def _depth(value: Any) -> int:
    level, depth = [value], 0
    while level and depth <= limits.STUDY_NESTING + 1:
        nested = [item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)]
        level, depth = [child for children in nested for child in children], depth + 1
    return depth - 1
