"""The short commands to a running daemon."""

import time
from typing import Annotated

import typer

from ...client._client import Client
from ...protocol import Status
from .._connection import with_client
from .._console import CommandError
from .._inputs import can_ask
from ._status_text import JsonOption, fault_text, print_json, print_status, say

_LONGEST_STOP_S = 40.0


@with_client
def status_command(
    client: Client,
    as_json: JsonOption = False,
) -> None:
    """Show the rig, the queue and any fault with its remedy."""
    status = client.status()
    if as_json:
        print_json(status)
    else:
        print_status(status)


@with_client
def loaded_command(
    client: Client,
    scan_id: Annotated[int, typer.Argument(min=1, help="The scan whose part is on the table.")],
) -> None:
    """Say that a waiting scan's part is loaded. The axes will move."""
    client.loaded(scan_id)
    say(f"Scan {scan_id} begins; `thztomo watch` follows it.")


@with_client
def pause_command(client: Client) -> None:
    """Stop the axes and hold the queue, also while the rig is idle."""
    client.pause()
    _wait_for_rest(client)
    say("Paused; `thztomo resume` goes on.")


@with_client
def resume_command(
    client: Client,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask, whoever paused.")] = False,
) -> None:
    """Go on with a paused or interrupted scan, and with the queue. The axes will move."""
    if others := ", ".join(name for name in client.status().held_by if name != client.name):
        say(f"The rig was paused by {others}, who may be reaching into it.", "yellow")
        if can_ask() and not yes and not typer.confirm("Resume all the same?"):
            raise CommandError("not resumed")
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
