"""The options that say which part is scanned, and whether to wait for it."""

import os
from typing import Annotated, Any

import typer

from ....recon import InputError

_LONGEST = {"note": 2000, "name": 200}


def _option(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="For the record", **more)


SerialOption = Annotated[str, _option("The part's serial number.")]
LotOption = Annotated[str, _option("The part's lot.", envvar="THZTOMO_LOT")]
OperatorOption = Annotated[str, _option("Who answers for it.", envvar="THZTOMO_OPERATOR")]
NoteOption = Annotated[str, _option("Any remark.")]
LoadOption = Annotated[
    bool | None,
    typer.Option(
        "--load/--no-load",
        help="Go to the loading position, and wait for the part. By default so in a terminal.",
        show_default=False,
    ),
]


def labels(**texts: str) -> dict[str, Any]:
    """Text in another encoding than UTF-8 arrives with surrogates, which cannot be sent."""
    for key, text in texts.items():
        if len(text) > (limit := _LONGEST.get(key, 100)):
            raise InputError(f"{key}: is longer than the limit of {limit} characters")
    return {key: os.fsencode(text).decode(errors="replace") for key, text in texts.items()}
