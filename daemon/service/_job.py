"""A scan that the daemon still has work on."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec
from msgspec import structs

from ..acquisition import ScanPlan
from ..protocol import Fault, ScanInfo, ScanRequest, ScanState
from ..store import NextStep, ScanRecord, file_name
from ..worker import SliceSpec

_MAX_INTERRUPTIONS_KEPT = 100
_STATE_WHILE = {
    NextStep.SAVE: ScanState.SAVING,
    NextStep.RECONSTRUCT: ScanState.RECONSTRUCTING,
    NextStep.INSPECT: ScanState.INSPECTING,
}


@dataclass(eq=False)
class Job:
    record: ScanRecord
    request: ScanRequest
    seconds_per_projection: float | None = None
    """As observed."""

    @property
    def info(self) -> ScanInfo:
        return self.record.info

    @property
    def remaining_s(self) -> float:
        """Of measuring."""
        angles, slices = self.request.plan.angles, self.record.slices
        left = sum(angles - layer.measured for layer in slices if layer.stage is NextStep.MEASURE)
        return left * (self.seconds_per_projection or self.info.expected_s / self.info.planned)

    @property
    def needs_volume(self) -> bool:
        slices = self.record.slices
        return (
            bool(self.request.slices)
            and all(layer.stage is NextStep.NOTHING for layer in slices)
            and any(layer.has_result for layer in slices)
            and file_name(self.info) not in self.info.files
            and not self.record.volume_given_up
        )

    def set(self, **fields: Any) -> None:
        self.record.info = structs.replace(self.info, **fields)

    def slices_at(self, stage: NextStep) -> list[int]:
        return [index for index, layer in enumerate(self.record.slices) if layer.stage is stage]

    def plan_of(self, slice_index: int) -> ScanPlan:
        return structs.replace(self.request.plan, height_mm=self.request.heights_mm[slice_index])

    def file_of(self, slice_index: int) -> str:
        return file_name(self.info, slice_index if self.request.slices else None)

    def count(self, slice_index: int, measured: int) -> None:
        self.record.slices[slice_index].measured = measured
        self.set(measured=sum(layer.measured for layer in self.record.slices))

    def interrupt(self, fault: Fault) -> None:
        self.set(state=ScanState.INTERRUPTED, fault=fault)
        self.record.must_home = True
        note = f"after {self.info.measured} projections: {fault.message}"
        self.record.interruptions = [*self.record.interruptions, note][-_MAX_INTERRUPTIONS_KEPT:]

    def end_slice(self, slice_index: int) -> None:
        layer = self.record.slices[slice_index]
        layer.stage = NextStep.SAVE if layer.measured else NextStep.NOTHING
        if self.info.ending is None and not self.slices_at(NextStep.MEASURE):
            settled = any(layer.settled for layer in self.record.slices)
            self.set(ending="settled" if settled else "complete", ended_at=time.time())
        self.advance()

    def abort(self) -> None:
        self.set(ending="aborted", ended_at=time.time(), fault=None)
        for slice_index in self.slices_at(NextStep.MEASURE):
            self.end_slice(slice_index)

    def advance(self) -> None:
        """Once measuring has ended, the state follows from what the slices still need."""
        if self.info.ending is None:
            return
        states = [state for stage, state in _STATE_WHILE.items() if self.slices_at(stage)]
        if states or self.needs_volume:
            self.set(state=states[0] if states else ScanState.SAVING)
            return
        fault = self.record.failure
        state = ScanState.FAILED if fault else ScanState.DONE
        self.set(state=ScanState.ABORTED if self.info.ending == "aborted" else state, fault=fault)

    def is_complete(self, slice_index: int) -> bool:
        layer = self.record.slices[slice_index]
        return layer.settled or layer.measured == self.request.plan.angles

    def spec(self, slice_index: int, folder: Path) -> SliceSpec:
        assert self.record.beam, "the slice has been measured"
        return SliceSpec(
            scan_id=self.info.id,
            slice_index=slice_index,
            plan=self.plan_of(slice_index),
            beam=self.record.beam,
            part_toml=self.request.part_toml_of(slice_index),
            settings=self.request.settings,
            settled=self.record.slices[slice_index].settled,
            metadata=self._metadata(slice_index),
            file=str(folder / self.file_of(slice_index)),
        )

    def volume_metadata(self) -> dict[str, Any]:
        """Complete only if every slice was measured to its end and has its result."""
        layers = enumerate(self.record.slices)
        return self._metadata(0) | {
            "complete": all(layer.has_result and self.is_complete(i) for i, layer in layers),
            "ending": self.info.ending,
            "planned_projections": self.info.planned,
            "measured_projections": self.info.measured,
            "plan": msgspec.to_builtins(self.request.plan),
            "heights_mm": self.request.heights_mm,
        }

    def _metadata(self, slice_index: int) -> dict[str, Any]:
        info, layer, complete = (
            self.info,
            self.record.slices[slice_index],
            self.is_complete(slice_index),
        )
        return {
            "name": info.name,
            "id": info.id,
            "complete": complete,
            "ending": "settled" if layer.settled else "complete" if complete else "aborted",
            "planned_projections": self.request.plan.angles,
            "measured_projections": layer.measured,
            "inspection": info.inspection,
            "compare_with": self.request.compare_with,
            "plan": msgspec.to_builtins(self.plan_of(slice_index)),
            "created": _iso(info.created_at),
            "started": _iso(info.started_at),
            "ended": _iso(info.ended_at),
            "calibration": layer.calibration,
            "devices": self.record.devices,
            "interruptions": self.record.interruptions,
        }


def _iso(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")
