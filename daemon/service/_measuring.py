"""Measures one slice, in the rig's thread. It waits for no client and no worker."""

import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from .. import acquisition
from ..acquisition import RepeatCheck, Rig, ScanPlan
from ..protocol import Projection
from ..store import DataFolder, Store


@dataclass(kw_only=True)
class SliceRun:
    scan_id: int
    slice_index: int
    plan: ScanPlan
    first: int
    angles: int
    enough: threading.Event = field(default_factory=threading.Event)
    """Set once the values have settled."""
    repeat: RepeatCheck | None = None
    """Set when the slice has been measured to its end."""

    def measure(self, rig: Rig, folder: DataFolder, announce: Callable[[Projection], None]) -> None:
        folder.check_room()
        with closing(Store(folder.store_file)) as store:
            wanted = () if self.enough.is_set() else range(self.first, self.angles)
            with closing(rig.scan(self.plan, wanted)) as projections:
                for measured in projections:
                    projection = self._as_event(measured)
                    store.add_projection(projection, measured.s21)
                    announce(projection)
                    if self.enough.is_set():
                        break
                    folder.check_room()
            earlier = store.readings(self.scan_id, self.slice_index, self.plan.offsets)
        self.repeat = rig.repeat(self.plan, earlier)

    def _as_event(self, measured: acquisition.Projection) -> Projection:
        return Projection(
            scan_id=self.scan_id,
            slice_index=self.slice_index,
            index=int(measured.index),
            angle_deg=float(measured.angle_deg),
            tau=measured.tau.astype(np.float32),
            d_mm=measured.d_mm.astype(np.float32),
            snr_db=measured.snr_db.astype(np.float32),
            flags=measured.flags.astype(np.uint8),
        )
