"""`thztomo list`, `fetch` and `pin`."""

from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ....recon import InputError
from ...client._client import Client
from ...protocol import MAX_LISTED, ScanState
from .._connection import with_client
from ..operation._labels import labels
from ..operation._status_text import JsonOption, print_json, print_scans, say
from ._lot import CsvOption, write_csv


def _filter(text: str) -> Any:
    return typer.Option(help=text, case_sensitive=False, rich_help_panel="Search")


def _name(what: str) -> Any:
    return _filter(f"Only this {what}, in any letter case; * stands for any text.")


@with_client
def list_command(
    client: Client,
    limit: Annotated[int, typer.Option(min=1, max=MAX_LISTED, help="How many.")] = 20,
    before: Annotated[int | None, typer.Option(min=1, help="Only scans older than this.")] = None,
    serial: Annotated[str | None, _name("serial number")] = None,
    lot: Annotated[str | None, _name("lot")] = None,
    recipe: Annotated[str | None, _name("recipe")] = None,
    verdict: Annotated[
        Literal["pass", "fail", "inconclusive"] | None, _filter("Only these.")
    ] = None,
    since: Annotated[str | None, _filter("From this local day or time: 2026-03-14T06:00.")] = None,
    until: Annotated[str | None, _filter("Up to this time, or to the end of this day.")] = None,
    csv: CsvOption = None,
    as_json: JsonOption = False,
) -> None:
    """List or search scans, newest first, with their verdicts."""
    names = {"serial": serial, "lot": lot, "recipe": recipe}
    filters = labels(**{key: text for key, text in names.items() if text is not None})
    filters |= {"verdict": verdict, "before": before}
    filters |= {"since": _seconds("since", since), "until": _seconds("until", until)}
    if csv:
        from ...records import all_scans

        write_csv(list(all_scans(client, **filters)), csv)
        return
    scans = client.scans(limit=limit, **filters)
    if as_json:
        print_json(scans)
    elif scans:
        print_scans(scans)
    else:
        say("No scans.")


@with_client
def fetch_command(
    client: Client,
    scan_id: Annotated[int, typer.Argument(min=1, help="As `thztomo list` shows it.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A file or a folder.")] = Path(),
) -> None:
    """Download a scan's HDF5 file; of a stack the volume and, into a folder, the slices too."""
    scan = client.scan(scan_id)
    for name in scan.files[:-1] if output.is_dir() else ():
        say(f"Wrote {client.download(scan_id, output, name=name)}")
    say(f"Wrote {client.download(scan_id, output)}")
    if scan.state is not ScanState.DONE:
        say(f"Mind that scan {scan_id} is {scan.state}.", "yellow")


@with_client
def pin_command(
    client: Client,
    scan_id: Annotated[int, typer.Argument(min=1, help="As `thztomo list` shows it.")],
    remove: Annotated[bool, typer.Option("--remove", help="Take the pin out again.")] = False,
) -> None:
    """Keep a scan whole in the store, whatever service.keep_days says."""
    scan = client.pin(scan_id, pinned=not remove)
    say(f"Scan {scan_id} is {'pinned' if scan.pinned else 'no longer pinned'}.")
    if scan.pinned and scan.pruned:
        say("Its readings had already left the store. Its file still holds them.", "yellow")


def _seconds(option: str, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip())
        is_day = len(text.strip()) <= len(date.min.isoformat())
        return (moment + timedelta(days=is_day and option == "until")).timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            f"--{option}: expected a day or time like 2026-03-14 or 2026-03-14T06:00, not {text!r}"
        ) from None
