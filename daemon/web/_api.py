"""What the page's scripts call. Each route is a thin layer over the daemon's own commands."""

import asyncio
import tempfile
import time
from collections.abc import AsyncIterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response, StreamingResponse
from starlette.routing import Route

from ...recon import InputError
from ...recon.files.cad import MAX_CAD_BYTES
from ...recon.files.results import file_contents
from ...recon.geometry import materials
from ...recon.reporting import report_of_file
from ..client._client import Client
from ..protocol import ScanRequest
from ..samples import sample_parts
from ._drawings import DrawingCache, Upload
from ._encoding import json_response, refusal
from ._link import DaemonLink
from ._setup import PartChoice, Setup, scan_request
from ._views import drawing_view, image_view, slice_view

MAX_FORM_BYTES = 2**18
MOST_VIEWERS = 64
_FLUSH_S = 0.08
_KEEP_ALIVE_S = 2.0
_REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
)


class Api:
    """Plain methods run in worker threads, and the others hand their slow part to one.

    Slow work waits its turn without a thread, so that Pause and Abort always find one.
    """

    def __init__(self, link: DaemonLink) -> None:
        self._link = link
        self._drawings = DrawingCache()
        self._reading = asyncio.Semaphore(2)
        self._fetching = asyncio.Semaphore(2)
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
            Route("/api/scans", self.scans),
            Route("/api/scans", self.start, methods=["POST"]),
            Route(scan, self.slice),
            Route(f"{scan}/image", self.image),
            Route(f"{scan}/abort", self.abort, methods=["POST"]),
            Route("/scans/{scan_id:int}/report", self.report),
            Route("/scans/{scan_id:int}/file", self.file),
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
        upload = msgspec.convert(dict(request.query_params), Upload, strict=False)
        async with self._reading:
            data = await read_body(request, MAX_CAD_BYTES)
            source = await run_in_threadpool(self._drawings.add, data, upload)
        return json_response({"source": source})

    async def drawing(self, request: Request) -> Response:
        choice = msgspec.json.decode(await read_body(request, MAX_FORM_BYTES), type=PartChoice)

        def view() -> dict[str, Any]:
            with self._link.client() as client:
                model = self._drawings.model(choice.source, client)
            solid = {"solid_height_mm": model.height_mm if model.is_solid else None}
            return (
                drawing_view(choice.cut(model, choice.height_mm)) | solid | {"notes": model.notes}
            )

        async with self._reading:
            return json_response(await run_in_threadpool(view))

    async def estimate(self, request: Request) -> Response:
        return await self._submit(request, start=False)

    async def start(self, request: Request) -> Response:
        return await self._submit(request, start=True)

    async def _submit(self, request: Request, *, start: bool) -> Response:
        setup = msgspec.json.decode(await read_body(request, MAX_FORM_BYTES), type=Setup)

        def ask() -> object:
            with self._link.client() as client:
                model = self._drawings.model(setup.part.source, client) if setup.part else None
                scan = scan_request(setup, model, client.status().limits)
                if start:
                    return client.start(scan, request_id=setup.request_id)
                return client.estimate(scan)

        async with self._reading:
            return json_response(await run_in_threadpool(ask))

    def command(self, request: Request) -> Response:
        commands = {
            "pause": Client.pause,
            "resume": Client.resume,
            "home": Client.home,
            "calibrate": Client.calibrate,
        }
        if (command := commands.get(request.path_params["command"])) is None:
            raise HTTPException(404)
        with self._link.client() as client:
            return json_response(command(client))

    def abort(self, request: Request) -> Response:
        with self._link.client() as client:
            return json_response(client.abort(_scan_id(request)))

    def scans(self, request: Request) -> Response:
        limit, before = _count(request, "limit") or 50, _count(request, "before")
        with self._link.client() as client:
            return json_response(client.scans(limit=limit, before=before))

    def slice(self, request: Request) -> Response:
        with self._link.client() as client:
            snapshot = client.snapshot(_scan_id(request), slice_index=_count(request, "slice"))
        return json_response(slice_view(snapshot))

    def image(self, request: Request) -> Response:
        scan_id = _scan_id(request)
        with self._link.client() as client:
            # In this order, so that a scan that has ended is never judged on an earlier image.
            scan = client.scan(scan_id)
            image = client.image(scan_id, slice_index=_count(request, "slice") or 0)
        return json_response(image_view(image, self._request_of(scan_id, scan.created_at), scan))

    def _fetch_request(self, scan_id: int, _created_at: float) -> ScanRequest:
        with self._link.client() as client:
            return client.snapshot(scan_id, slice_index=0).request

    async def report(self, request: Request) -> Response:
        scan_id = _scan_id(request)

        def html() -> str:
            with tempfile.TemporaryDirectory() as folder, self._link.client() as client:
                scan = client.scan(scan_id)
                if not scan.state.is_final:
                    raise HTTPException(409, f"Scan {scan_id} is still {scan.state}.")
                path = client.download(scan_id, Path(folder))
                if scan.slices > 1 and "volume" not in file_contents(path):
                    raise HTTPException(409, f"The slices of scan {scan_id} were not joined.")
                try:
                    return report_of_file(path).html
                except InputError as error:
                    raise InputError(str(error).replace(f"{folder}/", "")) from error

        headers = {"Content-Security-Policy": _REPORT_POLICY}
        if "download" in request.query_params:
            headers["Content-Disposition"] = f'attachment; filename="scan-{scan_id}-report.html"'
        async with self._fetching:
            return HTMLResponse(await run_in_threadpool(html), headers=headers)

    async def file(self, request: Request) -> Response:
        scan_id, folder = _scan_id(request), tempfile.TemporaryDirectory()

        def fetch() -> Path:
            with self._link.client() as client:
                name = request.query_params.get("name")
                return client.download(scan_id, Path(folder.name), name=name)

        try:
            async with self._fetching:
                path = await run_in_threadpool(fetch)
        except BaseException:
            folder.cleanup()
            raise
        return FileResponse(path, filename=path.name, background=BackgroundTask(folder.cleanup))


async def read_body(request: Request, max_bytes: int) -> bytes:
    too_large = HTTPException(413, f"This is larger than the limit of {max_bytes / 2**20:g} MiB.")
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > max_bytes:
            raise too_large
    return bytes(body)


def _scan_id(request: Request) -> int:
    scan_id: int = request.path_params["scan_id"]
    if not 1 <= scan_id < 2**53:
        raise HTTPException(404, "There is no such scan.")
    return scan_id


def _count(request: Request, name: str) -> int | None:
    text = request.query_params.get(name)
    if text is not None and not (text.isdecimal() and len(text) < 16):
        raise InputError(f"{name}: expected a whole number")
    return None if text is None else int(text)
