"""The SQLite file that holds the queue, every projection as it is measured, and the results."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ...recon import InputError
from ..protocol import Image, Projection, ScanInfo, ScanRequest, decode, encode
from ._records import ScanRecord, StoredProjections

STORE_FORMAT_VERSION = 1

# Arrays are little-endian: readings float32, flags uint8, S21 complex64.
_SCHEMA = f"""
BEGIN;
CREATE TABLE scans (
    id INTEGER PRIMARY KEY, request_id TEXT UNIQUE, ended INTEGER NOT NULL, record TEXT NOT NULL);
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
PRAGMA user_version = {STORE_FORMAT_VERSION};
COMMIT;
"""


class StorageError(Exception):
    """The disk is full, or the store cannot be used for another reason."""


class Store:
    """One connection, for one thread. Whatever a method writes is on the disk when it returns."""

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path = path
        address = f"{path.absolute().as_uri()}?mode={'ro' if read_only else 'rwc'}"
        with self._explained():
            self._database = sqlite3.connect(address, timeout=20, uri=True)
            try:
                self._prepare(read_only)
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._database.close()

    def next_id(self) -> int:
        return int(self._rows("SELECT coalesce(max(id), 0) + 1 FROM scans")[0][0])

    def add_scan(self, record: ScanRecord, request: ScanRequest, request_id: str | None) -> None:
        scan_id = record.info.id
        with self._transaction() as database:
            row = (scan_id, request_id, _json(record))
            database.execute("INSERT INTO scans VALUES (?, ?, 0, ?)", row)
            database.execute("INSERT INTO requests VALUES (?, ?)", (scan_id, _json(request)))

    def update_scan(self, record: ScanRecord) -> None:
        """Once a scan has ended its sweeps are in its file, and are dropped here."""
        scan_id, ended = record.info.id, record.info.state.is_final
        with self._transaction() as database:
            row = (ended, _json(record), scan_id)
            database.execute("UPDATE scans SET ended = ?, record = ? WHERE id = ?", row)
            if ended:
                database.execute("DELETE FROM sweeps WHERE scan_id = ?", (scan_id,))

    def id_of(self, request_id: str | None) -> int | None:
        rows = self._rows("SELECT id FROM scans WHERE request_id = ?", request_id)
        return rows[0][0] if rows else None

    def record(self, scan_id: int) -> ScanRecord | None:
        return next(iter(self._records("WHERE id = ?", scan_id)), None)

    def unended_records(self) -> list[ScanRecord]:
        return self._records("WHERE NOT ended ORDER BY id")

    def latest(self, limit: int, before: int | None = None) -> list[ScanInfo]:
        clause = "WHERE id < ? ORDER BY id DESC LIMIT ?"
        return [record.info for record in self._records(clause, before or 2**62, limit)]

    def request(self, scan_id: int) -> ScanRequest:
        [(text,)] = self._rows("SELECT request FROM requests WHERE scan_id = ?", scan_id)
        return msgspec.json.decode(text, type=ScanRequest)

    def is_held(self) -> bool:
        return bool(self._rows("SELECT held FROM queue")[0][0])

    def set_held(self, held: bool) -> None:
        with self._transaction() as database:
            database.execute("UPDATE queue SET held = ?", (held,))

    def add_projection(self, projection: Projection, s21: NDArray[np.complex64]) -> None:
        key = (projection.scan_id, projection.slice_index, projection.index)
        readings = (projection.tau, projection.d_mm, projection.snr_db)
        blobs = [*(row.astype("<f4").tobytes() for row in readings), projection.flags.tobytes()]
        with self._transaction() as database:
            row = (*key, projection.angle_deg, *blobs)
            database.execute("INSERT INTO projections VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
            if s21.size:
                sweeps = s21.astype("<c8").tobytes()
                database.execute("INSERT INTO sweeps VALUES (?, ?, ?, ?)", (*key, sweeps))

    def counts(self, scan_id: int) -> dict[int, int]:
        """Projections by slice."""
        query = "SELECT slice, count(*) FROM projections WHERE scan_id = ? GROUP BY slice"
        return dict(self._rows(query, scan_id))

    def readings(
        self, scan_id: int, slice_index: int, offsets: int, first: int = 0
    ) -> StoredProjections:
        rows = self._rows(
            "SELECT angle_deg, tau, d_mm, snr_db, flags FROM projections "
            "WHERE scan_id = ? AND slice = ? AND number >= ? ORDER BY number",
            *(scan_id, slice_index, first),
        )
        return StoredProjections(
            angle_deg=np.array([row[0] for row in rows], float),
            tau=_stacked(rows, 1, "<f4", (offsets,)),
            d_mm=_stacked(rows, 2, "<f4", (offsets,)),
            snr_db=_stacked(rows, 3, "<f4", (offsets,)),
            flags=_stacked(rows, 4, "u1", (offsets,)),
        )

    def sweeps(
        self, scan_id: int, slice_index: int, offsets: int, frequencies: int
    ) -> NDArray[np.complex64]:
        query = "SELECT s21 FROM sweeps WHERE scan_id = ? AND slice = ? ORDER BY number"
        return _stacked(self._rows(query, scan_id, slice_index), 0, "<c8", (offsets, frequencies))

    def set_image(self, image: Image) -> None:
        with self._transaction() as database:
            row = (image.scan_id, image.slice_index, encode(image))
            database.execute("INSERT OR REPLACE INTO images VALUES (?, ?, ?)", row)

    def image(self, scan_id: int, slice_index: int) -> Image | None:
        query = "SELECT image FROM images WHERE scan_id = ? AND slice = ?"
        rows = self._rows(query, scan_id, slice_index)
        return decode(rows[0][0], Image) if rows else None

    def _prepare(self, read_only: bool) -> None:
        [(version,)] = self._rows("PRAGMA user_version")
        if version > STORE_FORMAT_VERSION:
            raise InputError(
                f"{self.path}: has format version {version}, from a newer thztomo; "
                f"this one reads up to {STORE_FORMAT_VERSION}"
            )
        if not read_only:
            for setting in ("journal_mode=WAL", "synchronous=FULL", "journal_size_limit=8000000"):
                self._rows(f"PRAGMA {setting}")
            if version == 0:
                self._database.executescript(_SCHEMA)

    def _records(self, clause: str, *values: object) -> list[ScanRecord]:
        rows = self._rows(f"SELECT record FROM scans {clause}", *values)
        return [msgspec.json.decode(text, type=ScanRecord) for (text,) in rows]

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._explained():
            return self._database.execute(query, values).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._explained(), self._database:
            yield self._database

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StorageError(f"{self.path}: {error}") from error


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def _stacked(rows: list[Any], column: int, dtype: str, shape: tuple[int, ...]) -> NDArray[Any]:
    data = bytearray().join(row[column] for row in rows)
    return np.frombuffer(data, dtype).reshape(len(rows), *shape)
