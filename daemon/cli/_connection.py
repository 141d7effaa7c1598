"""The options that tell a command where the daemon is, and with which keys to call."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from ..access import ClientKeys
from ..client._client import Client
from ..client._sockets import UnreachableError
from ..protocol import DEFAULT_ADDRESS, RefusedError
from ._console import CommandError, ExitCode

_PANEL = "Connection"

AddressOption = Annotated[
    str, typer.Option(envvar="THZTOMO_ADDRESS", help="Of the daemon.", rich_help_panel=_PANEL)
]
KeyOption = Annotated[
    Path | None,
    typer.Option(envvar="THZTOMO_KEY", help="Your NAME.key_secret.", rich_help_panel=_PANEL),
]
ServerKeyOption = Annotated[
    Path | None,
    typer.Option(
        envvar="THZTOMO_SERVER_KEY", help="The daemon's NAME.key.", rich_help_panel=_PANEL
    ),
]


def client_keys(key: Path | None, server_key: Path | None) -> ClientKeys | None:
    if key and server_key:
        return ClientKeys.from_files(key, server_key)
    if key or server_key:
        raise CommandError("give both --key and --server-key", ExitCode.BAD_INPUT)
    return None


@contextmanager
def connected(address: str, key: Path | None, server_key: Path | None) -> Iterator[Client]:
    """A client whose errors end the command with a plain message."""
    try:
        with Client(address, keys=client_keys(key, server_key)) as client:
            yield client
    except UnreachableError as error:
        raise CommandError(str(error)) from error
    except RefusedError as error:
        is_input = error.code in ("invalid", "limit", "not_found")
        raise CommandError(
            str(error), ExitCode.BAD_INPUT if is_input else ExitCode.ERROR
        ) from error


def with_client(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options above in place of its first parameter, a `Client`."""

    def run(
        *,
        address: AddressOption = DEFAULT_ADDRESS,
        key: KeyOption = None,
        server_key: ServerKeyOption = None,
        **options: Any,
    ) -> None:
        with connected(address, key, server_key) as client:
            command(client, **options)

    _, *own = inspect.signature(command).parameters.values()
    *connection, _ = inspect.signature(run).parameters.values()
    wraps(command)(run)
    vars(run)["__signature__"] = inspect.Signature([*own, *connection])
    return run
