"""A motorised stage, whatever its controller's language."""

import threading
from collections.abc import Callable
from typing import Literal, TypeAlias

from ...recon._common import Floats
from .._faults import MOVE_FAULTS, Faults
from .._settings import AxisName, Mechanics
from ._clock import Clock
from ._motion import Motion

AxisEvent: TypeAlias = Literal[
    "arrived", "homed", "stopped", "stalled", "limit", "reset", "pushed", "motor_off"
]

_SHARE_OF_A_SHORT_MOVE = 0.6
_CRAWLING_SHARE_OF_SPEED = 1e-6
_HOMING_SHARE_OF_SPEED = 0.5


class Axis:
    """Targets and `position` are the controller's count, which is true only once homed."""

    def __init__(self, name: AxisName, mechanics: Mechanics, clock: Clock, faults: Faults) -> None:
        self.name = name
        self.mechanics = mechanics
        self.speed = mechanics.speed
        self.acceleration = mechanics.acceleration
        self.target = 0.0
        self.on_move: list[Callable[[float], None]] = []
        """Called with the time at which each move starts, like an in-motion output."""
        self.signals_motion = True
        """False while the controller's output is not set up to do so."""
        self._clock = clock
        self._faults = faults
        self._lock = threading.RLock()
        self._motion = Motion(mechanics.power_up, mechanics.backlash)
        self._count_origin = mechanics.power_up
        self._homed = False
        self._settled_s = 0.0
        self._outcome: AxisEvent | None = None
        self._events: list[AxisEvent] = []

    @property
    def settled_s(self) -> float:
        """When the present move will be over."""
        return self._settled_s

    @property
    def moving(self) -> bool:
        return self._clock.now() < self._settled_s

    @property
    def homed(self) -> bool:
        with self._lock:
            self._conclude()
            return self._homed

    @property
    def position(self) -> float:
        with self._lock:
            self._conclude()
            return self._motion.motor(self._clock.now()) - self._count_origin

    def true_values(self, times_s: Floats) -> Floats:
        """The angle, offset or height at which the part really is at those instants."""
        with self._lock:
            return self._motion.load(times_s) - self.mechanics.zero

    def take_events(self) -> list[AxisEvent]:
        """How each move since the last call has ended, and any power cycle."""
        with self._lock:
            if self._faults.take(["lost_reference"], [self.name]):
                self.reset()
            if self._faults.take(["motor_off"], [self.name]):
                self.stop(abruptly=True)
                self._conclude()
                self._events.append("motor_off")
            self._conclude()
            if not self.moving and (push := self._faults.take(["pushed"], [self.name])):
                self._motion.jump(self._clock.now(), push.distance)
                self._events.append("pushed")
            events, self._events = self._events, []
            return events

    def move_to(self, target: float, speed: float | None = None) -> None:
        with self._lock:
            self._conclude()
            self.target = target
            self._start(target + self._count_origin, speed or self.speed, "arrived")

    def home(self) -> None:
        with self._lock:
            self.target = 0.0
            speed = min(self.speed, _HOMING_SHARE_OF_SPEED * self.mechanics.speed)
            self._start(0.0, speed, "homed")

    def stop(self, *, abruptly: bool = False) -> None:
        with self._lock:
            self._conclude()
            if self._outcome is None:
                return
            if abruptly:
                self._motion.halt(self._clock.now())
            else:
                self._motion.brake(self._clock.now(), self.acceleration)
            self._outcome, self._settled_s = "stopped", self._motion.end_s

    def lose_reference(self) -> None:
        with self._lock:
            self._homed = False

    def reset(self) -> None:
        """A power cycle: the motor stands, and the controller counts from where it is."""
        with self._lock:
            self._conclude()
            self._motion.halt(self._clock.now())
            self._count_origin, self.target = self._motion.end_position, 0.0
            self.speed, self.acceleration = self.mechanics.speed, self.mechanics.acceleration
            self._homed, self._outcome, self._settled_s = False, None, 0.0
            self._events.append("reset")

    def _start(self, goal: float, speed: float, outcome: AxisEvent) -> None:
        self._conclude()
        now, motion, mechanics = self._clock.now(), self._motion, self.mechanics
        motion.brake(now, self.acceleration)
        slack = mechanics.microstep
        reachable = min(max(goal, mechanics.minimum - slack), mechanics.maximum + slack)
        self._outcome = outcome if reachable == goal else "limit"
        self._settled_s = float("inf")  # whoever hears of the move must find it under way
        self._faults.count_start(self.name)

        way = reachable - motion.end_position
        fault = self._faults.take(MOVE_FAULTS, [self.name]) if abs(way) > slack else None
        kind = fault.kind if fault else None
        if kind == "short" and outcome == "homed":
            kind = "stall"  # no controller claims a reference that it has not found
        if kind == "short":
            reachable -= way * (1 - _SHARE_OF_A_SHORT_MOVE)
        elif fault and kind == "slip" and outcome != "homed":
            # The controller counts the whole move, as one without an encoder does.
            reachable += fault.distance
            self._count_origin += fault.distance
        elif kind == "crawl":
            speed *= _CRAWLING_SHARE_OF_SPEED
        motion.go_on_to(reachable, speed, self.acceleration)
        if kind in ("stall", "limit"):
            motion.halt((now + motion.end_s) / 2)
            self._outcome = "limit" if kind == "limit" else "stalled"
        self._settled_s = motion.end_s + mechanics.settle_s
        for listener in self.on_move if self.signals_motion else ():
            listener(now)

    def _conclude(self) -> None:
        if self._outcome is None or self.moving:
            return
        if self._outcome == "homed":
            self._homed, self._count_origin = True, 0.0
        self._events.append(self._outcome)
        self._outcome = None
