"""Who may use the page. It can move motors, so every request passes here first."""

import hmac
import ipaddress
import re
import socket
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...recon import InputError
from ._encoding import refusal

LEAST_TOKEN_LENGTH = 16
COOKIE = "thztomo_session"
SIGN_IN_PATH = "/sign-in"
LINKABLE = re.compile(r"/scans/[0-9]{1,15}/(report|file)")
"""The paths that signing in leads back to."""
_OPEN_PATHS = (SIGN_IN_PATH, "/static/page.css", "/static/icon.svg")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True, kw_only=True)
class Access:
    host: str
    """The address to listen on."""
    names: tuple[str, ...] = ()
    """Further host names by which browsers reach the page."""
    token: str | None = None

    def __post_init__(self) -> None:
        if self.token is not None and len(self.token) < LEAST_TOKEN_LENGTH:
            raise InputError(f"the token needs at least {LEAST_TOKEN_LENGTH} characters")
        outside = [name for name in (self.host, *self.names) if not _is_loopback(name)]
        if outside and self.token is None:
            raise InputError(
                f"{outside[0]!r} is beyond loopback, and the page can move motors: "
                "give it a token with --token-file"
            )

    def answers_to(self, host_header: str) -> bool:
        """A foreign name is refused, or any site could point its own name at this machine."""
        try:
            name = urlsplit(f"//{host_header}").hostname or ""
        except ValueError:
            return False
        if _is_loopback(name) or name in map(str.lower, self.names):
            return True
        own_names = (self.host.lower(), socket.gethostname().lower())
        return not _is_loopback(self.host) and bool(_address(name) or (name and name in own_names))

    def is_token(self, offered: str) -> bool:
        return self.token is not None and _same(offered, self.token)

    @property
    def session(self) -> str:
        """What the cookie holds: it outlives a restart, and ends when the token is changed."""
        return hmac.new((self.token or "").encode(), b"thztomo session", "sha256").hexdigest()

    def admits(self, request: HTTPConnection) -> bool:
        return self.token is None or _same(request.cookies.get(COOKIE, ""), self.session)


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        answer = self._objection(HTTPConnection(scope)) or self._app
        await answer(scope, receive, send_with_headers)

    def _objection(self, request: HTTPConnection) -> Response | None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        path, only_reads = request.scope["path"], request.scope["method"] in ("GET", "HEAD")
        if not self._access.answers_to(host):
            return refusal("This host name is not allowed; add it with --allow-host.", 403)
        is_own = origin is not None and origin.partition("://")[2].lower() == host.lower()
        if not is_own and (origin is not None or not only_reads):
            return refusal("Requests are taken only from the page itself.", 403)
        is_api = path.startswith("/api/")
        if is_api and request.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            return refusal("Requests are taken only from the page itself.", 403)
        if path in _OPEN_PATHS or self._access.admits(request):
            return None
        if is_api:
            return refusal("Sign in first.", 401)
        way_back = f"?next={path}" if LINKABLE.fullmatch(path) else ""
        return RedirectResponse(SIGN_IN_PATH + way_back, 303)


def _same(offered: str, expected: str) -> bool:
    return hmac.compare_digest(offered.encode(errors="replace"), expected.encode())


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address else name.lower() == "localhost"
