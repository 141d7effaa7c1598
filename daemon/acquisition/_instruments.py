"""The rig's devices and their ports: opening, identifying, stopping and closing them."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...drivers.core import Clock, Device, DeviceSettings, ExchangeLog, Link, RigFault
from ...drivers.registry import front_end_driver, stage_driver
from ._axis import Axis, faults_of
from ._configuration import RigConfiguration

FRONT_END = "front_end"


class Instruments:
    """Opens nothing until `connect`."""

    def __init__(
        self,
        configuration: RigConfiguration,
        clock: Clock,
        notify: Callable[[str], None],
        exchange_log: ExchangeLog | None = None,
    ) -> None:
        self.configuration = configuration
        self.clock = clock
        self._exchange_log = exchange_log
        self.identities: dict[str, str] = {}
        self.connected: set[str] = set()
        self._links: dict[str, tuple[Link, str]] = {}
        self.axes: dict[str, Axis] = {}
        for role, settings in configuration.axes.items():
            with faults_of(role):
                driver = stage_driver(settings.driver)
                stage = driver(self._link(settings, driver), settings)
            self.axes[role] = Axis(role, stage, settings.mechanics, settings.sign, notify)
        with faults_of(FRONT_END):
            front_end = front_end_driver(configuration.front_end.driver)
            link = self._link(configuration.front_end, front_end)
            self.front_end = front_end(link, configuration.front_end)
        self.translation, self.rotation = self.axes["translation"], self.axes["rotation"]
        self.devices: dict[str, Device] = {role: axis.stage for role, axis in self.axes.items()}
        self.devices[FRONT_END] = self.front_end

    def _link(self, settings: DeviceSettings, driver: type[Device]) -> Link:
        baud = settings.baud or driver.default_baud
        link = Link(
            settings.port,
            self.clock,
            baud=baud,
            timeout_s=self.configuration.reply_timeout_s,
            xonxoff=driver.xonxoff,
        )
        link.exchange_log = self._exchange_log
        name = settings.driver.lower()
        link, first = self._links.setdefault(os.path.realpath(settings.port), (link, name))
        if (first, link.baud) != (name, baud):
            cause = f"devices that share {settings.port} need the same driver and baud rate"
            raise RigFault("configuration", cause)
        return link

    def identify(self, role: str) -> str:
        """Open a device's port and ask who it is. Nothing is moved or stopped."""
        with faults_of(role):
            self.devices[role].link.open()
            identity = self.devices[role].connect()
            if self.identities.setdefault(role, identity) != identity:
                raise RigFault(
                    "configuration",
                    f"its port now leads to '{identity}', not to '{self.identities[role]}'",
                    remedy="Name ports by /dev/serial/by-id. After a change of hardware, "
                    "restart the service.",
                )
        if role in self.axes:
            self.axes[role].read_travel()
        return identity

    def connect(self) -> None:
        """One device that fails keeps none of the others from being reached and stopped."""
        faults = []
        for role in self.devices:
            if role not in self.connected:
                try:
                    self._connect(role)
                except RigFault as fault:
                    faults.append(fault)
                    if self.connected.isdisjoint(self._sharing(role)):
                        self.disconnect(role)
        if faults:
            raise faults[0]

    def _connect(self, role: str) -> None:
        self.identify(role)
        if role in self.axes:
            self.axes[role].stop()
            self.axes[role].adopt_reference()
        self.connected.add(role)

    def disconnect(self, role: str) -> None:
        self.devices[role].link.close()
        self.connected -= self._sharing(role)

    def _sharing(self, role: str) -> set[str]:
        link = self.devices[role].link
        return {other for other, device in self.devices.items() if device.link is link}

    def leave(self, next_angle_deg: float | None) -> None:
        """End a projection. It counts only if the axes that stood still really did."""
        for axis in self.axes.values():
            if axis is not self.translation:
                axis.check_unmoved()
        if next_angle_deg is not None:
            self.rotation.start_towards(next_angle_deg)

    def stop(self) -> dict[str, Exception]:
        """All orders go out before any answer is awaited. Returns what failed, by axis."""
        axes = [axis for role, axis in self.axes.items() if role in self.connected]
        failures: dict[str, Exception] = {}
        with self.clock.uninterrupted():
            for axis in axes:
                with suppress(Exception):
                    axis.order_stop()
            for axis in axes:
                try:
                    axis.stop(ordered=True)
                except Exception as error:
                    failures[axis.role] = error
        return failures

    def describe(self) -> dict[str, dict[str, Any]]:
        """From what was last read, so any thread may ask."""
        devices: dict[str, dict[str, Any]] = {
            role: {
                "driver": settings.driver,
                "port": settings.port,
                "identity": self.identities.get(role),
                "connected": role in self.connected,
            }
            for role, settings in self.configuration.devices.items()
        }
        for role, axis in self.axes.items():
            position = axis.position
            devices[role] |= {
                "position": round(position, 4) if axis.homed and position is not None else None,
                "unit": axis.unit,
                "moving": axis.moving,
                "homed": axis.homed,
            }
        return devices
