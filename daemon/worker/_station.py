"""The inspection of a part that is still on the table."""

from ...recon import pipeline
from ...recon._common import Progress
from ...recon.files import part_from_toml
from ...recon.inverse import Reconstruction
from ...recon.measurement import Scan
from ._tasks import SliceSpec


class Station:
    """Holds the inspector of the latest recipe, and what it has made of the latest scan."""

    def __init__(self) -> None:
        self._recipe: tuple[str, pipeline.Settings, pipeline.Inspector] | None = None
        self._scan_id: int | None = None
        self._result: tuple[int, Reconstruction] | None = None
        """With the number of angles that it stands for."""

    def prepare(self, part_toml: str, settings: pipeline.Settings) -> "pipeline.Inspector":
        if self._recipe is None or self._recipe[:2] != (part_toml, settings):
            inspector = pipeline.Inspector(part_from_toml(part_toml), settings)
            self._recipe, self._scan_id = (part_toml, settings, inspector), None
        return self._recipe[2]

    def follow(self, spec: SliceSpec, scan: Scan, progress: Progress) -> None:
        assert spec.part_toml, "admission asks for the drawing"
        inspector = self.prepare(spec.part_toml, spec.settings)
        if spec.scan_id != self._scan_id:
            inspector.next_part()
            self._scan_id, self._result = spec.scan_id, None
        if scan.shape[0] < spec.angles:
            inspector.follow(scan, spec.angles)
        else:
            self.result(spec, scan, progress)

    def result(self, spec: SliceSpec, scan: Scan, progress: Progress) -> Reconstruction | None:
        """None unless this scan has been followed."""
        if self._recipe is None or spec.scan_id != self._scan_id:
            return None
        if self._result is None or self._result[0] != scan.shape[0]:
            self._result = scan.shape[0], self._recipe[2].inspect(scan, progress)
        return self._result[1]
