"""`thztomo backup`."""

from pathlib import Path
from typing import Annotated

import typer

from ....recon import InputError
from ...configuration import Configuration, read_configuration
from ...store import DataFolder, StorageError, back_up
from .._console import CommandError
from ..operation._status_text import say


def backup_command(
    target: Annotated[Path, typer.Argument(help="A new folder, or that of an earlier backup.")],
    config: Annotated[Path | None, typer.Option(help="The service's configuration.")] = None,
    data_folder: Annotated[Path | None, typer.Option(help="Or its data folder.")] = None,
) -> None:
    """Copy the store and the scans' files, safely even while the service runs."""
    if config and data_folder:
        raise InputError("--config, --data-folder: give only one of them")
    source = data_folder or (read_configuration(config) if config else Configuration()).data_folder
    try:
        copied = back_up(DataFolder(source), DataFolder(target))
    except StorageError as error:
        raise CommandError(str(error)) from error
    say(f"{target} now holds the store of {source} and its scans; {copied} files were new.")
