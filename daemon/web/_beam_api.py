"""The routes for measuring the beam, and for looking at it."""

import tempfile
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ...recon import reporting
from ...recon.files import beam_from_toml
from ..client._client import Client
from ..protocol import RequestId
from ..records import gauge_request, gauge_rod
from ._encoding import attachment
from ._link import DaemonLink
from ._requests import Lane, read_form, scan_id_of


class _Gauge(Struct, kw_only=True, forbid_unknown_fields=True):
    request_id: RequestId | None = None
    diameter_mm: Annotated[float, Meta(ge=1, le=100)]
    offset_mm: Annotated[float, Meta(ge=0, le=500)]


class BeamApi:
    def __init__(self, link: DaemonLink) -> None:
        self._lane = Lane(link)

    @property
    def routes(self) -> list[Route]:
        return [
            Route("/api/beams", self.beams),
            Route("/api/beams", self.measure, methods=["POST"]),
            Route("/beams/{scan_id:int}/picture", self.picture),
            Route("/beams/{scan_id:int}/file", self.file),
        ]

    async def beams(self, request: Request) -> Response:
        return await self._lane.answer(request, Client.beams)

    async def measure(self, request: Request) -> Response:
        form = await read_form(request, _Gauge)
        scan = gauge_request(gauge_rod(form.diameter_mm, form.offset_mm), wait_for_part=True)
        return await self._lane.answer(
            request, lambda client: client.start(scan, request_id=form.request_id)
        )

    async def picture(self, request: Request) -> Response:
        def png(client: Client) -> bytes:
            beam = beam_from_toml(client.beam(scan_id_of(request)).beam_toml or "")
            with tempfile.TemporaryDirectory() as folder:
                reporting.save_beam_picture(beam, file := Path(folder, "beam.png"))
                return file.read_bytes()

        return Response(await self._lane.ask(request, png), media_type="image/png")

    async def file(self, request: Request) -> Response:
        beam = await self._lane.ask(request, lambda client: client.beam(scan_id_of(request)))
        text = beam.beam_toml or ""
        return attachment(text.encode(), "application/toml", f"beam-{beam.id}", ".toml")
