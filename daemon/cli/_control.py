"""The short commands to a running daemon."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from ..client import Client
from ..protocol import DEFAULT_ADDRESS, MAX_LISTED, ScanState, Status
from ._connection import AddressOption, KeyOption, ServerKeyOption, connected
from ._console import CommandError
from ._status_text import fault_text, print_scans, print_status, say

JsonOption = Annotated[bool, typer.Option("--json", help="Print the daemon's answer as JSON.")]


def status_command(
    as_json: JsonOption = False,
    address: AddressOption = DEFAULT_ADDRESS,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Show the rig, the queue and any fault with its remedy."""
    with connected(address, key, server_key) as client:
        status = client.status()
    if as_json:
        _print_json(status)
    else:
        print_status(status)


def list_command(
    limit: Annotated[int, typer.Option(min=1, max=MAX_LISTED, help="How many.")] = 20,
    before: Annotated[int | None, typer.Option(min=1, help="Only scans older than this.")] = None,
    as_json: JsonOption = False,
    address: AddressOption = DEFAULT_ADDRESS,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """List scans, newest first."""
    with connected(address, key, server_key) as client:
        scans = client.scans(limit=limit, before=before)
    if as_json:
        _print_json(scans)
    elif scans:
        print_scans(scans)
    else:
        say("No scans.")


def pause_command(
    address: AddressOption = DEFAULT_ADDRESS,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Stop the axes and hold the queue."""
    with connected(address, key, server_key) as client:
        _wait_while(client, client.pause, "stopping")
    say("Paused; `thztomo resume` goes on.")


def resume_command(
    address: AddressOption = DEFAULT_ADDRESS,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Go on with a paused or interrupted scan, and with the queue. The axes will move."""
    with connected(address, key, server_key) as client:
        scan_id = client.resume().scan_id
    say(
        f"Scan {scan_id} goes on; `thztomo watch` follows it." if scan_id else "No scan is waiting."
    )


def abort_command(
    scan_id: Annotated[
        int | None, typer.Argument(min=1, help="By default the present one.")
    ] = None,
    address: AddressOption = DEFAULT_ADDRESS,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """End a scan or take it from the queue. What it has measured is kept."""
    with connected(address, key, server_key) as client:
        status = _wait_while(client, lambda: client.abort(scan_id), "stopping")
    say("Aborted. The queue is held until `thztomo resume`." if status.held else "Aborted.")


def home_command(
    address: AddressOption = DEFAULT_ADDRESS,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Home every axis."""
    with connected(address, key, server_key) as client:
        _do_chore(client, client.home, "homing")
    say("Homed.")


def calibrate_command(
    address: AddressOption = DEFAULT_ADDRESS,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Take the background and the empty reference, as every scan does by itself."""
    with connected(address, key, server_key) as client:
        _do_chore(client, client.calibrate, "calibrating")
    say("Calibrated.")


def fetch_command(
    scan_id: Annotated[int, typer.Argument(min=1, help="As `thztomo list` shows it.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A file or a folder.")] = Path(),
    address: AddressOption = DEFAULT_ADDRESS,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Download a scan's HDF5 file; of a stack the volume and, into a folder, the slices too."""
    with connected(address, key, server_key) as client:
        scan = client.scan(scan_id)
        for name in scan.files[:-1] if output.is_dir() else ():
            say(f"Wrote {client.download(scan_id, output, name=name)}")
        say(f"Wrote {client.download(scan_id, output)}")
    if scan.state is not ScanState.DONE:
        say(f"Mind that scan {scan_id} is {scan.state}.", "yellow")


def _print_json(answer: object) -> None:
    print(json.dumps(msgspec.to_builtins(answer), indent=2))


def _do_chore(client: Client, begin: Callable[[], Status], activity: str) -> None:
    try:
        status = _wait_while(client, begin, activity)
    except KeyboardInterrupt:
        client.pause()
        raise CommandError("stopped; the queue is held until `thztomo resume`") from None
    if status.rig_fault:
        raise CommandError(fault_text(status.rig_fault))


def _wait_while(client: Client, command: Callable[[], Status], activity: str) -> Status:
    command()
    with client.subscribe(["status"]) as events:
        while (status := client.status()).activity in (activity, "stopping"):
            events.receive(1.0)
    return status
