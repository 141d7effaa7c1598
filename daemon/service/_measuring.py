"""Measures one slice, in the rig's thread. It waits for no client and no worker."""

import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from ..acquisition import Rig, ScanPlan
from ..protocol import Projection
from ..store import DataFolder, Store


@dataclass(frozen=True, kw_only=True)
class SliceRun:
    scan_id: int
    slice_index: int
    plan: ScanPlan
    first: int
    enough: threading.Event = field(default_factory=threading.Event)
    """Set once the values have settled."""

    def measure(self, rig: Rig, folder: DataFolder, announce: Callable[[Projection], None]) -> None:
        folder.check_room()
        with (
            closing(Store(folder.store_file)) as store,
            closing(rig.scan(self.plan, range(self.first, self.plan.angles))) as projections,
        ):
            for measured in projections:
                projection = Projection(
                    scan_id=self.scan_id,
                    slice_index=self.slice_index,
                    index=int(measured.index),
                    angle_deg=float(measured.angle_deg),
                    tau=measured.tau.astype(np.float32),
                    d_mm=measured.d_mm.astype(np.float32),
                    snr_db=measured.snr_db.astype(np.float32),
                    flags=measured.flags.astype(np.uint8),
                )
                store.add_projection(projection, measured.s21)
                announce(projection)
                if self.enough.is_set():
                    return
                folder.check_room()
