"""Stands in for the hands that would swap the part for the gauge, and back."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ....recon import InputError
from ...client._client import Client
from ...protocol import RefusedError, Status
from ..operation._status_text import say

_LISTEN_S = 0.2


@contextmanager
def attending(
    address: str,
    folder: Path,
    place_gauge: Callable[[Path], object],
    place_part: Callable[[], object],
) -> Iterator[None]:
    """Puts the gauge on the table, as drawn, whenever its scan is next. Otherwise the part."""
    ended = threading.Event()

    def attend() -> None:
        gauge_id = None
        with Client(address) as client, client.subscribe(["status"]) as events:
            while not ended.is_set():
                if not isinstance(status := events.receive(_LISTEN_S), Status):
                    continue
                scans = (scan for scan in status.scans if scan.id == status.scan_id)
                wanted = next((scan.id for scan in scans if scan.measure_beam), None)
                if wanted != gauge_id:
                    gauge_id = wanted
                    swap(client, wanted)

    def swap(client: Client, gauge_id: int | None) -> None:
        try:
            if gauge_id is None:
                place_part()
                return
            drawing = client.snapshot(gauge_id).request.part_toml or ""
            (file := folder / "gauge.toml").write_text(drawing, encoding="utf-8")
            place_gauge(file)
        except (InputError, RefusedError) as error:
            say(f"The simulated table was not loaded: {error}", "yellow")

    def run() -> None:
        with suppress(OSError):  # The daemon or the rig has ended, which the demo reports.
            attend()

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join(10 * _LISTEN_S)
