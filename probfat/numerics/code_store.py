"""Compiled code on disk. An entry is used only if it is intact, and was made from the present source."""

import hashlib
import os
import secrets
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numba

_SEAL_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class Entry:
    """One file for each `variant` of `name`, kept for the file `source`. A new `content` replaces the old one."""

    source: Path
    name: str
    variant: str
    content: str

    def read(self) -> bytes | None:
        for path in self._paths():
            with suppress(OSError):
                stored = path.read_bytes()
                if stored[:_SEAL_BYTES] == self._seal(stored[_SEAL_BYTES:]):
                    return stored[_SEAL_BYTES:]
        return None

    def write(self, code: bytes) -> None:
        """Whole or not at all. Where no folder can be written, the next process compiles again."""
        for path in self._paths():
            unfinished = path.with_suffix(f".{secrets.token_hex(8)}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                unfinished.write_bytes(self._seal(code) + code)
                unfinished.replace(path)
                return
            except OSError:
                with suppress(OSError):
                    unfinished.unlink()

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(f"{self.name}\n{self.variant}\n{self.content}\n".encode() + code).digest()

    def _paths(self) -> list[Path]:
        """Where numba would put it; and the user's cache, for an installation that cannot be written."""
        file = f"{self.name}-{_short(self.variant)}.{sys.implementation.cache_tag}.kernel"
        folder = f"{self.source.parent.name}-{_short(str(self.source.parent))}"
        if numba.config.CACHE_DIR:
            first = Path(numba.config.CACHE_DIR, "probfat", folder)
        else:
            first = self.source.parent / "__pycache__"
        return [first / file, user_folder() / "kernels" / folder / file]


def user_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("PROBFAT_CACHE") or user_cache_path("probfat"))


def _short(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:16]
