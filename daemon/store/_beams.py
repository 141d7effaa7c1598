"""Every beam that was measured."""

import msgspec
from msgspec import structs

from ..protocol import BeamInfo
from ._database import Database, as_json


class BeamTable:
    def __init__(self, database: Database) -> None:
        self._database = database

    def latest(self, limit: int) -> list[BeamInfo]:
        """Newest first, and without their files."""
        query = "SELECT info FROM beams ORDER BY measured_at DESC, id DESC LIMIT ?"
        rows = self._database.rows(query, limit)
        return [msgspec.json.decode(text, type=BeamInfo) for (text,) in rows]

    def get(self, beam_id: int) -> BeamInfo | None:
        for info, toml in self._database.rows("SELECT info, beam FROM beams WHERE id = ?", beam_id):
            return structs.replace(msgspec.json.decode(info, type=BeamInfo), beam_toml=toml)
        return None

    def add(self, beam: BeamInfo) -> None:
        info = as_json(structs.replace(beam, beam_toml=None))
        with self._database.transaction() as database:
            row = (beam.id, beam.measured_at, info, beam.beam_toml)
            database.execute("INSERT OR REPLACE INTO beams VALUES (?, ?, ?, ?)", row)

    def update(self, beam: BeamInfo) -> None:
        with self._database.transaction() as database:
            database.execute("UPDATE beams SET info = ? WHERE id = ?", (as_json(beam), beam.id))
