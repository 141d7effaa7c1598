"""Faults, and the counting that makes them strike at a chosen moment."""

import threading
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

from ..recon import InputError
from ._settings import DeviceName

FaultKind: TypeAlias = Literal[
    "vanish",
    "garbage",
    "late",
    "partial",
    "missing",
    "stall",
    "limit",
    "short",
    "crawl",
    "slip",
    "lost_reference",
    "pushed",
    "motor_off",
    "blocked",
    "saturated",
]

REPLY_FAULTS: tuple[FaultKind, ...] = ("garbage", "late", "partial", "missing")
MOVE_FAULTS: tuple[FaultKind, ...] = ("stall", "limit", "short", "crawl", "slip")
RESTING_FAULTS: tuple[FaultKind, ...] = ("lost_reference", "pushed", "motor_off")
BEAM_FAULTS: tuple[FaultKind, ...] = ("blocked", "saturated")
MAX_FAULTS = 1000


class Fault(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    kind: FaultKind
    device: DeviceName
    after: Annotated[int, Meta(ge=0)] = 0
    """Begin as the n-th move or acquisition from now starts; 0 is at once."""
    trigger: DeviceName | None = None
    """Whose moves or acquisitions `after` counts, if not those of `device`."""
    count: Annotated[int, Meta(ge=1)] | None = 1
    """How many replies, moves or acquisitions it spoils; None is all, until cleared."""
    duration_s: Annotated[float, Meta(gt=0, le=3600)] | None = None
    """In real time: how late a reply is, or how long a port is gone (else until cleared)."""
    distance: Annotated[float, Meta(ge=-100, le=100)] = 1.0
    """In mm or degrees: how far an axis slips, or is pushed."""

    def __post_init__(self) -> None:
        if self.kind in BEAM_FAULTS and self.device != "front_end":
            raise InputError(f"device: only the front_end can be {self.kind}")
        if self.kind in (*MOVE_FAULTS, *RESTING_FAULTS) and self.device == "front_end":
            raise InputError(f"device: {self.kind} is a fault of an axis")
        if self.kind == "late" and self.duration_s is None:
            raise InputError("duration_s: missing, and a late reply needs it")


@dataclass(eq=False)
class _Planned:
    fault: Fault
    due_count: int
    remaining: int | None


class Faults:
    """Devices report each move or acquisition here, and ask whether a fault is due."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._planned: list[_Planned] = []
        self._started: Counter[DeviceName] = Counter()
        self._struck: Counter[FaultKind] = Counter()
        self._listeners: list[Callable[[], None]] = []

    def listen(self, listener: Callable[[], None]) -> None:
        """Call `listener` whenever a fault may have become due, or all were cleared."""
        self._listeners.append(listener)

    def inject(self, fault: Fault) -> None:
        with self._changed:
            if len(self._planned) >= MAX_FAULTS:
                raise InputError(f"more than {MAX_FAULTS} faults are waiting; clear them")
            due_count = self._started[fault.trigger or fault.device] + fault.after
            self._planned.append(_Planned(fault, due_count, fault.count))
        self._tell_listeners()

    def clear(self) -> None:
        with self._changed:
            self._planned.clear()

    def count_start(self, device: DeviceName) -> None:
        with self._changed:
            self._started[device] += 1
            self._changed.notify_all()
        if self._planned:
            self._tell_listeners()

    def take(self, kinds: Collection[FaultKind], devices: Collection[DeviceName]) -> Fault | None:
        """The oldest such fault that is due, used up once."""
        with self._changed:
            for planned in self._planned:
                fault = planned.fault
                is_due = self._started[fault.trigger or fault.device] >= planned.due_count
                if is_due and fault.kind in kinds and fault.device in devices:
                    self._use(planned)
                    return fault
        return None

    def counts(self) -> tuple[dict[DeviceName, int], dict[FaultKind, int]]:
        """Moves and acquisitions started, and faults that have struck."""
        with self._changed:
            return dict(self._started), dict(self._struck)

    def wait_for_start(self, device: DeviceName, total: int, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._started[device] >= total, timeout_s)

    def wait_for_strike(self, kind: FaultKind, total: int, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._struck[kind] >= total, timeout_s)

    def _use(self, planned: _Planned) -> None:
        if planned.remaining == 1 or planned.fault.kind in ("vanish", *RESTING_FAULTS):
            self._planned.remove(planned)
        elif planned.remaining is not None:
            planned.remaining -= 1
        self._struck[planned.fault.kind] += 1
        self._changed.notify_all()

    def _tell_listeners(self) -> None:
        for listener in self._listeners:
            listener()
