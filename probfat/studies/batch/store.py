"""Finished jobs, kept on disk as JSON in one SQLite file."""

import json
import sqlite3
import zlib
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from probfat.errors import InputError
from probfat.io.stamps import Stamp, is_unchanged
from probfat.studies.batch.job import Outcome

_FILE = "results-1.sqlite"
_PATIENCE_SECONDS = 60


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    @classmethod
    @contextmanager
    def opened(cls, folder: Path) -> Iterator["Store"]:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            try:
                connection = _connected(folder / _FILE)
            except sqlite3.OperationalError:
                raise
            except sqlite3.DatabaseError:  # damaged: its jobs are done again
                (folder / _FILE).unlink()
                connection = _connected(folder / _FILE)
        except (OSError, sqlite3.Error) as error:
            raise _unusable(folder, error) from None
        try:
            with closing(connection):
                yield cls(connection)
        except sqlite3.Error as error:
            raise _unusable(folder, error) from None

    def holds(self, slot: str, digest: str) -> bool:
        """Whether this job's result is here and intact, and none of its files has changed since."""
        query = "SELECT files, record, seal FROM results WHERE slot = ? AND digest = ?"
        row = self._connection.execute(query, (slot, digest)).fetchone()
        if row is None or _checksum(*row[:2]) != row[2]:
            return False
        return all(is_unchanged(Path(path), Stamp(*stamp)) for path, stamp in json.loads(row[0]).items())

    def keep(self, slot: str, digest: str, outcome: Outcome) -> None:
        texts = json.dumps(outcome.files).encode(), str(outcome.record).encode()
        self._connection.execute(
            "REPLACE INTO results VALUES (?, ?, ?, ?, ?)", (slot, digest, *texts, _checksum(*texts))
        )

    def record(self, slot: str, digest: str) -> dict[str, Any]:
        query = "SELECT record FROM results WHERE slot = ? AND digest = ?"
        if (row := self._connection.execute(query, (slot, digest)).fetchone()) is None:
            raise InputError("another run has used the same output folder meanwhile. Give each its own `out`.")
        return json.loads(row[0])

    def drop_others(self, digests: Collection[str]) -> None:
        """Drop the results that are kept under a digest which is not among these."""
        kept = self._connection.execute("SELECT slot FROM results WHERE slot = digest").fetchall()
        self._connection.execute("BEGIN")
        self._connection.executemany("DELETE FROM results WHERE slot = ?", [r for r in kept if r[0] not in digests])
        self._connection.execute("COMMIT")


def _connected(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=_PATIENCE_SECONDS, isolation_level=None)
    try:
        # Waiting for the disk after every part would take longer than the part. A checksum finds what a power cut tore.
        connection.execute("PRAGMA synchronous = OFF")
        connection.execute("CREATE TABLE IF NOT EXISTS results (slot TEXT PRIMARY KEY, digest, files, record, seal)")
        if connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError
    except sqlite3.Error:
        with suppress(sqlite3.Error):
            connection.close()
        raise
    return connection


def _checksum(files: bytes, record: bytes) -> int:
    return zlib.crc32(record, zlib.crc32(files))


def _unusable(folder: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(f"{folder}: progress cannot be kept here ({cause}). Free some space, or choose another `out`.")
