"""The routes for what is made from a scan's file: its report, its outline, its volume's picture."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from starlette.background import BackgroundTask
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Route

from ...recon import InputError
from ...recon.files import part_to_toml
from ...recon.files.results import (
    measured_part,
    part_to_dxf,
    read_reconstruction,
    read_volume,
)
from ...recon.reporting import report_of_file, volume_png
from ..client._client import Client
from ..records import download_result
from ._encoding import attachment
from ._link import DaemonLink
from ._requests import Answer, Lane, scan_id_of

_REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
)
_OUTLINE_FORMATS = {
    "dxf": (part_to_dxf, "image/vnd.dxf"),
    "toml": (part_to_toml, "application/toml"),
}


class FilesApi:
    def __init__(self, link: DaemonLink) -> None:
        self._lane = Lane(link)

    @property
    def routes(self) -> list[Route]:
        scan = "/scans/{scan_id:int}"
        return [
            Route(f"{scan}/report", self.report),
            Route(f"{scan}/file", self.file),
            Route(f"{scan}/volume.png", self.volume),
            Route(f"{scan}/outline.{{suffix}}", self.outline),
        ]

    async def report(self, request: Request) -> Response:
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        if "download" in request.query_params:
            name = f"scan-{scan_id_of(request)}-report.html"
            headers["Content-Disposition"] = f'attachment; filename="{name}"'
        return HTMLResponse((await self._made(request, report_of_file)).html, headers=headers)

    async def volume(self, request: Request) -> Response:
        png = await self._made(request, lambda path: volume_png(read_volume(path)))
        return Response(png, media_type="image/png")

    async def outline(self, request: Request) -> Response:
        if (suffix := request.path_params["suffix"]) not in _OUTLINE_FORMATS:
            raise HTTPException(404)
        write, media_type = _OUTLINE_FORMATS[suffix]
        text = await self._made(
            request, lambda path: write(measured_part(read_reconstruction(path)))
        )
        name = f"scan-{scan_id_of(request)}-outline"
        return attachment(text.encode(), media_type, name, f".{suffix}")

    async def file(self, request: Request) -> Response:
        scan_id, folder = scan_id_of(request), tempfile.TemporaryDirectory()

        def fetch(client: Client) -> Path:
            name = request.query_params.get("name")
            return client.download(scan_id, Path(folder.name), name=name)

        try:
            path = await self._lane.ask(request, fetch)
        except BaseException:
            folder.cleanup()
            raise
        return FileResponse(path, filename=path.name, background=BackgroundTask(folder.cleanup))

    async def _made(self, request: Request, make: Callable[[Path], Answer]) -> Answer:
        """From the scan's result, or from the slice's file that the request names."""
        scan_id, name = scan_id_of(request), request.query_params.get("name")

        def work(client: Client) -> Answer:
            with tempfile.TemporaryDirectory() as folder:
                if name:
                    path = client.download(scan_id, Path(folder), name=name)
                else:
                    path = download_result(client, scan_id, Path(folder))
                try:
                    return make(path)
                except InputError as error:
                    raise InputError(str(error).replace(f"{folder}/", "")) from error

        return await self._lane.ask(request, work)
