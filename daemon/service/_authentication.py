"""CURVE on the daemon's sockets: who is let in, and with which right."""

from pathlib import Path

import structlog
import zmq
import zmq.asyncio
from zmq.auth.asyncio import AsyncioAuthenticator

from ..access import read_key_pair, read_public_key
from ..configuration import AccessTable

_DOMAIN = "thztomo"
_log = structlog.get_logger()


class Authenticator:
    """Without an [access] table everybody may do everything; only loopback is then allowed."""

    def __init__(self, table: AccessTable | None) -> None:
        self._key_pair = read_key_pair(Path(table.secret_key)) if table else None
        self._controllers = _read_keys(table.control if table else ())
        self._watchers = _read_keys(table.watch if table else ())
        self._zap: AsyncioAuthenticator | None = None

    def open(self, context: zmq.asyncio.Context) -> None:
        """Before any bind: without an authenticator CURVE admits every key."""
        if self._key_pair:
            self._zap = AsyncioAuthenticator(context)
            self._zap.start()
            self._zap.configure_curve_callback(_DOMAIN, self)

    def close(self) -> None:
        if self._zap:
            self._zap.stop()

    def guard(self, socket: zmq.asyncio.Socket) -> None:
        if self._key_pair:
            socket.curve_publickey, socket.curve_secretkey = self._key_pair
            socket.curve_server = True
            socket.zap_domain = _DOMAIN.encode()

    def callback(self, _domain: str, key: bytes) -> bool:
        """Asked by the authenticator for each new connection."""
        admitted = key.decode() in self._controllers | self._watchers
        if not admitted:
            _log.warning("key_refused", key=key.decode())
        return admitted

    def may_control(self, frame: zmq.Frame) -> bool:
        return self._key_pair is None or frame.get("User-Id") in self._controllers

    def key_name(self, frame: zmq.Frame) -> str | None:
        """That of the file which lists the sender's key."""
        return self._controllers.get(str(frame.get("User-Id"))) if self._key_pair else None


def _read_keys(files: tuple[str, ...]) -> dict[str, str]:
    return {read_public_key(Path(file)).decode(): Path(file).stem for file in files}
