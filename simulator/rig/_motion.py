"""Motion as a record of phases of constant acceleration, so that any past instant is exact."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from ...recon._common import Floats

_PHASES_KEPT = 8192


class _Phase(NamedTuple):
    """No phase reverses, so the load's play can be taken up once per phase."""

    start_s: float
    position: float
    velocity: float
    acceleration: float
    load: float


class Motion:
    """A motor, and a load that it pushes upwards exactly and pulls down `backlash` behind it."""

    def __init__(self, position: float, backlash: float) -> None:
        self._backlash = backlash
        self._phases = [_Phase(0.0, position, 0.0, 0.0, position)]

    @property
    def end_s(self) -> float:
        return self._phases[-1].start_s

    @property
    def end_position(self) -> float:
        return self._phases[-1].position

    def motor(self, time_s: float) -> float:
        return self._state_at(time_s).position

    def load(self, times_s: Floats) -> Floats:
        first, last = self._index_at(float(times_s.min())), self._index_at(float(times_s.max()))
        phases = np.array(self._phases[first : last + 1])
        rows = np.maximum(np.searchsorted(phases[:, 0], times_s, side="right") - 1, 0)
        start_s, position, velocity, acceleration, load = phases[rows].T
        elapsed = np.maximum(times_s - start_s, 0)
        motor = position + elapsed * (velocity + acceleration * elapsed / 2)
        followed: Floats = np.minimum(np.maximum(load, motor), motor + self._backlash)
        return followed

    def halt(self, time_s: float) -> None:
        """Stand still at once, and forget what was planned after that."""
        state = self._state_at(time_s)
        del self._phases[self._index_at(time_s) + 1 :]
        self._phases.append(state._replace(velocity=0.0, acceleration=0.0))
        if len(self._phases) > 2 * _PHASES_KEPT:
            del self._phases[:_PHASES_KEPT]

    def jump(self, time_s: float, distance: float) -> None:
        self.halt(time_s)
        rest = self._phases[-1]
        self._phases[-1] = rest._replace(
            position=rest.position + distance, load=rest.load + distance
        )

    def brake(self, time_s: float, deceleration: float) -> None:
        velocity = self._state_at(time_s).velocity
        self.halt(time_s)
        if velocity:
            self._extend(
                velocity, -math.copysign(deceleration, velocity), abs(velocity) / deceleration
            )

    def go_on_to(self, target: float, speed: float, acceleration: float) -> None:
        """Append a trapezoidal move from where the planned motion comes to rest."""
        distance = abs(target - self.end_position)
        if distance == 0:
            return
        sign = math.copysign(1, target - self.end_position)
        peak = min(speed, math.sqrt(distance * acceleration))
        ramp_s = peak / acceleration
        self._extend(0.0, sign * acceleration, ramp_s)
        self._extend(sign * peak, 0.0, max(0.0, distance / peak - ramp_s))
        self._extend(sign * peak, -sign * acceleration, ramp_s)
        self._phases[-1] = self._phases[-1]._replace(position=target)

    def _extend(self, velocity: float, acceleration: float, duration_s: float) -> None:
        phase = self._phases[-1]._replace(velocity=velocity, acceleration=acceleration)
        rest = self._advanced(phase, duration_s)._replace(velocity=0.0, acceleration=0.0)
        self._phases[-1:] = [phase, rest]

    def _index_at(self, time_s: float) -> int:
        return max(0, bisect_right(self._phases, time_s, key=lambda phase: phase.start_s) - 1)

    def _state_at(self, time_s: float) -> _Phase:
        phase = self._phases[self._index_at(time_s)]
        return self._advanced(phase, max(0.0, time_s - phase.start_s))

    def _advanced(self, phase: _Phase, elapsed_s: float) -> _Phase:
        velocity = phase.velocity + phase.acceleration * elapsed_s
        position = phase.position + elapsed_s * (phase.velocity + velocity) / 2
        load = min(max(phase.load, position), position + self._backlash)
        return _Phase(phase.start_s + elapsed_s, position, velocity, phase.acceleration, load)
