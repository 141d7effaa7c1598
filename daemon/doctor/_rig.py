"""Checks of the instruments: drivers, ports, identities, travel and the signal."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...drivers.core import Clock, ExchangeLog, RigFault
from ...drivers.sweeps import Calibration
from ..acquisition import EXCHANGE_FOLDER, Instruments, Rig, RigConfiguration, homing_objection
from ._finding import Finding

_SWEEPS = 16
_GOOD_SNR_DB = 40.0
_NEARLY_FULL_SCALE = 0.9
_RECORD_BYTES = 4_000_000
_SIGNAL = "signal"
_USB_ADAPTERS = Path("/sys/bus/usb-serial/devices")


def check_rig(
    configuration: RigConfiguration, *, move: bool, record_in: Path | None = None
) -> Iterator[Finding]:
    """Without `move`, no axis is moved, stopped or homed. `record_in` stands for a data folder."""
    log = None if record_in is None else ExchangeLog(record_in / EXCHANGE_FOLDER, _RECORD_BYTES)
    try:
        instruments = Instruments(
            configuration, Clock(configuration.clock_rate), lambda _: None, log
        )
    except RigFault as fault:
        yield _from_fault(fault.device, fault)
        return
    sound = True
    try:
        for role in instruments.devices:
            try:
                yield from _check_device(instruments, role)
            except RigFault as fault:
                sound = False
                yield _from_fault(role, fault)
        if not move and "front_end" in instruments.identities:
            yield _check_signal_here(instruments)
    finally:
        for role in instruments.devices:
            instruments.disconnect(role)
        if log is not None:
            log.close()
    if move and sound:
        yield _check_calibration(configuration, record_in)


def _check_device(instruments: Instruments, role: str) -> Iterator[Finding]:
    port = instruments.configuration.devices[role].port
    yield Finding("ok", role, f"{instruments.identify(role)} on {port}")
    yield from _check_port(role, port)
    if (axis := instruments.axes.get(role)) is None:
        return
    (low, high), unit = axis.travel, axis.unit
    if np.isinf(axis.mechanics.travel[0]):
        if high - low < 360 - 1e-3:
            text = f"the controller's limits allow only {low:g} to {high:g} deg"
            remedy = "Give that as travel_deg in [rig.rotation], and plans are fitted into it."
            yield Finding("warning", role, text, remedy)
    elif not np.allclose(axis.travel, axis.mechanics.travel, rtol=0, atol=1e-3):
        reach = f"only {low:g} to {high:g} {unit}" if low < high else "none"
        raise RigFault(
            "configuration",
            f"the controller's limits allow {reach} of the configured travel",
            remedy=f"Correct travel_{unit}, zero_{unit} or sign; "
            f"for a Zaber stage also microstep_{unit}.",
        )
    settings = instruments.configuration.axes[role]
    if objection := homing_objection(axis, settings):
        if settings.allow_homing_outside_travel is False:
            raise objection
        yield Finding("warning", role, objection.cause, objection.remedy)
    if (fault := axis.stage.state().fault) is not None:
        yield Finding("warning", role, fault.cause, fault.remedy)


def _check_port(role: str, port: str) -> Iterator[Finding]:
    if re.fullmatch(r"/dev/tty(USB|ACM)\d+", port):
        text = f"{port} may get another number when it is plugged in again"
        yield Finding("warning", role, text, "Use its name in /dev/serial/by-id.")
    with suppress(OSError, ValueError):
        timer = _USB_ADAPTERS / Path(port).resolve().name / "latency_timer"
        if (latency_ms := int(timer.read_text())) > 1:
            text = f"its USB adapter holds each reply back for {latency_ms} ms, which slows scans"
            remedy = "Run `thztomo install`, which adds 70-thztomo.rules, and plug it in again."
            yield Finding("warning", role, text, remedy)


def _check_signal_here(instruments: Instruments) -> Finding:
    front_end = instruments.front_end
    try:
        sweeps = front_end.measure(_SWEEPS)
        snr_db = Calibration(front_end.settings, sweeps, beat=front_end.delivers_beat).snr_db
    except RigFault as fault:
        if fault.kind != "beam":
            return _from_fault(_SIGNAL, fault)
        remedy = "Switch the source on and clear the beam path. If the part may be in the way, "
        remedy += "`thztomo doctor --move` measures beside it."
        return Finding("fault", _SIGNAL, "the beam is blocked or too weak here", remedy)
    if not front_end.delivers_beat:
        return _judge_snr(snr_db, "where the stage stands")
    peak = float(np.abs([sweeps.samples.real, sweeps.samples.imag]).max())
    if peak > _NEARLY_FULL_SCALE:
        text = f"at {peak:.0%} of full scale, close to saturation"
        return Finding("warning", _SIGNAL, text, "Lower the source power or the receiver gain.")
    return _judge_snr(snr_db, f"and {peak:.0%} of full scale where the stage stands")


def _check_calibration(configuration: RigConfiguration, record_in: Path | None) -> Finding:
    try:
        with Rig(configuration, data_folder=record_in) as rig:
            rig.home()
            rig.calibrate()
            record = rig.calibration() or {}
    except RigFault as fault:
        return _from_fault(_SIGNAL if fault.device == "front_end" else fault.device, fault)
    return _judge_snr(record["snr_db"], f"in air at {configuration.air_offset_mm:g} mm")


def _judge_snr(snr_db: float, detail: str) -> Finding:
    text = f"{snr_db:.0f} dB above the noise in one sweep {detail}"
    if snr_db >= _GOOD_SNR_DB:
        return Finding("ok", _SIGNAL, text)
    return Finding("warning", _SIGNAL, text, "Align the antennas, or scan with more sweeps.")


def _from_fault(subject: str, fault: RigFault) -> Finding:
    return Finding("fault", subject, fault.cause, fault.remedy)
