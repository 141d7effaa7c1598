"""The routes for recipes, and for inspecting a part by one."""

from msgspec import Struct, structs
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ...recon import InputError
from ...recon._text import decode_text
from ..client._client import Client
from ..protocol import Recipe, RequestId, ScanId
from ..records import MAX_RECIPE_BYTES, export_recipe, import_recipe
from ._drawings import DrawingCache
from ._encoding import attachment
from ._link import DaemonLink
from ._requests import Lane, read_body, read_form, read_query
from ._setup import Setup, scan_request


class _Named(Struct):
    name: str
    good_part: ScanId | None = None


class _Inspection(Struct, kw_only=True, forbid_unknown_fields=True):
    request_id: RequestId | None = None
    recipe: str
    serial: str
    lot: str = ""
    operator: str = ""
    note: str = ""


class RecipeApi:
    def __init__(self, link: DaemonLink, drawings: DrawingCache) -> None:
        self._lane, self._drawings = Lane(link), drawings

    @property
    def routes(self) -> list[Route]:
        return [
            Route("/api/inspect", self.inspect, methods=["POST"]),
            Route("/api/recipes", self.recipes),
            Route("/api/recipes", self.save, methods=["POST"]),
            Route("/api/recipe", self.recipe),
            Route("/api/recipes/import", self.import_file, methods=["POST"]),
            Route("/api/recipes/retire", self.retire, methods=["POST"]),
            Route("/recipe.toml", self.export),
        ]

    async def inspect(self, request: Request) -> Response:
        form = structs.asdict(await read_form(request, _Inspection))
        return await self._lane.answer(
            request, lambda client: client.inspect(**form, wait_for_part=True)
        )

    async def recipes(self, request: Request) -> Response:
        return await self._lane.answer(request, Client.recipes)

    async def recipe(self, request: Request) -> Response:
        name = read_query(request, _Named).name
        return await self._lane.answer(request, lambda client: client.recipe(name))

    async def save(self, request: Request) -> Response:
        setup = await read_form(request, Setup)
        if not setup.name.strip():
            raise InputError("Give the recipe a name.")

        def save(client: Client) -> Recipe:
            return client.save_recipe(setup.name, scan_request(setup, self._drawings, client))

        return await self._lane.answer(request, save)

    async def import_file(self, request: Request) -> Response:
        file = read_query(request, _Named)
        text = decode_text(await read_body(request, MAX_RECIPE_BYTES), file.name)
        return await self._lane.answer(
            request, lambda client: import_recipe(client, text, file.name, good_part=file.good_part)
        )

    async def retire(self, request: Request) -> Response:
        name = (await read_form(request, _Named)).name
        return await self._lane.answer(request, lambda client: client.retire_recipe(name))

    async def export(self, request: Request) -> Response:
        name = read_query(request, _Named).name
        text = await self._lane.ask(request, lambda client: export_recipe(client, name))
        return attachment(text.encode(), "application/toml", name, ".recipe.toml")
