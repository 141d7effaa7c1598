"""What the page's scripts call. Each route is a thin layer over the daemon's own commands."""

import asyncio
import time
from collections.abc import AsyncIterator
from functools import lru_cache
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from ...recon.files.cad import MAX_CAD_BYTES
from ...recon.geometry import materials
from ..client._client import Client
from ..protocol import Chunk, ReadFile, RefusedError, ScanInfo, ScanRequest
from ..samples import sample_parts
from ._drawings import DrawingCache, PartChoice, Upload
from ._encoding import json_response, refusal
from ._link import DaemonLink
from ._requests import Lane, client_for, count_of, read_body, read_form, read_query, scan_id_of
from ._setup import SecondLook, Setup, scan_request, take_second_look
from ._views import drawing_view, image_view, slice_view

MOST_VIEWERS = 64
_FLUSH_S = 0.08
_KEEP_ALIVE_S = 2.0


class ScanApi:
    """Plain methods run in worker threads, and the others hand their slow part to one."""

    def __init__(self, link: DaemonLink, drawings: DrawingCache) -> None:
        self._link, self._drawings = link, drawings
        self._reading = Lane(link)
        self._request_of = lru_cache(maxsize=4)(self._fetch_request)

    @property
    def routes(self) -> list[Route]:
        scan = "/api/scans/{scan_id:int}"
        return [
            Route("/api/events", self.events),
            Route("/api/choices", self.choices),
            Route("/api/uploads", self.upload, methods=["POST"]),
            Route("/api/drawing", self.drawing, methods=["POST"]),
            Route("/api/estimate", self.estimate, methods=["POST"]),
            Route("/api/rig/{command}", self.command, methods=["POST"]),
            Route("/api/scans", self.start, methods=["POST"]),
            Route(scan, self.slice),
            Route(f"{scan}/image", self.image),
            Route(f"{scan}/second-look", self.second_look, methods=["POST"]),
            Route(f"{scan}/{{command}}", self.scan_command, methods=["POST"]),
        ]

    async def events(self, _: Request) -> Response:
        if self._link.viewers >= MOST_VIEWERS:
            return refusal(f"The limit of {MOST_VIEWERS} open pages is reached.", 503)
        headers = {"X-Accel-Buffering": "no"}
        return StreamingResponse(self._stream(), media_type="text/event-stream", headers=headers)

    async def _stream(self) -> AsyncIterator[bytes]:
        with self._link.mailbox() as mailbox:
            sent = -_KEEP_ALIVE_S
            while not self._link.closing.is_set():
                if (messages := mailbox.take()) or time.monotonic() - sent > _KEEP_ALIVE_S:
                    yield messages or b"event: alive\ndata: null\n\n"
                    sent = time.monotonic()
                await asyncio.sleep(_FLUSH_S)

    def choices(self, _: Request) -> Response:
        return json_response(
            {
                "samples": list(sample_parts()),
                "materials": [material.name for material in materials()],
                "max_upload_bytes": MAX_CAD_BYTES,
            }
        )

    async def upload(self, request: Request) -> Response:
        upload = read_query(request, Upload)
        async with self._reading.turn:
            data = await read_body(request, MAX_CAD_BYTES)
            source = await run_in_threadpool(self._drawings.add, data, upload)
        return json_response({"source": source})

    async def drawing(self, request: Request) -> Response:
        choice = await read_form(request, PartChoice)

        def view(client: Client) -> dict[str, Any]:
            drawing = self._drawings.get(choice, client)
            model = drawing.model
            solid = {"solid_height_mm": model.height_mm if model.is_solid else None}
            notes = {"notes": (*model.notes, *model.notes_at(choice.height_mm))}
            return drawing_view(drawing.cut(choice.height_mm)) | solid | notes

        return await self._reading.answer(request, view)

    async def estimate(self, request: Request) -> Response:
        setup = await read_form(request, Setup)
        return await self._reading.answer(
            request, lambda client: client.estimate(scan_request(setup, self._drawings, client))
        )

    async def start(self, request: Request) -> Response:
        setup = await read_form(request, Setup)

        def queue(client: Client) -> ScanInfo:
            scan = scan_request(setup, self._drawings, client)
            return client.start(scan, request_id=setup.request_id)

        return await self._reading.answer(request, queue)

    async def second_look(self, request: Request) -> Response:
        scan_id, form = scan_id_of(request), await read_form(request, SecondLook)
        return await self._reading.answer(
            request, lambda client: take_second_look(scan_id, form, self._drawings, client)
        )

    def command(self, request: Request) -> Response:
        commands = {
            "pause": Client.pause,
            "resume": Client.resume,
            "home": Client.home,
            "calibrate": Client.calibrate,
        }
        if (command := commands.get(request.path_params["command"])) is None:
            raise HTTPException(404)
        with client_for(self._link, request) as client:
            return json_response(command(client))

    def scan_command(self, request: Request) -> Response:
        with client_for(self._link, request) as client:
            match request.path_params["command"]:
                case "abort":
                    return json_response(client.abort(scan_id_of(request)))
                case "loaded":
                    return json_response(client.loaded(scan_id_of(request)))
                case "pin" | "unpin" as which:
                    return json_response(client.pin(scan_id_of(request), pinned=which == "pin"))
        raise HTTPException(404)

    def slice(self, request: Request) -> Response:
        with self._link.client() as client:
            snapshot = client.snapshot(scan_id_of(request), slice_index=count_of(request, "slice"))
            missing = _why_missing(client, snapshot.scan)
        return json_response(slice_view(snapshot) | {"missing_file": missing})

    def image(self, request: Request) -> Response:
        scan_id = scan_id_of(request)
        with self._link.client() as client:
            # In this order, so that a scan that has ended is never judged on an earlier image.
            scan = client.scan(scan_id)
            image = client.image(scan_id, slice_index=count_of(request, "slice") or 0)
        return json_response(image_view(image, self._request_of(scan_id, scan.created_at), scan))

    def _fetch_request(self, scan_id: int, _created_at: float) -> ScanRequest:
        with self._link.client() as client:
            return client.snapshot(scan_id, slice_index=0).request


def _why_missing(client: Client, scan: ScanInfo) -> str | None:
    """So that the page can say so before a download fails."""
    if scan.files and scan.state.is_final:
        try:
            client._ask(ReadFile(scan_id=scan.id, name=scan.files[-1], length=0), Chunk)
        except RefusedError as error:
            return str(error)
    return None
