"""Starts the simulator, and describes it to the drivers as they would be told of any rig."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from ....simulator import SimulatorProcess, SimulatorSettings, Wiring

_FRONT_END_DRIVERS = {"fmcw": "fmcw", "keysight_pna": "pna", "rohde_schwarz": "zna"}
_TRAVEL_MARGIN_MM = 1.0
_BACKLASH_MARGIN = 2.0
_GATE_START_MM = -25.0
_POINTS_FOR_WIDE_GATE = 512


@contextmanager
def simulated_rig(
    settings: SimulatorSettings, directory: Path | None = None
) -> Iterator[tuple[SimulatorProcess, dict[str, Any]]]:
    """The running simulator and its `[rig]` table."""
    with SimulatorProcess(settings, directory=directory) as simulator:
        yield simulator, rig_table(simulator.wiring)


def rig_table(wiring: Wiring) -> dict[str, Any]:
    front_end = wiring.front_end
    table: dict[str, Any] = {
        "clock_rate": wiring.clock_rate,
        "beam_waist_mm": wiring.beam_waist_mm,
        "reference_offset_mm": wiring.free_offset_mm,
        "background_offset_mm": wiring.blocked_offset_mm,
        "front_end": {
            "driver": _FRONT_END_DRIVERS[front_end.make],
            "port": front_end.port if front_end.make == "fmcw" else f"tcp://{front_end.port}",
            "start_ghz": front_end.band_ghz[0],
            "stop_ghz": front_end.band_ghz[1],
            "link_bytes_per_s": front_end.link_bytes_per_s,
            "polarization": wiring.polarization,
            "beam_waist_z_mm": wiring.beam_waist_z_mm,
        },
    }
    if front_end.make == "fmcw":
        table["front_end"]["trigger"] = "stage"
    if front_end.longest_path_mm:
        gate_mm = [_GATE_START_MM, front_end.longest_path_mm]
        table["front_end"] |= {"gate_mm": gate_mm, "points": _POINTS_FOR_WIDE_GATE}
    for name, stage in wiring.stages.items():
        mechanics = stage.mechanics
        unit = "deg" if mechanics.rotary else "mm"
        axis = table[name] = {
            "driver": stage.make,
            "port": stage.port,
            "baud": stage.baud,
            "address": stage.address,
            "axis": stage.axis,
            f"zero_{unit}": mechanics.zero,
            f"speed_{unit}_per_s": mechanics.speed,
            f"acceleration_{unit}_per_s2": mechanics.acceleration,
            f"backlash_{unit}": _BACKLASH_MARGIN * mechanics.backlash,
            "settle_s": 0.0,  # these controllers report a move as done only once it has settled
        }
        if stage.make == "zaber":
            axis[f"microstep_{unit}"] = mechanics.microstep
        if not mechanics.rotary:
            axis["travel_mm"] = [
                mechanics.minimum - mechanics.zero,  # where it homes
                mechanics.maximum - mechanics.zero - _TRAVEL_MARGIN_MM,
            ]
    return table


def to_toml(table: dict[str, Any], name: str = "") -> str:
    """Finite numbers, text and lists are written alike in JSON and TOML. None is left out."""
    lines, subtables = [f"[{name}]"] if name else [], []
    for key, value in table.items():
        if isinstance(value, dict):
            subtables.append(to_toml(value, f"{name}.{key}" if name else key))
        elif value == math.inf:
            lines.append(f"{key} = inf")
        elif value is not None:
            lines.append(f"{key} = {msgspec.json.encode(value).decode()}")
    return "\n\n".join(filter(None, ["\n".join(lines), *subtables]))
