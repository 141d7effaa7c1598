"""Asks for a scan's part in the terminal."""

import select
import sys
import termios

from ...client._client import Client
from ...protocol import RefusedError, ScanInfo
from .._inputs import can_ask
from ._status_text import part_name, say

_POLL_S = 0.2


def say_how_it_starts(scan: ScanInfo) -> None:
    say(f"Queued as scan {scan.id}.")
    if scan.awaits_part:
        say(
            f"It waits for its part, until `thztomo loaded {scan.id}` or the page says it is there."
        )
    else:
        say("It runs unattended, on whatever is on the table; --load waits for the part.", "dim")


def ask_for_part(client: Client, scan_id: int) -> None:
    """Returns once it is loaded, by the Enter key or by another client."""
    said = None
    while can_ask() and (scan := client.scan(scan_id)).awaits_part:
        status = client.status()
        if status.held and status.fault:
            return
        is_ready = status.scan_id == scan_id and status.loading == "ready" and not status.held
        if is_ready:
            news = f"Load {part_name(scan)}, step back, and press Enter."
        else:
            news = (
                "The queue is held until `thztomo resume`."
                if status.held
                else "Keep clear of the rig."
            )
        if news != said:
            # A barcode reader's second line ending must not start the motors.
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
            say(said := news, "bold" if is_ready else "")
        if select.select([sys.stdin] * is_ready, [], [], _POLL_S)[0]:
            if not sys.stdin.readline():
                return
            try:
                client.loaded(scan_id)
            except RefusedError as error:
                say(str(error), "yellow")
