"""Every version of every recipe. Names match in any letter case."""

import msgspec
from msgspec import structs

from ..protocol import Recipe, RecipeInfo, ScanRequest
from ._database import Database, as_json, search_key

_CURRENT = "NOT retired AND version = (SELECT max(version) FROM recipes WHERE name = own.name)"


class RecipeTable:
    def __init__(self, database: Database) -> None:
        self._database = database

    def current(self, *, good_scan: int | None = None) -> list[RecipeInfo]:
        """The latest version of each that is not retired, or of those with this good part."""
        rows = self._database.rows(
            f"SELECT info FROM recipes AS own WHERE {_CURRENT} "
            "AND (?1 IS NULL OR good_scan = ?1) ORDER BY name",
            good_scan,
        )
        return [msgspec.json.decode(text, type=RecipeInfo) for (text,) in rows]

    def get(self, name: str, version: int | None = None) -> Recipe | None:
        """A retired recipe is found only by its version."""
        rows = self._database.rows(
            "SELECT info, request FROM recipes AS own "
            f"WHERE name = ?1 AND (version = ?2 OR ?2 IS NULL AND {_CURRENT})",
            *(search_key(name), version),
        )
        if not rows:
            return None
        info = structs.asdict(msgspec.json.decode(rows[0][0], type=RecipeInfo))
        return Recipe(**info, request=msgspec.json.decode(rows[0][1], type=ScanRequest))

    def next_version(self, name: str) -> int:
        query = "SELECT coalesce(max(version), 0) + 1 FROM recipes WHERE name = ?"
        return int(self._database.rows(query, search_key(name))[0][0])

    def add(self, recipe: Recipe) -> None:
        info = structs.asdict(recipe)
        request = info.pop("request")
        row = (search_key(recipe.name), recipe.version, request.compare_with)
        with self._database.transaction() as database:
            database.execute(
                "INSERT INTO recipes VALUES (?, ?, 0, ?, ?, ?)",
                (*row, as_json(info), as_json(request)),
            )

    def retire(self, name: str) -> None:
        with self._database.transaction() as database:
            database.execute("UPDATE recipes SET retired = 1 WHERE name = ?", (search_key(name),))
