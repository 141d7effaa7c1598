"""`thztomo web`."""

import logging
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ...protocol import DEFAULT_ADDRESS
from .._connection import AddressOption, KeyOption, ServerKeyOption, client_keys

DEFAULT_WEB_PORT = 7412
MAX_TOKEN_BYTES = 1024


def web_command(
    host: Annotated[
        str, typer.Option(envvar="THZTOMO_WEB_HOST", help="Beyond loopback this needs a token.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(envvar="THZTOMO_WEB_PORT", min=0, max=65535, help="0 takes a free one.")
    ] = DEFAULT_WEB_PORT,
    token_file: Annotated[
        Path | None,
        typer.Option(envvar="THZTOMO_WEB_TOKEN_FILE", help="Holds the token to sign in with."),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            envvar="THZTOMO_WEB_ALLOW_HOST", help="Another name by which browsers reach the page."
        ),
    ] = None,
    address: AddressOption = DEFAULT_ADDRESS,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Serve the operator's web page for a running daemon."""
    from ....recon._text import read_text
    from ...service import configure_logs
    from ...web import serving_page

    configure_logs("auto")
    logging.getLogger("ezdxf").setLevel(logging.WARNING)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        serving_page(
            address,
            keys=client_keys(key, server_key),
            host=host,
            port=port,
            allowed_hosts=allow_host or (),
            token=read_text(token_file, MAX_TOKEN_BYTES).strip() if token_file else None,
        ) as url,
    ):
        print(f"The page is at {url}", flush=True)
        while True:
            time.sleep(1)
