"""Sets the rig up: each instrument on its port, and the control channel beside them."""

import fcntl
import os
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np
from msgspec import structs

from ..recon import InputError
from . import _control as control
from . import emulators
from ._settings import (
    AxisName,
    DeviceName,
    FrontEndMake,
    FrontEndWiring,
    SimulatorSettings,
    StageMake,
    StageWiring,
    Wiring,
)
from .links import Link, LoopbackSocket, Port, PseudoTerminal
from .physics import load_sample
from .rig import Clock, Rig

_BAUD: dict[StageMake, int] = {"zaber": 115200, "pi": 115200, "smc100": 57600}
_BITS_PER_BYTE = 10
_FRONT_ENDS: dict[FrontEndMake, Callable[[Rig], emulators.Emulator]] = {
    "fmcw": emulators.FmcwRadar,
    "keysight_pna": emulators.KeysightPna,
    "rohde_schwarz": emulators.RohdeSchwarzVna,
}
_POLL_S = 0.05
_LATEST_ARRIVAL_MM = 400.0
_CLEAR_OF_ECHO_MM = 100.0


class SimulatorServer:
    """The running simulator, in this process. Its ports are links in `directory`."""

    wiring: Wiring

    def __init__(self, settings: SimulatorSettings, directory: Path) -> None:
        # A rig that starts with waves keeps them for a sound part too, so that the two compare.
        if settings.has_flaws and settings.physics is None:
            settings = structs.replace(settings, physics="wave")
        self._settings = settings
        self._directory = directory.absolute()
        self._links: list[Link] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._claim_directory(stack)
            sample = load_sample(self._settings)
            self.rig = Rig(self._settings, sample, Clock(self._settings.clock_rate))
            stack.callback(self._close_links)
            self.wiring = Wiring(
                stages=self._wire_stages(),
                front_end=self._wire_front_end(),
                control=self._serve_control(stack),
                clock_rate=self._settings.clock_rate,
                beam_waist_mm=sample.stated.waist_mm,
                beam_waist_z_mm=sample.stated.waist_z_mm,
                polarization=sample.stated.polarization,
            )
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _claim_directory(self, stack: ExitStack) -> None:
        self._directory.mkdir(parents=True, exist_ok=True)
        claim = os.open(self._directory, os.O_RDONLY)
        stack.callback(os.close, claim)
        try:
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError(f"{self._directory}: another simulator has its ports here") from error

    def _wire_stages(self) -> dict[AxisName, StageWiring]:
        axes = self._settings.axes()
        chains: dict[str, list[AxisName]] = defaultdict(list)
        for name, axis in axes.items():
            chains[axis.port or name].append(name)
        stages = {}
        for port_name, names in chains.items():
            make = axes[names[0]].make
            port = PseudoTerminal(self._free_path(port_name), _BAUD[make])
            self._link(port, self._chain(make, names), list(names), _BAUD[make] / _BITS_PER_BYTE)
            for address, name in enumerate(names, 1):
                stages[name] = StageWiring(
                    make=make,
                    port=port.name,
                    baud=_BAUD[make],
                    address=address,
                    mechanics=self.rig.axes[name].mechanics,
                    axis=2
                    if make == "pi" and "pi_first_axis_unused" in self._settings.quirks
                    else 1,
                )
        return stages

    def _chain(self, make: StageMake, names: list[AxisName]) -> emulators.Emulator:
        axes, quirks = [self.rig.axes[name] for name in names], self._settings.quirks
        if make == "smc100":
            return emulators.Smc100Chain(axes, quirks, self.rig.clock)
        return (
            emulators.PiChain(axes, quirks) if make == "pi" else emulators.ZaberChain(axes, quirks)
        )

    def _wire_front_end(self) -> FrontEndWiring:
        make, bytes_per_s = self._settings.front_end.make, self._settings.front_end.link_bytes_per_s
        is_serial = make == "fmcw"
        port = PseudoTerminal(self._free_path("front_end"), None) if is_serial else LoopbackSocket()
        self._link(port, _FRONT_ENDS[make](self.rig), ["front_end"], bytes_per_s)
        longest_mm = min(_LATEST_ARRIVAL_MM, self._settings.echo_mm - _CLEAR_OF_ECHO_MM)
        return FrontEndWiring(
            make=make,
            port=port.name,
            link_bytes_per_s=bytes_per_s,
            band_ghz=self.rig.band_ghz,
            longest_path_mm=max(longest_mm, _CLEAR_OF_ECHO_MM)
            if self._settings.is_for_waves
            else None,
        )

    def _free_path(self, name: str) -> Path:
        """Only what a simulator that was killed has left behind may be replaced."""
        path = self._directory / name
        is_ours = (
            path.readlink().parent == Path("/dev/pts") if path.is_symlink() else path.is_socket()
        )
        if os.path.lexists(path) and not is_ours:
            raise InputError(f"{path}: exists already; choose another directory for the ports")
        return path

    def _link(
        self,
        port: Port,
        emulator: emulators.Emulator,
        devices: list[DeviceName],
        bytes_per_s: float,
    ) -> None:
        self._links.append(Link(port, emulator, self.rig, devices, bytes_per_s))
        self._links[-1].open()

    def _close_links(self) -> None:
        for link in self._links:
            link.stop()
        for link in self._links:
            link.close()

    def _serve_control(self, stack: ExitStack) -> str:
        path = self._free_path("control")
        server = stack.enter_context(control.ControlServer(path, self._obey))
        stack.callback(path.unlink, missing_ok=True)
        threading.Thread(target=server.serve_forever, args=(_POLL_S,), daemon=True).start()
        stack.callback(server.shutdown)
        return str(path)

    def _obey(self, request: control.Request) -> control.RigState:
        faults = self.rig.faults
        match request:
            case control.Inject(fault):
                for device in (fault.device, fault.trigger):
                    if device not in (*self.rig.axes, "front_end", None):
                        raise InputError(f"device: this rig has no {device} stage")
                faults.inject(fault)
            case control.Clear():
                faults.clear()
                for link in self._links:
                    link.restore()
            case control.Place():
                self._place(request)
            case control.WaitForStart(device, total, timeout_s):
                if not faults.wait_for_start(device, total, timeout_s):
                    raise TimeoutError(f"{device} did not reach {total} starts in {timeout_s} s")
            case control.WaitForFault(kind, total, timeout_s):
                if not faults.wait_for_strike(kind, total, timeout_s):
                    raise TimeoutError(f"{kind} did not strike {total} times in {timeout_s} s")
            case control.WaitForRest(timeout_s):
                self._wait_for_rest(timeout_s)
        return self._state()

    def _place(self, request: control.Place) -> None:
        part = request.part
        if self._settings.replay is None:
            loaded = structs.replace(self._settings, **structs.asdict(request))
            self.rig.sample = load_sample(loaded, self.rig.sample.frequency_ghz)
            return
        if request.spheres or request.cracks:
            raise InputError("spheres, cracks: they cannot be added to a recording")
        refusal = "part: this simulator replays a recording, and takes only another of its band"
        try:
            sample = load_sample(structs.replace(self._settings, replay=part))
        except InputError as error:
            raise InputError(f"{refusal} ({error})") from error
        # The front end has been set up for these frequencies.
        if part is None or not np.array_equal(sample.frequency_ghz, self.rig.sample.frequency_ghz):
            raise InputError(refusal)
        self.rig.sample = sample

    def _wait_for_rest(self, timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        while any(axis.moving for axis in self.rig.axes.values()):
            if time.monotonic() >= deadline:
                raise TimeoutError(f"an axis still moves after {timeout_s} s")
            settled_s = max(axis.settled_s for axis in self.rig.axes.values())
            time.sleep(min(_POLL_S, self.rig.clock.real_seconds_until(settled_s)))

    def _state(self) -> control.RigState:
        now = self.rig.clock.now()
        axes = {
            name: control.AxisState(
                moving=axis.moving,
                value=float(axis.true_values(np.array([self.rig.clock.now()]))[0]),
                position=axis.position,
                target=axis.target,
                homed=axis.homed,
            )
            for name, axis in self.rig.axes.items()
        }
        started, struck = self.rig.faults.counts()
        started = {**dict.fromkeys((*axes, "front_end"), 0), **started}
        return control.RigState(time_s=now, axes=axes, started=started, struck=struck)
