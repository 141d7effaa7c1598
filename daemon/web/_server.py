"""Serving the page."""

import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import uvicorn

from ..access import ClientKeys
from ..protocol import DEFAULT_ADDRESS
from ._app import page_app
from ._guard import Access
from ._link import DaemonLink


@contextmanager
def serving_page(
    address: str = DEFAULT_ADDRESS,
    *,
    keys: ClientKeys | None = None,
    host: str = "127.0.0.1",
    port: int = 0,
    allowed_hosts: Sequence[str] = (),
    token: str | None = None,
) -> Iterator[str]:
    """Serve the page for the daemon at `address` from a thread, and give its URL.

    The daemon need not be running yet. Port 0 takes any free port.
    """
    access = Access(host=host, names=tuple(allowed_hosts), token=token)
    with _listener(host, port) as listener, closing(DaemonLink(address, keys)) as link:
        server = uvicorn.Server(
            uvicorn.Config(
                page_app(link, access),
                ws="none",
                lifespan="off",
                log_config=None,
                log_level="warning",
                access_log=False,
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=3,
            )
        )
        url = f"http://{_name_for_browsers(host)}:{listener.getsockname()[1]}/"
        thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
        thread.start()
        try:
            yield url
        finally:
            link.closing.set()
            server.should_exit = True
            thread.join()


def _listener(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise OSError(error.errno, f"cannot listen on {host} port {port}: {cause}") from error
    # Accepted connections inherit this; without it, small answers wait 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _name_for_browsers(host: str) -> str:
    if host in ("", "0.0.0.0", "::"):
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host
