"""The short commands to a running daemon."""

import json
import time
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from ...client._client import Client
from ...protocol import MAX_LISTED, ScanState, Status
from .._connection import with_client
from .._console import CommandError
from ._status_text import fault_text, print_scans, print_status, say

_LONGEST_STOP_S = 40.0

JsonOption = Annotated[bool, typer.Option("--json", help="Print the daemon's answer as JSON.")]


@with_client
def status_command(
    client: Client,
    as_json: JsonOption = False,
) -> None:
    """Show the rig, the queue and any fault with its remedy."""
    status = client.status()
    if as_json:
        _print_json(status)
    else:
        print_status(status)


@with_client
def list_command(
    client: Client,
    limit: Annotated[int, typer.Option(min=1, max=MAX_LISTED, help="How many.")] = 20,
    before: Annotated[int | None, typer.Option(min=1, help="Only scans older than this.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List scans, newest first."""
    scans = client.scans(limit=limit, before=before)
    if as_json:
        _print_json(scans)
    elif scans:
        print_scans(scans)
    else:
        say("No scans.")


@with_client
def pause_command(client: Client) -> None:
    """Stop the axes and hold the queue."""
    client.pause()
    _wait_for_rest(client)
    say("Paused; `thztomo resume` goes on.")


@with_client
def resume_command(client: Client) -> None:
    """Go on with a paused or interrupted scan, and with the queue. The axes will move."""
    scan_id = client.resume().scan_id
    say(
        f"Scan {scan_id} goes on; `thztomo watch` follows it." if scan_id else "No scan is waiting."
    )


@with_client
def abort_command(
    client: Client,
    scan_id: Annotated[
        int | None, typer.Argument(min=1, help="By default the present one.")
    ] = None,
) -> None:
    """End a scan or take it from the queue. What it has measured is kept."""
    client.abort(scan_id)
    status = _wait_for_rest(client)
    say("Aborted. The queue is held until `thztomo resume`." if status.held else "Aborted.")


@with_client
def home_command(client: Client) -> None:
    """Home every axis."""
    client.home()
    _see_through(client, "homing")
    say("Homed.")


@with_client
def calibrate_command(client: Client) -> None:
    """Take the background and the empty reference, as every scan does by itself."""
    client.calibrate()
    _see_through(client, "calibrating")
    say("Calibrated.")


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


def _print_json(answer: object) -> None:
    print(json.dumps(msgspec.to_builtins(answer), indent=2))


def _see_through(client: Client, chore: str) -> None:
    try:
        _wait_while(client, chore)
    except KeyboardInterrupt:
        client.pause()
        _wait_for_rest(client)
        raise CommandError("stopped; the queue is held until `thztomo resume`") from None
    if fault := _wait_for_rest(client).rig_fault:
        raise CommandError(fault_text(fault))


def _wait_for_rest(client: Client) -> Status:
    """A stop that no controller confirmed must not pass for one."""
    status = _wait_while(client, "stopping", _LONGEST_STOP_S)
    unheard = [device.role for device in status.devices if device.moving and not device.connected]
    if unheard or status.activity == "stopping":
        fault = f"\n{fault_text(status.fault)}" if status.fault else ""
        raise CommandError(
            f"the daemon took the command, but the {' and the '.join(unheard) or 'rig'} confirmed "
            f"no stop. A move may run on to its target: look before you reach in.{fault}"
        )
    return status


def _wait_while(client: Client, activity: str, timeout_s: float = float("inf")) -> Status:
    deadline = time.monotonic() + timeout_s
    with client.subscribe(["status"]) as events:
        while (status := client.status()).activity == activity and time.monotonic() < deadline:
            events.receive(1.0)
    return status
