"""Writing a scan as a CSV table."""

import csv
from pathlib import Path

import numpy as np

from ...measurement import Scan
from ..formats import replacing


def write_scan_csv(path: Path | str, scan: Scan) -> None:
    """One reading a line, as `read_scan` reads it. A missing value is an empty cell."""
    beam = scan.measured_beam
    columns = {
        "angle_deg": scan.angle_deg[:, None],
        "offset_mm" if scan.scale_known else "offset_pixel": scan.offset_mm,
        "tau": scan.tau,
        "d_mm": scan.d_mm,
        "beam_waist_mm": beam.waist_mm if beam else scan.beam_waist_mm,
        "beam_waist_z_mm": beam.waist_z_mm if beam else scan.beam_waist_z_mm,
        "height_mm": scan.height_mm if scan.scale_known else None,
        "frequency_ghz": None if scan.frequency_ghz is None else scan.center_frequency_ghz,
    }
    present = {name: values for name, values in columns.items() if values is not None}
    table = np.stack([np.broadcast_to(v, scan.shape).ravel() for v in present.values()], 1)
    polarization = beam.polarization if beam else scan.polarization
    words = [polarization] if polarization else []
    with replacing(Path(path)) as draft, draft.open("w", newline="", encoding="ascii") as stream:
        writer = csv.writer(stream)
        writer.writerow([*present, *["polarization"] * len(words)])
        writer.writerows(
            [*(f"{v:.10g}" if v == v else "" for v in row), *words] for row in table.tolist()
        )
