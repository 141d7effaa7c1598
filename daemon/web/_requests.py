"""Reading what the page sends, and asking the daemon on its behalf."""

import asyncio
from collections.abc import Callable
from typing import TypeVar
from urllib.parse import unquote

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from ...recon import InputError
from ..client._client import Client
from ._encoding import json_response
from ._link import DaemonLink

MAX_FORM_BYTES = 2**18
_AT_ONCE = 2

Form = TypeVar("Form")
Answer = TypeVar("Answer")


class Lane:
    """Slow work waits its turn without a thread, so that Pause and Abort always find one."""

    def __init__(self, link: DaemonLink) -> None:
        self._link = link
        self.turn = asyncio.Semaphore(_AT_ONCE)

    async def ask(self, request: Request, work: Callable[[Client], Answer]) -> Answer:
        def run() -> Answer:
            with client_for(self._link, request) as client:
                return work(client)

        async with self.turn:
            return await run_in_threadpool(run)

    async def answer(self, request: Request, work: Callable[[Client], object]) -> Response:
        return json_response(await self.ask(request, work))


def client_for(link: DaemonLink, request: Request) -> Client:
    """Under the name of the browser, so that the daemon can tell two operators apart."""
    return link.client(unquote(request.headers.get("x-client", "")).strip() or "the page")


async def read_form(request: Request, kind: type[Form]) -> Form:
    return msgspec.json.decode(await read_body(request, MAX_FORM_BYTES), type=kind)


def read_query(request: Request, kind: type[Form]) -> Form:
    return msgspec.convert(dict(request.query_params), kind, strict=False)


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


def scan_id_of(request: Request) -> int:
    scan_id: int = request.path_params["scan_id"]
    if not 1 <= scan_id < 2**53:
        raise HTTPException(404, "There is no such scan.")
    return scan_id


def count_of(request: Request, name: str) -> int | None:
    text = request.query_params.get(name)
    if text is not None and not (text.isdecimal() and len(text) < 16):
        raise InputError(f"{name}: expected a whole number")
    return None if text is None else int(text)
