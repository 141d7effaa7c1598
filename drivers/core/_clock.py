"""Time as the instruments count it, and waits that can be interrupted."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

LONGEST_WAIT_S = 0.02
"""Host seconds that may pass between two checkpoints."""


class Clock:
    """Every wait goes through `checkpoint`, which interrupts the work by raising.

    `rate` is the number of instrument seconds in one host second.
    """

    def __init__(self, rate: float = 1.0, checkpoint: Callable[[], None] | None = None) -> None:
        self.rate = rate
        self._checkpoint = checkpoint or (lambda: None)
        self._shielded = False
        self._origin = time.monotonic()

    def now_s(self) -> float:
        return (time.monotonic() - self._origin) * self.rate

    def checkpoint(self) -> None:
        if not self._shielded:
            self._checkpoint()
            return
        with suppress(Exception):
            self._checkpoint()

    def sleep_until(self, time_s: float) -> None:
        while (left_s := (time_s - self.now_s()) / self.rate) > 0:
            self.checkpoint()
            time.sleep(min(left_s, LONGEST_WAIT_S))

    def sleep(self, duration_s: float) -> None:
        self.sleep_until(self.now_s() + duration_s)

    @contextmanager
    def uninterrupted(self) -> Iterator[None]:
        """For work that must finish, such as stopping the motors."""
        before, self._shielded = self._shielded, True
        try:
            yield
        finally:
            self._shielded = before
