"""A scan that the daemon still has work on."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime
from operator import attrgetter
from pathlib import Path
from typing import Any

import msgspec
from msgspec import structs

from ..acquisition import ScanPlan
from ..protocol import Fault, Judgement, ScanInfo, ScanRequest, ScanState
from ..store import NextStep, ScanRecord, file_name
from ..worker import SliceSpec
from ._states import check_transition

_MAX_INTERRUPTIONS_KEPT = 100
_MAX_REASONS_LISTED = 5
_MAX_VALUES_LISTED = 40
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
        slices, waiting = self.record.slices, self.slices_at(NextStep.MEASURE)
        left = sum(self.angles_of(index) - slices[index].measured for index in waiting)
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

    @property
    def measured_id(self) -> int:
        """The scan under which the store holds the readings."""
        return self.info.second_look_of or self.info.id

    @property
    def is_urgent(self) -> bool:
        """Its part stays on the table until the verdict is in."""
        return self.request.first_angles is not None and self.info.second_look_of is None

    @property
    def blocks_rig(self) -> bool:
        """Measured, but the next scan must wait: for this one's verdict, or for the new beam."""
        info = self.info
        is_gauge = info.measure_beam and info.second_look_of is None
        is_evaluated = info.ending == "complete" and not info.state.is_final
        return is_evaluated and (is_gauge or self.record.may_add_angles)

    def set(self, **fields: Any) -> None:
        check_transition(self.info.state, fields.get("state", self.info.state))
        self.record.info = structs.replace(self.info, **fields)

    def slices_at(self, stage: NextStep) -> list[int]:
        return [index for index, layer in enumerate(self.record.slices) if layer.stage is stage]

    def angles_of(self, slice_index: int) -> int:
        return self.record.slices[slice_index].angles or self.request.plan.angles

    def plan_of(self, slice_index: int) -> ScanPlan:
        return structs.replace(self.request.plan, height_mm=self.request.heights_mm[slice_index])

    def file_of(self, slice_index: int) -> str:
        return file_name(self.info, slice_index if self.request.slices else None)

    def count(self, slice_index: int, measured: int) -> None:
        self.record.slices[slice_index].measured = measured
        self.set(measured=sum(layer.measured for layer in self.record.slices))

    def interrupt(self, fault: Fault) -> None:
        self.set(state=ScanState.INTERRUPTED, fault=fault)
        note = f"after {self.info.measured} projections: {fault.message}"
        self.record.interruptions = [*self.record.interruptions, note][-_MAX_INTERRUPTIONS_KEPT:]

    def end_slice(self, slice_index: int) -> None:
        self.record.slices[slice_index].stage = NextStep.SAVE
        if self.info.ending is None and not self.slices_at(NextStep.MEASURE):
            settled = any(layer.settled for layer in self.record.slices)
            self.set(ending="settled" if settled else "complete", ended_at=time.time())
        self.advance()

    def step_after(self, step: NextStep, slice_index: int) -> NextStep:
        """Where someone waits at the rig, the rays' result is not made before the inspection's."""
        info = self.info
        inspects = bool(info.inspection or info.measure_beam) and self.is_complete(slice_index)
        if step is NextStep.SAVE:
            goes_ahead = inspects and (info.measure_beam or self.is_urgent)
            return NextStep.INSPECT if goes_ahead else NextStep.RECONSTRUCT
        return NextStep.INSPECT if inspects and step is NextStep.RECONSTRUCT else NextStep.NOTHING

    def add_angles(self) -> None:
        """Back to the rig, for as many again."""
        [layer], most = self.record.slices, self.request.plan.angles
        layer.angles, layer.stage = min(2 * layer.measured, most), NextStep.MEASURE
        layer.repeat, self.record.may_add_angles = None, layer.angles < most
        self.set(
            state=ScanState.QUEUED,
            planned=layer.angles,
            expected_s=self.info.expected_s * layer.angles / layer.measured,
            ending=None,
            ended_at=None,
        )

    def abort(self) -> None:
        self.record.may_add_angles = False
        self.set(ending="aborted", ended_at=time.time(), fault=None, awaits_part=False)
        for layer in self.record.slices:
            if layer.stage is NextStep.MEASURE:
                layer.stage = NextStep.SAVE if layer.measured else NextStep.NOTHING
        self.advance()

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
        self.pronounce()

    def pronounce(self) -> None:
        """Every ended scan of a part gets a verdict, so that nobody waits for one in vain."""
        judgement, self.record.judgement = self.record.judgement, None
        if self.info.measure_beam or not self.info.measured:
            return
        if judgement is None or (
            self.info.state is not ScanState.DONE and judgement.outcome == "pass"
        ):
            cause = self.info.fault.message if self.info.fault else f"the scan is {self.info.state}"
            judgement = Judgement(outcome="inconclusive", reasons=(f"No result: {cause}.",))
        values = list(judgement.values)
        if len(values) > _MAX_VALUES_LISTED:
            values.sort(key=lambda value: value.outcome is None)
        self.set(
            verdict=judgement.outcome,
            reasons=judgement.reasons[:_MAX_REASONS_LISTED],
            remarks=judgement.notes[-_MAX_REASONS_LISTED:],
            values=tuple(values[:_MAX_VALUES_LISTED]),
            unchecked=judgement.unchecked,
        )

    def is_complete(self, slice_index: int) -> bool:
        layer = self.record.slices[slice_index]
        if self.info.ending == "aborted" and layer.repeat is None:
            return False
        return layer.settled or layer.measured == self.angles_of(slice_index)

    def spec(self, slice_index: int, folder: Path) -> SliceSpec:
        assert self.record.beam, "the slice has been measured"
        return SliceSpec(
            scan_id=self.info.id,
            slice_index=slice_index,
            plan=self.plan_of(slice_index),
            angles=self.angles_of(slice_index),
            measured_id=self.measured_id,
            beam=self.record.beam,
            beam_id=self.info.beam_id,
            warnings=self._warnings(slice_index),
            part_toml=self.request.part_toml_of(slice_index),
            settings=self.request.settings,
            settled=self.record.slices[slice_index].settled,
            metadata=self._metadata(slice_index),
            file=str(folder / self.file_of(slice_index)),
        )

    def _warnings(self, slice_index: int) -> tuple[str, ...]:
        repeat = self.record.slices[slice_index].repeat
        moved = repeat.message if repeat and repeat.moved else None
        return tuple(filter(None, (moved, self.record.beam_warning)))

    def volume_metadata(self) -> dict[str, Any]:
        """Complete only if every slice was measured to its end and has its result."""
        layers = enumerate(self.record.slices)
        repeats = [layer.repeat for layer in self.record.slices if layer.repeat]
        return self._metadata(0) | {
            "complete": all(layer.has_result and self.is_complete(i) for i, layer in layers),
            "ending": self.info.ending,
            "planned_projections": self.info.planned,
            "measured_projections": self.info.measured,
            "plan": msgspec.to_builtins(self.request.plan),
            "heights_mm": self.request.heights_mm,
            "repeat": msgspec.to_builtins(max(repeats, key=attrgetter("moved"), default=None)),
        }

    def _metadata(self, slice_index: int) -> dict[str, Any]:
        info, layer, complete = (
            self.info,
            self.record.slices[slice_index],
            self.is_complete(slice_index),
        )
        labels = {
            key: getattr(info, key)
            for key in ("serial", "lot", "operator", "note", "recipe", "recipe_version", "beam_id")
        }
        labels |= {"gauge": info.measure_beam}
        labels |= {"reference": self.record.reference, "second_look_of": self.record.earlier}
        return {key: value for key, value in labels.items() if value} | {
            "name": info.name,
            "id": info.id,
            "complete": complete,
            "ending": "settled" if layer.settled else "complete" if complete else "aborted",
            "planned_projections": self.angles_of(slice_index),
            "measured_projections": layer.measured,
            "inspection": info.inspection,
            "compare_with": self.request.compare_with,
            "plan": msgspec.to_builtins(self.plan_of(slice_index)),
            "created": _iso(info.created_at),
            "started": _iso(info.started_at),
            "ended": _iso(info.ended_at),
            "calibration": layer.calibration,
            "repeat": msgspec.to_builtins(layer.repeat),
            "devices": self.record.devices,
            "interruptions": self.record.interruptions,
        }


def _iso(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")
