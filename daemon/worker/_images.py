"""A reconstruction as the event that is published and stored."""

import numpy as np
from numpy.typing import NDArray

from ...recon.files import part_to_toml
from ...recon.files.results import summary
from ...recon.inverse import Reconstruction
from ..judging import judgement_of
from ..protocol import Image
from ._tasks import SliceSpec


def image_of(
    spec: SliceSpec, result: Reconstruction, projections: int, *, final: bool, settled: bool
) -> Image:
    inspection, is_placed = result.inspection, result.pose or result.part_was_found
    is_judged = final and not spec.metadata.get("gauge")
    return Image(
        scan_id=spec.scan_id,
        slice_index=spec.slice_index,
        height_mm=spec.plan.height_mm,
        projections=projections,
        final=final,
        settled=bool(settled),
        x_mm=np.asarray(result.x_mm, np.float64),
        y_mm=np.asarray(result.y_mm, np.float64),
        n=np.asarray(result.n, np.float32),
        alpha_per_cm=np.asarray(result.alpha_per_cm, np.float32),
        coverage=np.asarray(result.coverage, np.float32),
        defect_score=_single(inspection.score if inspection else None),
        sphere_map_mm=_single(inspection.sphere_map_mm if inspection else None),
        gap_map_mm=_single(inspection.gap_map_mm if inspection else None),
        summary=summary(result),
        placed_part_toml=part_to_toml(result.part) if result.part and is_placed else None,
        judgement=judgement_of([result], spec.metadata) if is_judged else None,
    )


def _single(image: NDArray[np.float32] | None) -> NDArray[np.float32] | None:
    return None if image is None else np.asarray(image, np.float32)
