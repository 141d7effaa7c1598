"""Saves recipes, and makes a scan's request from one."""

import time

from msgspec import structs

from ...recon import InputError
from ..protocol import InspectPart, Recipe, RefusedError, ScanRequest
from ._queue import ScanQueue
from ._validation import RequestValidator

MAX_RECIPES = 1000


class RecipeBook:
    def __init__(self, queue: ScanQueue, validator: RequestValidator) -> None:
        self._queue, self._table, self._validator = queue, queue.store.recipes, validator

    def get(self, name: str, version: int | None = None) -> Recipe:
        if recipe := self._table.get(name, version):
            return recipe
        which = f"version {version} of the recipe" if version else "recipe"
        known = ", ".join(repr(recipe.name) for recipe in self._table.current()[:20]) or "none"
        raise RefusedError("not_found", f"there is no {which} {name!r}; the recipes are: {known}")

    async def save(self, name: str, request: ScanRequest, by: str) -> Recipe:
        """As the next version, unless it is the same as the latest."""
        if request.measure_beam:
            raise InputError("measure_beam: a recipe is for parts, not for a gauge")
        if request.inspection == "wave" and request.part_toml_of(0) is None:
            raise InputError("part_toml: a recipe needs a drawing or a good part to judge by")
        asked = request.unlabelled
        request, estimate = await self._validator.admit(asked)
        latest = self._table.get(name)
        if latest and latest.request == request:
            return latest
        if not latest and len(self._table.current()) >= MAX_RECIPES:
            raise RefusedError("limit", f"there are {MAX_RECIPES} recipes; retire one first")
        if request.compare_with:
            self._queue.amend(request.compare_with, pinned=True)
        recipe = Recipe(
            name=latest.name if latest else name.strip(),
            version=self._table.next_version(name),
            saved_at=time.time(),
            saved_by=by,
            inspection=request.inspection,
            duration_s=estimate.duration_s,
            proposed=asked.propose_plan,
            request=request,
        )
        self._table.add(recipe)
        return recipe

    def retire(self, name: str) -> None:
        self._table.retire(self.get(name).name)

    def check_unused(self, good_scan: int) -> None:
        for recipe in self._table.current(good_scan=good_scan):
            raise RefusedError("conflict", f"scan {good_scan} is the good part of {recipe.name!r}")


def request_for(command: InspectPart, recipe: Recipe) -> ScanRequest:
    labels = {key: getattr(command, key) for key in ("serial", "lot", "operator", "note")}
    return structs.replace(
        recipe.request, name=command.serial.strip(), wait_for_part=command.wait_for_part, **labels
    )
