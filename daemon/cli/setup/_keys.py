"""`thztomo keys`."""

from pathlib import Path
from typing import Annotated

import typer

from ...access import make_key_files
from .._console import printable, stdout


def keys_command(
    names: Annotated[list[str], typer.Argument(help="Say `daemon operator office`.")],
    folder: Annotated[Path, typer.Option("--output", "-o", help="The folder for them.")] = Path(),
) -> None:
    """Make CURVE key pairs: one for the daemon, and one for each client."""
    for name in names:
        public, secret = make_key_files(folder, name)
        stdout.print(printable(f"{public} (public) and {secret} (secret)"), soft_wrap=True)
    stdout.print(
        "The daemon's [access] table names its own secret key and the clients' public keys.\n"
        "A client gives its secret key as --key, and the daemon's public key as --server-key."
    )
