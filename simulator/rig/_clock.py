"""The rig's own time."""

import time
from collections.abc import Callable


class Clock:
    """Seconds since power-up, passing `rate` times as fast as those of `real_time`."""

    def __init__(self, rate: float = 1, real_time: Callable[[], float] = time.monotonic) -> None:
        self.rate = rate
        self.power_up_utc_ns = time.time_ns()
        self._real_time = real_time
        self._power_up = real_time()

    def now(self) -> float:
        return (self._real_time() - self._power_up) * self.rate

    def real_seconds_until(self, time_s: float) -> float:
        return max(0.0, time_s - self.now()) / self.rate
