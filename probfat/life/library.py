"""The library: entries that ship with probfat, and those in the user's own folders.

An entry is a TOML file. Its top-level keys say what it is, and each of its tables holds a study table's keys.
"""

import os
import re
import tomllib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from probfat import units
from probfat.errors import InputError, located, suggest
from probfat.formatting import listed
from probfat.io import limits
from probfat.io.tables.encoding import to_utf8
from probfat.settings import source_path

FOLDERS_VARIABLE = "PROBFAT_LIBRARY"
UNKNOWN = "unknown"
_ABOUT = ("title", "also", "source", "caveats", "valid_range")
_FILE_KEYS = ("data", "fit", "table")
_POD_KEYS = ("a50", "a90", "against")
POD_MEASURES = ("depth", "half-length", "surface-length", "size")


@dataclass(frozen=True)
class Entry:
    """`also` holds its other names. `tables` are as written, with "unknown" for what the source does not state."""

    path: Path
    title: str
    also: list[str]
    source: str
    caveats: list[str]
    valid_range: str
    tables: dict[str, dict[str, Any]]

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def is_built_in(self) -> bool:
        return self.path.parent == shipped("data") / "library"

    def keys_of(self, table: str) -> dict[str, Any]:
        """What a study's `table` takes from this entry: the known values, with files found beside the entry."""
        if table not in self.tables:
            holds = listed([f"[{name}]" for name in self.tables])
            others = [entry.name for entry in read_library()[0] if table in entry.tables]
            remedy = f"Use {listed(others, 12).replace(' and ', ' or ')}, or give" if others else "Give"
            raise InputError(
                f'the library entry "{self.name}" holds nothing for [{table}], only {holds}. '
                f"{remedy} your own tests or parameters."
            )
        if table == "pod":
            with located(str(self.path)):
                _check_pod(self.tables[table])
        return {
            key: self.path.parent / value if key in _FILE_KEYS and isinstance(value, str) else value
            for key, value in self.tables[table].items()
            if value != UNKNOWN
        }

    def to_dict(self) -> dict[str, Any]:
        about = {key: getattr(self, key) for key in ("name", *_ABOUT)}
        return about | {"built_in": self.is_built_in, "file": str(self.path), "tables": self.tables}


def shipped(folder: str) -> Path:
    """`models` or `data`: inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    inside = package / "shipped" / folder
    return inside if inside.is_dir() else package.parent / folder


def find_entry(name: str, table: str | None = None) -> Entry:
    """An entry by any of its names, whatever the case and punctuation; or by its file. `table` narrows suggestions."""
    if name.lower().endswith(".toml"):
        return _read_entry(source_path(name))
    entries, problems = read_library()
    for path, problem in problems.items():
        if _plain(path.stem) == _plain(name):
            raise InputError(problem)
    found = [entry for entry in entries if _plain(name) in map(_plain, [entry.name, *entry.also])]
    found = [entry for entry in found if table in entry.tables] or found
    if len(found) > 1:
        files = listed([str(entry.path) for entry in found])
        raise InputError(f'"{name}" names several library entries: {files}. Rename yours, or name its file.')
    if not found:
        hint = _nearest(name, [entry for entry in entries if table in entry.tables] or entries)
        raise InputError(" ".join([f'"{name}" is not a known library entry.', hint, *problems.values()]))
    return found[0]


def read_library() -> tuple[list[Entry], dict[Path, str]]:
    """Every entry, and what is wrong with each file or folder that gave none."""
    users_folders = [
        Path(text).expanduser() for text in os.environ.get(FOLDERS_VARIABLE, "").split(os.pathsep) if text.strip()
    ]
    entries, problems = [], {}
    for folder in dict.fromkeys([shipped("data") / "library", *(path.absolute() for path in users_folders)]):
        if not folder.is_dir():
            problems[folder] = f"{FOLDERS_VARIABLE} names {folder}, which is not a folder. Correct it."
        for path in sorted(folder.glob("[!.]*.toml"), key=lambda path: path.name.lower()):
            try:
                entries.append(_read_entry(path))
            except InputError as error:
                problems[path] = str(error)
    return entries, problems


def caveats_of(entries: list[Entry]) -> list[str]:
    """Each caveat once, behind the names of the entries that make it."""
    names: dict[str, list[str]] = {}
    for entry in entries:
        for caveat in entry.caveats:
            names.setdefault(caveat, []).append(entry.name)
    return [f"Library, {listed(entry_names)}: {caveat}" for caveat, entry_names in names.items()]


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _nearest(name: str, entries: list[Entry]) -> str:
    by_spelling = {_plain(spelling): entry.name for entry in entries for spelling in [*entry.also, entry.name]}
    wanted = _plain(name)
    # "6061" lacks only its temper, and "aluminium 6061-T6 bar" has words to spare.
    near = [
        entry_name
        for key, entry_name in by_spelling.items()
        if min(len(key), len(wanted)) > 2 and (wanted in key or key in wanted)
    ]
    if not near and (close := re.match(r'Did you mean "(.*)"', suggest(wanted, by_spelling))):
        near = [by_spelling[close[1]]]
    if near:
        return "Did you mean " + " or ".join(f'"{spelling}"' for spelling in dict.fromkeys(near)) + "?"
    return f"Use one of: {', '.join(entry.name for entry in entries)}."


def _read_entry(path: Path) -> Entry:
    with located(str(path)):
        limits.require_file(path, limits.STUDY_BYTES)
        return _parsed(path.absolute(), path.read_bytes())


@lru_cache(maxsize=512)
def _parsed(path: Path, raw: bytes) -> Entry:
    try:
        content = tomllib.loads(to_utf8(raw)[0].decode())
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}. Text and units go in straight quotes.") from None
    tables = {key: value for key, value in content.items() if isinstance(value, dict) and key not in _ABOUT}
    for key in content:
        if key not in tables and key not in _ABOUT:
            raise InputError(f"{key}: is not a key of a library entry. {suggest(key, _ABOUT)}")
    if not tables:
        raise InputError("the entry has no table. Put its keys under a heading such as [sn].")
    title, source, valid_range = (" ".join(_texts(content, key)) for key in ("title", "source", "valid_range"))
    also, caveats = _texts(content, "also"), _texts(content, "caveats")
    return Entry(path, title or path.stem, also, source or UNKNOWN, caveats, valid_range or UNKNOWN, tables)


def _texts(content: dict[str, Any], key: str) -> list[str]:
    value = content.get(key, [])
    texts = value if isinstance(value, list) else [value]
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{key}: must be text. Put it in quotes.")
    return texts


def _check_pod(keys: dict[str, Any]) -> None:
    with located("pod"):
        if sorted(keys) != sorted(_POD_KEYS) or keys["against"] not in POD_MEASURES:
            raise InputError(f"takes a50, a90 and against, which is one of: {', '.join(POD_MEASURES)}.")
        if not 0 < units.quantity(keys["a50"], "length") < units.quantity(keys["a90"], "length"):
            raise InputError("a90 must be larger than a50, and both above 0.")
