"""Digests of the package's files. Whatever probfat keeps for later is keyed on them.

A version string stays the same over many commits, and a file's date says nothing of what it holds.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from pathlib import Path

_PACKAGE = Path(__file__).absolute().parent
_IMPORT = re.compile(r"^\s*(?:from (probfat[\w.]*) import (\([^)]*\)|.*)|import (probfat[\w.]*))", re.MULTILINE)


def package_digest() -> str:
    """Of all the code and the built-in material library. Equal installations agree, wherever they lie."""
    return _digest_of(_AT_IMPORT)


def source_digest(path: str | os.PathLike[str]) -> str:
    """Of one source file, and of every module of probfat that it imports, directly or not."""
    source = Path(path).absolute()
    name = source.relative_to(_PACKAGE).as_posix() if source.is_relative_to(_PACKAGE) else ""
    if name in _AT_IMPORT:
        return _digest_of(_with_imports([name]))
    return _file_digest(source) + _digest_of(_with_imports(_imported_by(source)))


def _digest_of(names: Iterable[str]) -> str:
    """Files can be upgraded under a running process, which then holds some old code and some new.

    Both states count, so such a process shares nothing with one that is all old or all new.
    """
    lines = [f"{name} {_AT_IMPORT[name]} {_file_digest(_PATHS[name])}" for name in sorted(names)]
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _with_imports(names: Iterable[str]) -> set[str]:
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _imported_by(_PATHS[name])
    return found


@cache
def _imported_by(source: Path) -> list[str]:
    modules = []
    for origin, names, module in _IMPORT.findall(_read(source).decode(errors="replace")):
        modules += [module or origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    stems = ["/".join(module.split(".")[1:]) for module in modules]
    return [name for stem in stems for name in (f"{stem}.py", f"{stem}/__init__.py") if name in _AT_IMPORT]


def _file_digest(path: Path) -> str:
    try:
        status = path.stat()
    except OSError:
        return "missing"
    return _remembered_digest(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4096)
def _remembered_digest(path: Path, *status: int) -> str:
    return hashlib.sha256(_read(path)).hexdigest()


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes().replace(b"\r\n", b"\n")  # git may check files out with either ending
    except OSError:
        return b""


def _files() -> Iterator[tuple[str, Path]]:
    for folder, subfolders, names in os.walk(_PACKAGE):
        subfolders[:] = set(subfolders) - {"__pycache__", "shipped"}
        place = Path(folder)
        prefix = "".join(f"{part}/" for part in place.parts[len(_PACKAGE.parts) :])
        yield from ((prefix + name, place / name) for name in names if re.fullmatch(r"\w+\.(py|html)", name))
    data = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
    yield from ((f"library/{path.name}", path) for path in (data / "data" / "library").glob("*.toml"))


_PATHS = dict(_files())
_AT_IMPORT = {name: _file_digest(path) for name, path in _PATHS.items()}
