"""A first configuration, from what the devices on some ports say of themselves."""

from collections.abc import Iterable, Iterator

from ...drivers.core import RigFault
from ...drivers.probing import FoundDevice, probe
from ...recon._toml import toml_string
from ..configuration import CONFIGURATION_FORMAT_VERSION
from ._finding import Finding
from ._ports import stable_name

_HEADING = f"""\
# A draft. Go through each line marked CHECK or FILL IN before anything moves.
# `thztomo config` shows the other keys, and `thztomo doctor` checks the result.
format_version = {CONFIGURATION_FORMAT_VERSION}

[rig]
# reference_offset_mm =   # CHECK: an offset with only air in the beam; by default the lowest
"""
_WIDEST_BAND_FOR_256_POINTS_GHZ = 45.0


def identify_ports(ports: Iterable[str]) -> tuple[list[Finding], list[FoundDevice]]:
    findings, devices = [], []
    for port in dict.fromkeys(map(stable_name, ports)):
        try:
            found = probe(port)
        except RigFault as fault:
            findings.append(Finding("fault", "port", fault.cause, fault.remedy))
            continue
        if not found:
            remedy = "Check its power and cable. Other makes need a plug-in driver."
            findings.append(Finding("fault", "port", f"nothing known answers on {port}", remedy))
        for device in found:
            text = f"{device.identity} on {port}"
            if device.driver is None:
                findings.append(Finding("fault", "port", text, "It needs a plug-in driver."))
            else:
                findings.append(Finding("ok", device.driver, text))
                devices.append(device)
    return findings, devices


def draft_configuration(devices: list[FoundDevice]) -> str:
    """No controller knows what it carries, so the roles are guesses."""
    stages = [device for device in devices if device.limits is not None]
    linear = sorted((stage for stage in stages if not _turns(stage)), key=_length, reverse=True)
    candidates = {
        "translation": linear[:1],
        "rotation": [stage for stage in stages if _turns(stage)],
        "height": linear[1:],
        "front_end": [device for device in devices if device.limits is None],
    }
    tables = [_HEADING]
    for role, fitting in candidates.items():
        if not fitting and role != "height":
            tables.append(f"# FILL IN [rig.{role}]: nothing on these ports looks like it.\n")
        for rank, device in enumerate(fitting):
            # One too many for its role is commented out.
            tables.append("".join(f"{'# ' * (rank > 0)}{line}\n" for line in _table(role, device)))
    return "\n".join(tables)


def _length(stage: FoundDevice) -> float:
    return stage.limits[1] - stage.limits[0] if stage.limits else 0.0


def _turns(stage: FoundDevice) -> bool:
    """Turntables with limit switches mostly reach 170 degrees each way."""
    return _length(stage) >= 340 if stage.turns is None else stage.turns


def _table(role: str, device: FoundDevice) -> Iterator[str]:
    yield f"# {''.join(filter(str.isprintable, device.identity))}"
    yield f"[rig.{role}]" + ("" if role == "front_end" else "   # CHECK: the role is a guess")
    yield f'driver = "{device.driver}"'
    yield f"port = {toml_string(device.port)}"
    if not device.port.startswith("tcp://"):
        yield f"baud = {device.baud}"
    if device.address is not None:
        yield f"address = {device.address}"
    if device.axis is not None:
        yield f"axis = {toml_string(device.axis)}"
    if role == "front_end":
        yield from _front_end_keys(device)
    elif role == "rotation":
        yield from _rotary_keys(device)
    else:
        yield from _linear_keys(role, device)


def _front_end_keys(device: FoundDevice) -> Iterator[str]:
    if device.band_ghz is not None:
        start, stop = device.band_ghz
        yield f"start_ghz = {start:g}   # CHECK: the band that it is set to now"
        yield f"stop_ghz = {stop:g}"
        yield f"points = {256 if stop - start <= _WIDEST_BAND_FOR_256_POINTS_GHZ else 512}"
    yield 'polarization = "perpendicular"   # CHECK: the electric field, to the slice'


def _rotary_keys(device: FoundDevice) -> Iterator[str]:
    yield "sign = 1   # CHECK: the sense of rotation"
    if device.limits is not None and device.driver != "zaber" and _length(device) < 360:
        yield "travel_deg = [{:g}, {:g}]   # CHECK: the controller's limits".format(*device.limits)
    else:
        yield "# travel_deg = [-100, 100]   # CHECK: needed if switches or cables limit the turn"


def _linear_keys(role: str, device: FoundDevice) -> Iterator[str]:
    low, high = device.limits or (0.0, 0.0)
    zero = (low + high) / 2 if role == "translation" else low
    meaning = "the beam meets the rotation axis" if role == "translation" else "the height is 0"
    yield "sign = 1   # CHECK: the controller's reading = zero_mm + sign * position"
    if device.driver == "zaber":
        yield f"# microstep_mm =   # FILL IN from the data sheet ({high - low:.0f} steps in all)"
        yield f"# zero_mm =   # FILL IN: the controller's reading when {meaning}"
        yield "# travel_mm = [ , ]   # FILL IN: the positions that are safe to reach"
    else:
        yield f"zero_mm = {zero:g}   # CHECK: the controller's reading when {meaning}"
        yield f"travel_mm = [{low - zero:g}, {high - zero:g}]   # CHECK: narrow it to what is safe"
