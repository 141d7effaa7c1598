"""One axis in the rig's coordinates: limits, backlash, deadlines and the check on arrival."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ...drivers.core import BadReply, RigFault, Stage, StageState
from ._configuration import Mechanics

_POLL_S = 0.005
_SHORTEST_POLL_HOST_S = 0.0002
_LONGEST_POLL_HOST_S = 0.1
_HOMING_GRACE_S = 300.0
_LONGEST_STOP_S = 5.0
_MOVE_GRACE_S = 5.0
_STOP_REPEAT_HOST_S = 0.25


@contextmanager
def faults_of(role: str) -> Iterator[None]:
    """Puts the device's name on faults, which its driver cannot know."""
    try:
        yield
    except RigFault as fault:
        fault.device = fault.device or role
        raise
    except BadReply as error:
        raise RigFault("link", str(error), device=role) from error


class Axis:
    """Every move has an absolute target, so none goes on far if this process dies."""

    def __init__(
        self,
        role: str,
        stage: Stage,
        mechanics: Mechanics,
        sign: int,
        notify: Callable[[str], None],
    ) -> None:
        self.role = role
        self.stage = stage
        self.mechanics = mechanics
        self.unit = stage.settings.unit
        self.travel = mechanics.travel
        self.position: float | None = None
        self.moving = False
        self.homed = False
        """Whether the controller holds its reference, and nothing has cast doubt on it."""
        self.homing_reach: tuple[float, float] | None = None
        self._may_adopt = stage.reports_reference
        self._turn_unknown = False
        self._sign = sign
        self._notify = notify
        self._clock = stage.link.clock
        self._speed: float | None = None
        self._legs: list[float] = []
        self._last_target: float | None = None
        self._last_fault: RigFault | None = None
        self._due_s = 0.0
        self._expected_s = 0.0
        self._approached = False

    def read_travel(self) -> None:
        with faults_of(self.role):
            low, high = sorted(self._from_controller(end) for end in self.stage.limits())
            first, last = sorted(self._from_controller(end) for end in self.stage.homing_reach())
        self.homing_reach = (first, last)
        self.travel = (max(low, self.mechanics.travel[0]), min(high, self.mechanics.travel[1]))

    def adopt_reference(self) -> None:
        """Believe a controller that is found homed, at rest and without a fault, but only once."""
        if self._may_adopt:
            with faults_of(self.role):
                self.homed = self._state().homed and self._last_fault is None
            self._may_adopt = False
            self._turn_unknown = self.homed and self.unit == "deg"

    def distrust(self) -> None:
        self.homed = self._may_adopt = False

    @property
    def in_doubt(self) -> bool:
        return not (self.homed or self._may_adopt)

    def home(self) -> None:
        self.stop()
        with suppress(RigFault):
            # A slow pass may have left a crawl behind. Not every controller listens before homing.
            self.prepare_speed(self.mechanics.speed)
        self.homed, self.moving, self._last_target, self._speed = False, True, None, None
        with faults_of(self.role):
            self.stage.start_homing()
            self._due_s = self._clock.now_s()
            span = 360 if self.unit == "deg" else self.travel[1] - self.travel[0]
            if not self._wait(_HOMING_GRACE_S + self.mechanics.move_s(span)).homed:
                raise RigFault("reference", "homing ended without finding the reference")
        self.homed, self._last_fault, self._turn_unknown = True, None, False

    def return_to_travel(self) -> None:
        inside = min(max(self.here(), self.travel[0]), self.travel[1])
        if abs(inside - self.here()) > self.mechanics.tolerance:
            self.go_to(inside)

    @property
    def nearest_to_zero(self) -> float:
        return min(max(0.0, self.travel[0]), self.travel[1])

    def reachable(self, target: float) -> float:
        """The target itself or, for an angle, the equivalent that lies within the travel."""
        low, high = self.travel
        turns = (0, -1, 1, -2, 2) if self.unit == "deg" else (0,)
        for room in (self.mechanics.backlash, 0.0):
            for turn in turns:
                if low + room - 1e-6 <= target + 360 * turn <= high + 1e-6:
                    return target + 360 * turn
        raise RigFault(
            "configuration",
            f"{target:g} {self.unit} is outside the travel, {low:g} to {high:g} {self.unit}",
            remedy=f"Narrow the scan, or correct zero_{self.unit}, sign and travel_{self.unit} "
            f"in [rig.{self.role}].",
            device=self.role,
        )

    def go_to(self, target: float) -> None:
        """Return when settled there. Goes on from a `start_towards` the same target."""
        self.start_towards(target)
        self.finish()

    def start_towards(self, target: float) -> None:
        """Every position is approached from below, which takes up the backlash."""
        target = self.reachable(target)
        if self._legs and self._legs[-1] == target:
            return
        self.finish()
        here = self.here()
        there = abs(target - here) <= self.mechanics.tolerance
        if there and self._approached and target == self._last_target:
            return
        slack = 0.0 if self._approached else self.mechanics.backlash
        overshoot = max(target - self.mechanics.backlash, self.travel[0])
        direct = (target - here >= slack and not self._turn_unknown) or overshoot >= target
        self._legs = [target] if direct else [overshoot, target]
        self._start_leg(self.mechanics.speed)

    def start_directly(self, target: float, speed: float) -> None:
        """One straight move, with the backlash left as it falls."""
        self.finish(settle=False)
        self._legs = [self.reachable(target)]
        self._start_leg(speed)
        self._approached = False

    def finish(self, *, settle: bool = True) -> None:
        if not self._legs:
            return
        self._finish_overshoot()
        self._arrive()
        self._legs = []
        if settle:
            self._clock.sleep(self.mechanics.settle_s)

    def nearly_finish(self, early_s: float) -> None:
        """Return about `early_s` before the axis will have settled. `finish` must follow."""
        if self._legs:
            self._finish_overshoot()
            self._clock.sleep_until(self._due_s + self.mechanics.settle_s - early_s)

    def _finish_overshoot(self) -> None:
        if len(self._legs) > 1:
            self._arrive()
            del self._legs[0]
            self._start_leg(self.mechanics.speed)

    def prepare_speed(self, speed: float) -> None:
        if speed != self._speed:
            with faults_of(self.role):
                self.stage.set_motion(speed, self.mechanics.acceleration)
            self._speed = speed

    def read_position(self) -> float:
        with faults_of(self.role):
            self.position = self._located(self.stage.position())
        return self.position

    def still_homed(self) -> bool:
        with faults_of(self.role):
            self._state()
        return self.homed

    def check_unmoved(self) -> None:
        with faults_of(self.role), self._losing_trust():
            before = self.here()
            self._state()
            self._check_trust()
            if abs(self.here() - before) > self.mechanics.tolerance:
                cause = f"it moved by itself from {before:.3f} to {self.here():.3f} {self.unit}"
                raise RigFault("position", cause)

    def order_stop(self) -> None:
        self._legs, self._approached, self._speed, self.position = [], False, None, None
        with faults_of(self.role):
            self.stage.stop()

    def stop(self, *, ordered: bool = False) -> None:
        """Return once the controller says that the axis is at rest."""
        if not ordered:
            self.order_stop()
        deadline = self.stage.link.deadline(_LONGEST_STOP_S)
        last_order = time.monotonic()
        with faults_of(self.role):
            while True:
                now = time.monotonic()
                if not self._state().moving:
                    return
                if now > deadline:
                    raise RigFault("hardware", "it does not stop", remedy="Switch it off.")
                if now > last_order + _STOP_REPEAT_HOST_S:
                    last_order = now
                    self.stage.stop()
                self._pause()

    def here(self) -> float:
        return self.read_position() if self.position is None else self.position

    def _start_leg(self, speed: float) -> None:
        self._check_trust()
        self.prepare_speed(speed)
        distance = self._legs[0] - self.here()
        self._approached, self.moving, self._last_target = distance >= 0, True, self._legs[0]
        self._expected_s = self.mechanics.move_s(distance, speed)
        self._due_s = self._clock.now_s() + self._expected_s
        with faults_of(self.role), self._losing_trust():
            self.stage.start_move(self.mechanics.zero + self._sign * self._legs[0])

    def _arrive(self) -> None:
        """A move that ends short without a fault is made once more: its target is absolute."""
        with faults_of(self.role), self._losing_trust():
            for repeated in (False, True):
                # A turntable that counts from 0 to 360 only may have been a turn further on.
                turn_s = self.mechanics.move_s(360) if self._turn_unknown else 0.0
                self._wait(2 * (self._expected_s + turn_s) + _MOVE_GRACE_S)
                self._turn_unknown = False
                self._check_trust()
                if abs(self.here() - self._legs[0]) <= self.mechanics.tolerance:
                    return
                cause = f"the move to {self._legs[0]:g} {self.unit} ended at {self.here():.3f}"
                if repeated:
                    raise RigFault("position", cause)
                self._notify(f"{self.role}: {cause}, and is repeated")
                self._start_leg(self.mechanics.speed)

    def _wait(self, patience_s: float) -> StageState:
        deadline = self.stage.link.deadline(patience_s)
        while True:
            if (early_s := self._due_s - self._clock.now_s()) > 0:
                self._clock.sleep(min(early_s, _LONGEST_POLL_HOST_S * self._clock.rate))
            late = time.monotonic() > deadline
            state = self._state()
            if state.fault is not None:
                raise state.fault
            if not state.moving:
                return state
            if late:
                raise RigFault("stall", f"a move has not ended after {patience_s:.0f} s")
            self._pause()

    def _pause(self) -> None:
        self._clock.sleep(max(_POLL_S, _SHORTEST_POLL_HOST_S * self._clock.rate))

    def _state(self) -> StageState:
        state = self.stage.state()
        if not math.isfinite(state.position):
            raise RigFault("hardware", "the driver reports no position")
        self.position, self.moving = self._located(state.position), state.moving
        self.homed &= state.homed and state.fault is None
        self._last_fault = state.fault or self._last_fault
        return state

    def _check_trust(self) -> None:
        if not self.homed:
            fault = self._last_fault or RigFault(
                "reference", "the controller has lost its reference"
            )
            fault.device = self.role
            raise fault

    @contextmanager
    def _losing_trust(self) -> Iterator[None]:
        try:
            yield
        except RigFault as fault:
            self.homed &= fault.kind == "link"
            raise

    def _located(self, reading: float) -> float:
        """Some turntables count from 0 to 360 only, wherever they were sent."""
        position = self._from_controller(reading)
        if self.unit == "deg" and self._last_target is not None:
            wrapped = self._last_target + math.remainder(position - self._last_target, 360)
            if abs(wrapped - self._last_target) <= self.mechanics.tolerance:
                return wrapped
        return position

    def _from_controller(self, position: float) -> float:
        return self._sign * (position - self.mechanics.zero)
