"""The offset between two clocks, from events that are known only to lie within a round trip."""

import math


class Bracket:
    """Every round trip bounds the offset. A slow one adds nothing, and spoils nothing either."""

    def __init__(self) -> None:
        self.low_s, self.high_s = -math.inf, math.inf

    def narrow(self, sent_s: float, event_s: float, received_s: float) -> None:
        self.low_s = max(self.low_s, sent_s - event_s)
        self.high_s = min(self.high_s, received_s - event_s)

    def widen(self, drift_s: float) -> None:
        self.low_s -= drift_s
        self.high_s += drift_s

    @property
    def offset_s(self) -> float:
        return (self.low_s + self.high_s) / 2

    @property
    def width_s(self) -> float:
        """Negative if the round trips contradict each other."""
        return self.high_s - self.low_s

    def doubt_s(self, quickest_round_trip_s: float) -> float:
        """The error beyond that of an idle link, which repeats and is removed as lag."""
        return max(-self.width_s, (self.width_s - quickest_round_trip_s) / 2, 0.0)
