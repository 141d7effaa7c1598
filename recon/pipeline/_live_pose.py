"""Alignment of a running scan. It takes seconds, so it runs beside the scan on its own thread."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread

from .._common import Floats, InputError
from ..geometry import Part
from ..inverse import Pose
from ..measurement import Scan
from ._warnings import widest_gap_deg

FIRST_AT = 30
WIDEST_GAP_DEG = 30.0
"""The pose is sought once the angles are this many and this close, and at four times as many."""
WAIT_S = 0.005


class PoseSearch:
    def __init__(self, drawing: Part | None) -> None:
        self._drawing = drawing
        self._next_at = FIRST_AT
        self._running: Future[Pose] | None = None

    @property
    def running(self) -> bool:
        return self._running is not None

    def start_if_due(self, angle_deg: Floats, scan_so_far: Callable[[], Scan]) -> None:
        if self.running or len(angle_deg) < self._next_at:
            return
        if widest_gap_deg(angle_deg) <= WIDEST_GAP_DEG:
            self._next_at, self._running = 4 * len(angle_deg), Future()
            Thread(target=self._search, args=(scan_so_far(), self._running), daemon=True).start()

    def found(self) -> Pose | None:
        """Wait a moment for the running search."""
        if self._running is None or wait([self._running], WAIT_S).not_done:
            return None
        ended, self._running = self._running, None
        try:
            return ended.result()
        except InputError:  # The angles so far may not show enough; `finish` says so if it stays.
            return None

    def _search(self, scan: Scan, future: Future[Pose]) -> None:
        try:
            from ..inverse.alignment import find_pose

            future.set_result(find_pose(scan, self._drawing))
        except Exception as error:
            future.set_exception(error)
