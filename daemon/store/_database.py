"""The SQLite connection, its schema, and the migration of older stores."""

import sqlite3
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from ...recon import InputError

# Step i takes format i to format i + 1. Arrays are little-endian: readings float32, flags uint8,
# S21 complex64. `catalogue` repeats what is searched for in rows so narrow that reading them all
# is quick, whichever filters are combined.
_MIGRATIONS = (
    """
    CREATE TABLE scans (
        id INTEGER PRIMARY KEY, request_id TEXT UNIQUE, ended INTEGER NOT NULL,
        record TEXT NOT NULL);
    CREATE INDEX unended_scans ON scans (id) WHERE NOT ended;
    CREATE TABLE requests (scan_id INTEGER PRIMARY KEY, request TEXT NOT NULL);
    CREATE TABLE projections (
        scan_id INTEGER, slice INTEGER, number INTEGER, angle_deg REAL NOT NULL,
        tau BLOB NOT NULL, d_mm BLOB NOT NULL, snr_db BLOB NOT NULL, flags BLOB NOT NULL,
        PRIMARY KEY (scan_id, slice, number));
    CREATE TABLE sweeps (
        scan_id INTEGER, slice INTEGER, number INTEGER, s21 BLOB NOT NULL,
        PRIMARY KEY (scan_id, slice, number));
    CREATE TABLE images (
        scan_id INTEGER, slice INTEGER, image BLOB NOT NULL, PRIMARY KEY (scan_id, slice));
    CREATE TABLE queue (held INTEGER NOT NULL);
    INSERT INTO queue VALUES (0);
    """,
    """
    CREATE TABLE hold (hold TEXT);
    INSERT INTO hold SELECT CASE WHEN held THEN '{}' END FROM queue;
    DROP TABLE queue;
    UPDATE scans SET record = json_set(record, '$.info.pinned', json('true'))
        WHERE id IN (SELECT json_extract(request, '$.compare_with') FROM requests);
    CREATE TABLE catalogue (
        id INTEGER PRIMARY KEY, serial TEXT NOT NULL, lot TEXT NOT NULL, recipe TEXT NOT NULL,
        verdict TEXT, state TEXT NOT NULL, created_at REAL NOT NULL, measured INTEGER NOT NULL,
        pinned INTEGER NOT NULL, prunable INTEGER NOT NULL, unjudged INTEGER NOT NULL);
    INSERT INTO catalogue
        SELECT id, search_key(json_extract(record, '$.info.name')), '', '', NULL,
            json_extract(record, '$.info.state'), json_extract(record, '$.info.created_at'),
            json_extract(record, '$.info.measured') > 0,
            json_extract(record, '$.info.pinned') IS 1, ended, ended
        FROM scans;
    CREATE INDEX unjudged_scans ON catalogue (id) WHERE unjudged;
    CREATE INDEX prunable_scans ON catalogue (created_at) WHERE prunable AND NOT pinned;
    CREATE TABLE recipes (
        name TEXT, version INTEGER, retired INTEGER NOT NULL, good_scan INTEGER,
        info TEXT NOT NULL, request TEXT NOT NULL, PRIMARY KEY (name, version));
    CREATE TABLE beams (
        id INTEGER PRIMARY KEY, measured_at REAL NOT NULL, info TEXT NOT NULL, beam TEXT NOT NULL);
    """,
)
STORE_FORMAT_VERSION = len(_MIGRATIONS)


class StorageError(Exception):
    """The disk is full, or the store cannot be used for another reason."""


class Database:
    """One connection, for one thread. A transaction is on the disk when it ends."""

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path = path
        address = f"{path.absolute().as_uri()}?mode={'ro' if read_only else 'rwc'}"
        with self._explained():
            self._connection = sqlite3.connect(address, timeout=20, uri=True)
            try:
                self._prepare(read_only)
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._connection.close()

    def rows(self, query: str, *values: object) -> list[Any]:
        with self._explained():
            return self._connection.execute(query, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._explained(), self._connection:
            yield self._connection

    def copy_to(self, path: Path) -> None:
        """As it is at one moment. A writer is not kept waiting."""
        self.rows("VACUUM INTO ?", str(path))

    def _prepare(self, read_only: bool) -> None:
        [(version,)] = self.rows("PRAGMA user_version")
        if version > STORE_FORMAT_VERSION:
            raise InputError(
                f"{self.path}: has format version {version}, from a newer thztomo; "
                f"this one reads up to {STORE_FORMAT_VERSION}"
            )
        if read_only:
            return
        for setting in ("journal_mode=WAL", "synchronous=FULL", "journal_size_limit=8000000"):
            self.rows(f"PRAGMA {setting}")
        if steps := "".join(_MIGRATIONS[version:]):
            self._connection.create_function("search_key", 1, search_key)
            # One transaction, so that a kill leaves the old format whole.
            self._connection.executescript(
                f"BEGIN; {steps} PRAGMA user_version = {STORE_FORMAT_VERSION}; COMMIT;"
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StorageError(f"{self.path}: {error}") from error


def search_key(text: str) -> str:
    """The same for every spelling of a name: in any letter case, and however it is composed."""
    return unicodedata.normalize("NFKC", text).casefold().strip().replace("\0", "")


def as_json(value: object) -> str:
    return msgspec.json.encode(value).decode()
