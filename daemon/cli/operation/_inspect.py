"""`thztomo inspect`."""

from pathlib import Path
from typing import Annotated, NoReturn

import typer

from ....recon import InputError
from ...client._client import Client
from ...protocol import ScanInfo
from .._connection import with_client
from .._console import VERDICT_EXIT_CODES
from .._inputs import can_ask
from ._following import attend, check_done
from ._labels import LoadOption, LotOption, NoteOption, OperatorOption, labels
from ._loading import say_how_it_starts
from ._requests import check_output
from ._scan import OutputOption
from ._status_text import JsonOption, print_json, print_verdict, say

VersionOption = Annotated[
    int | None, typer.Option("--recipe-version", min=1, help="By default the latest.")
]


@with_client
def inspect_command(
    client: Client,
    recipe: Annotated[str, typer.Argument(help="As `thztomo recipe list` shows it.")],
    serial: Annotated[str, typer.Argument(help="The part's serial number.")],
    version: VersionOption = None,
    lot: LotOption = "",
    operator: OperatorOption = "",
    note: NoteOption = "",
    load: LoadOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
) -> None:
    """Inspect a part by a recipe. Exits with 0 for pass, 3 for fail and 4 for inconclusive."""
    if not serial.strip():
        raise InputError("serial: must not be empty")
    check_output(output, None)
    scan = client.inspect(
        **labels(recipe=recipe, serial=serial, lot=lot, operator=operator, note=note),
        version=version,
        wait_for_part=can_ask() and not as_json if load is None else load,
    )
    if not as_json:
        say(f"Recipe {scan.recipe}, version {scan.recipe_version}.")
        say_how_it_starts(scan)
    end_with_verdict(client, attend(client, scan.id), output, as_json=as_json)


def end_with_verdict(
    client: Client, scan: ScanInfo, output: Path | None, *, as_json: bool = False
) -> NoReturn:
    if as_json:
        print_json(scan)
    else:
        print_verdict(scan)
    if output and scan.files and scan.state.is_final:
        client.download(scan.id, output)
    check_done(scan)
    if scan.verdict and not as_json:
        say(f"`thztomo report {scan.id}` writes its report.", "dim")
    raise typer.Exit(VERDICT_EXIT_CODES[scan.verdict] if scan.verdict else 0)
