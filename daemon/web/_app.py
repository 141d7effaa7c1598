"""The web application: the page's files, signing in, and errors as answers."""

import html
from pathlib import Path
from urllib.parse import parse_qs

import msgspec
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from ...recon import InputError
from ...recon.files.cad import OutlineError
from ...recon.files.formats import UnitsQuestion
from ..client._sockets import UnreachableError
from ..protocol import RefusedError
from ._beam_api import BeamApi
from ._drawings import DrawingCache, ForgottenError
from ._encoding import packed, refusal
from ._files_api import FilesApi
from ._guard import COOKIE, LINKABLE, SIGN_IN_PATH, Access, Guard
from ._link import DaemonLink
from ._recipe_api import RecipeApi
from ._records_api import RecordsApi
from ._requests import read_body
from ._scan_api import ScanApi

STATIC = Path(__file__).with_name("static")
SESSION_S = 30 * 24 * 3600
_STATUS_CODES = {"invalid": 422, "limit": 422, "forbidden": 403, "not_found": 404, "conflict": 409}
_EXPECTED = (
    HTTPException,
    InputError,
    RefusedError,
    OSError,
    msgspec.DecodeError,
    UnicodeDecodeError,
    ClientDisconnect,
)


def page_app(link: DaemonLink, access: Access) -> ASGIApp:
    async def index(_: Request) -> Response:
        return FileResponse(STATIC / "index.html")

    async def sign_in(request: Request) -> Response:
        """The browser carries the address's fragment, which names a scan, through each redirect."""
        wanted = request.query_params.get("next", "")
        response = RedirectResponse(wanted if LINKABLE.fullmatch(wanted) else "/", 303)
        if access.admits(request):
            return response
        if request.method != "POST":
            return _page("sign-in.html", complaint="")
        form = parse_qs((await read_body(request, 4096)).decode(errors="replace"))
        if not access.is_token(form.get("token", [""])[0].strip()):
            return _page("sign-in.html", complaint="That is not the token.")
        is_https = request.headers["origin"].startswith("https:")
        response.set_cookie(COOKIE, access.session, SESSION_S, httponly=True, secure=is_https)
        return response

    drawings = DrawingCache()
    routes = [
        Route("/", index),
        Route(SIGN_IN_PATH, sign_in, methods=["GET", "POST"]),
        Mount("/static", StaticFiles(directory=STATIC, follow_symlink=True)),
        *ScanApi(link, drawings).routes,
        *FilesApi(link).routes,
        *RecordsApi(link).routes,
        *RecipeApi(link, drawings).routes,
        *BeamApi(link).routes,
    ]
    app = Starlette(routes=routes, exception_handlers=dict.fromkeys(_EXPECTED, _answer_error))
    return Guard(app, access)


async def _answer_error(request: Request, error: Exception) -> Response:
    if isinstance(error, UnitsQuestion):
        return refusal(error.question, 422, choices=error.choices)
    if isinstance(error, OutlineError):
        outline = {"box": error.box, "lines": packed(error.lines), "marks": error.marks}
        return refusal(str(error), 422, outline=outline)
    if isinstance(error, HTTPException):
        message, status_code = error.detail, error.status_code
    elif isinstance(error, RefusedError):
        message, status_code = str(error), _STATUS_CODES.get(error.code, 502)
    elif isinstance(error, UnreachableError):
        message, status_code = "The tomograph's service does not answer.", 503
    elif isinstance(error, OSError):
        message, status_code = f"The web service failed: {error.strerror or error}", 500
    else:
        message, status_code = str(error), 410 if isinstance(error, ForgottenError) else 422
    if request.scope["path"].startswith("/api/"):
        return refusal(message, status_code)
    return _page("refused.html", status_code, message=message[:1].upper() + message[1:])


def _page(name: str, status_code: int = 200, **texts: str) -> Response:
    template = (STATIC / name).read_text(encoding="utf-8")
    escaped = {key: html.escape(text) for key, text in texts.items()}
    return HTMLResponse(template.format(**escaped), status_code)
