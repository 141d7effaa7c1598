"""Carries bytes between a port and an emulator, at the cable's speed and with its faults."""

import math
import os
import random
import select
import threading
import time
from collections.abc import Sequence

from .._faults import REPLY_FAULTS
from .._settings import DeviceName
from ..emulators import Emulator
from ..rig import Rig
from ._ports import Port

_SHORTEST_SLEEP_S = 1e-4
_JUNK_BYTES = 24
_RESTORE_TIMEOUT_S = 10.0


class Link:
    def __init__(
        self,
        port: Port,
        emulator: Emulator,
        rig: Rig,
        devices: Sequence[DeviceName],
        bytes_per_s: float,
    ) -> None:
        self.port = port
        self._emulator = emulator
        self._clock, self._faults = rig.clock, rig.faults
        self._devices = devices
        self._byte_s = 1 / bytes_per_s
        self._junk = random.Random(rig.settings.seed)
        self._wire_free_s = 0.0
        self._returns_at: float | None = None
        self._is_plugged_in = threading.Event()
        self._closing = threading.Event()
        self._doorbell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._thread = threading.Thread(target=self._serve, name=devices[0], daemon=True)
        rig.faults.listen(self._ring)

    def open(self) -> None:
        self.port.plug_in()
        self._thread.start()

    def stop(self) -> None:
        self._closing.set()
        self._ring()
        if self._thread.is_alive():
            self._thread.join()

    def close(self) -> None:
        """Only once every link has stopped, since each may ring the others."""
        self.port.unplug()
        os.close(self._doorbell)

    def restore(self) -> None:
        """Bring a vanished port back, and wait until it is there."""
        if self._returns_at is not None:
            self._returns_at = 0.0
            self._ring()
            self._is_plugged_in.wait(_RESTORE_TIMEOUT_S)

    def _ring(self) -> None:
        os.eventfd_write(self._doorbell, 1)

    def _serve(self) -> None:
        while not self._closing.is_set():
            if ready := self._wait(self.port.inputs(), [], self._patience_s()):
                self._receive(self.port.read(ready))
            self._wire_free_s = max(self._wire_free_s, self._clock.now())
            for reply in self._emulator.replies():
                self._send(self._spoilt(reply))
            self._tend_cable()

    def _patience_s(self) -> float | None:
        waits = []
        if (reply_s := self._emulator.next_reply_s()) is not None:
            waits.append(self._clock.real_seconds_until(reply_s))
        if self._returns_at is not None and self._returns_at < math.inf:
            waits.append(max(0.0, self._returns_at - time.monotonic()))
        return min(waits, default=None)

    def _wait(self, inputs: list[int], outputs: list[int], timeout_s: float | None) -> list[int]:
        """The inputs that are ready. The doorbell ends the wait early."""
        ready = select.select([self._doorbell, *inputs], outputs, [], timeout_s)[0]
        if self._doorbell in ready:
            os.eventfd_read(self._doorbell)
            ready.remove(self._doorbell)
        return ready

    def _tend_cable(self) -> None:
        if self._returns_at is not None and time.monotonic() >= self._returns_at:
            self._returns_at = None
            self.port.plug_in()
            self._is_plugged_in.set()
        if self._returns_at is None and (fault := self._faults.take(["vanish"], self._devices)):
            self._is_plugged_in.clear()
            self._returns_at = time.monotonic() + (fault.duration_s or math.inf)
            self.port.unplug()
            self._emulator.hang_up()

    def _receive(self, data: bytes | None) -> None:
        if data is None:
            self._emulator.hang_up()
        elif self.port.has_wrong_baud():
            self._send(self._noise())
        else:
            self._wire_free_s = max(self._wire_free_s, self._clock.now())
            self._occupy_wire(len(data))
            self._emulator.receive(data)

    def _spoilt(self, reply: bytes) -> bytes:
        fault = self._faults.take(REPLY_FAULTS, self._devices)
        if fault is None:
            return reply
        if fault.kind == "late":
            self._closing.wait(fault.duration_s)
            return reply
        if fault.kind == "garbage":
            return self._noise() + b"\r\n"
        return reply[: len(reply) // 2] if fault.kind == "partial" else b""

    def _noise(self) -> bytes:
        return bytes(self._junk.choices(range(0x80, 0x100), k=_JUNK_BYTES))

    def _occupy_wire(self, byte_count: int) -> None:
        self._wire_free_s += byte_count * self._byte_s
        delay_s = self._clock.real_seconds_until(self._wire_free_s)
        if delay_s > _SHORTEST_SLEEP_S:
            self._closing.wait(delay_s)

    def _send(self, reply: bytes) -> None:
        self._tend_cable()
        self._occupy_wire(len(reply))
        rest, output = memoryview(reply), self.port.output()
        while rest and output is not None and self._returns_at is None:
            try:
                rest = rest[os.write(output, rest) :]
            except BlockingIOError:
                if self._closing.is_set():
                    return
                self._wait([], [output], None)
                self._tend_cable()
            except ConnectionError:
                return
