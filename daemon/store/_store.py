"""The SQLite file that holds the queue, every projection as it is measured, and the results."""

import sqlite3
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ..protocol import Image, ListScans, Projection, ScanInfo, ScanRequest, decode, encode
from ._beams import BeamTable
from ._database import Database, as_json, search_key
from ._recipes import RecipeTable
from ._records import Hold, ScanRecord, StoredProjections


class Store:
    """One connection, for one thread. Whatever a method writes is on the disk when it returns."""

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path = path
        database = self._database = Database(path, read_only=read_only)
        self._rows, self._transaction = database.rows, database.transaction
        self.recipes, self.beams = RecipeTable(database), BeamTable(database)

    def close(self) -> None:
        self._database.close()

    def next_id(self) -> int:
        return int(self._rows("SELECT coalesce(max(id), 0) + 1 FROM scans")[0][0])

    def add_scan(self, record: ScanRecord, request: ScanRequest, request_id: str | None) -> None:
        scan_id = record.info.id
        with self._transaction() as database:
            row = (scan_id, request_id, record.info.state.is_final, as_json(record))
            database.execute("INSERT INTO scans VALUES (?, ?, ?, ?)", row)
            database.execute("INSERT INTO requests VALUES (?, ?)", (scan_id, as_json(request)))
            _catalogue(database, record.info)

    def update_scan(self, record: ScanRecord) -> None:
        """Once a scan has ended its sweeps are in its file, and are dropped here."""
        scan_id, ended = record.info.id, record.info.state.is_final
        dropped = ["sweeps"] * ended + ["projections", "images"] * record.info.pruned
        with self._transaction() as database:
            row = (ended, as_json(record), scan_id)
            database.execute("UPDATE scans SET ended = ?, record = ? WHERE id = ?", row)
            _catalogue(database, record.info)
            for table in dropped:
                database.execute(f"DELETE FROM {table} WHERE scan_id = ?", (scan_id,))

    def id_of(self, request_id: str | None) -> int | None:
        return self._first("SELECT id FROM scans WHERE request_id = ?", request_id)

    def record(self, scan_id: int) -> ScanRecord | None:
        return next(iter(self._records("WHERE id = ?", scan_id)), None)

    def unended_records(self) -> list[ScanRecord]:
        return self._records("WHERE NOT ended ORDER BY id")

    def search(self, query: ListScans) -> list[ScanInfo]:
        """Newest first."""
        wanted: dict[str, object] = {
            "id < ?": query.before or 2**62,
            "created_at >= ?": query.since,
            "created_at < ?": query.until,
        }
        for key in ("verdict", "state", "measured", "pinned"):
            wanted[f"{key} = ?"] = getattr(query, key)
        for key in ("serial", "lot", "recipe"):
            if (pattern := getattr(query, key)) is not None:
                wanted[f"{key} GLOB ?"] = (
                    search_key(pattern).replace("[", "[[]").replace("?", "[?]")
                )
        tests = {test: value for test, value in wanted.items() if value is not None}
        found = f"SELECT id FROM catalogue WHERE {' AND '.join(tests)} ORDER BY id DESC LIMIT ?"
        clause = f"WHERE id IN ({found}) ORDER BY id DESC"
        return [record.info for record in self._records(clause, *tests.values(), query.limit)]

    def latest_unjudged(self) -> int | None:
        """A scan that ended in format 1, which kept no verdicts."""
        return self._first("SELECT max(id) FROM catalogue WHERE unjudged")

    def mark_judged(self, scan_id: int) -> None:
        with self._transaction() as database:
            database.execute("UPDATE catalogue SET unjudged = 0 WHERE id = ?", (scan_id,))

    def oldest_prunable(self, before: float) -> int | None:
        return self._first(
            "SELECT id FROM catalogue WHERE prunable AND NOT pinned AND NOT unjudged "
            "AND created_at < ? ORDER BY created_at LIMIT 1",
            before,
        )

    def request(self, scan_id: int) -> ScanRequest:
        [(text,)] = self._rows("SELECT request FROM requests WHERE scan_id = ?", scan_id)
        return msgspec.json.decode(text, type=ScanRequest)

    def hold(self) -> Hold | None:
        [(text,)] = self._rows("SELECT hold FROM hold")
        return msgspec.json.decode(text, type=Hold) if text else None

    def set_hold(self, hold: Hold | None) -> None:
        with self._transaction() as database:
            database.execute("UPDATE hold SET hold = ?", (hold and as_json(hold),))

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

    def _records(self, clause: str, *values: object) -> list[ScanRecord]:
        rows = self._rows(f"SELECT record FROM scans {clause}", *values)
        return [msgspec.json.decode(text, type=ScanRecord) for (text,) in rows]

    def _first(self, query: str, *values: object) -> int | None:
        rows = self._rows(query, *values)
        return rows[0][0] if rows else None


def _catalogue(database: sqlite3.Connection, scan: ScanInfo) -> None:
    """A scan without a serial number is found by its name, which often is one."""
    database.execute(
        "INSERT OR REPLACE INTO catalogue VALUES (?1, ?, ?, ?, ?, ?, ?, ?, ?, ?, "
        "coalesce((SELECT unjudged FROM catalogue WHERE id = ?1), 0))",
        (
            scan.id,
            *map(search_key, (scan.serial or scan.name, scan.lot, scan.recipe or "")),
            scan.verdict,
            scan.state,
            scan.created_at,
            scan.measured > 0 and scan.second_look_of is None,
            scan.pinned,
            scan.state.is_final and not scan.pruned,
        ),
    )


def _stacked(rows: list[Any], column: int, dtype: str, shape: tuple[int, ...]) -> NDArray[Any]:
    data = bytearray().join(row[column] for row in rows)
    return np.frombuffer(data, dtype).reshape(len(rows), *shape)
