"""The pictures of one slice, as values and colour scales for the page to paint."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...recon import reporting
from ...recon._common import Floats
from ...recon.inverse import Reconstruction
from ...recon.reporting import ColorScale
from ..protocol import Image
from ._encoding import packed


def panels_of(image: Image, result: Reconstruction) -> dict[str, dict[str, Any]]:
    """Only those that this result has."""

    def measured(values: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.where(result.coverage > 0, values, np.float32("nan"))

    def painted(values: NDArray[np.float32]) -> NDArray[np.float32]:
        # The finer image is too large to send several times a second.
        return reporting.within_outlines(result, values) if image.final else measured(values)

    panels = {
        "n": _raster(painted(result.n), reporting.n_scale([result])),
        "alpha": _raster(painted(result.alpha_per_cm), reporting.alpha_scale([result])),
    }
    if (score := image.defect_score) is not None:
        panels["score"] = _raster(measured(score), reporting.score_scale(score))
    if image.final and (departure := reporting.departure_image(result)) is not None:
        panels["departure"] = _raster(departure, reporting.departure_scale(departure))
    if inspection := result.inspection:
        if image.sphere_map_mm is not None:
            panels["sphere"] = _raster(image.sphere_map_mm, reporting.sphere_scale(inspection))
        if image.gap_map_mm is not None:
            panels["gap"] = _raster(image.gap_map_mm, reporting.gap_scale(inspection))
    return panels | _outline_panels(image.summary, result)


def _raster(values: NDArray[np.float32], scale: ColorScale) -> dict[str, Any]:
    return {"values": packed(values), "shape": values.shape, "scale": scale}


def _outline_panels(summary: dict[str, Any], result: Reconstruction) -> dict[str, dict[str, Any]]:
    outlines = [each for each in summary.get("outlines", ()) if "visible" in each]
    if not outlines or result.part is None:
        return {}
    holes = {region.name for region in result.part.regions if region.is_air}
    visible = np.concatenate([each["visible"] for each in outlines])
    segments = np.concatenate(
        [np.hstack([each["points_mm"], np.roll(each["points_mm"], -1, 0)]) for each in outlines]
    )[visible]

    def along(key: str, hole_sign: int) -> Floats:
        rows = (
            np.array(o[key], float) * (hole_sign if o["name"] in holes else 1) for o in outlines
        )
        return np.asarray(np.concatenate(list(rows))[visible])

    def stroked(values: Floats, scale: ColorScale) -> dict[str, Any]:
        return {"segments": packed(segments), "values": packed(values), "scale": scale}

    # A smaller hole is more material, like a larger region.
    deviation_mm, wall_mm, panels = along("deviation_mm", -1), along("wall_mm", 1), {}
    if not result.part_was_found:
        panels["deviation"] = stroked(deviation_mm, reporting.deviation_scale(deviation_mm))
    if np.isfinite(wall_mm).any():
        least = (each for each in summary["dimensions"] if each["quantity"] == "least_wall_mm")
        marks = [(each["x_mm"], each["y_mm"]) for each in least]
        panels["wall"] = stroked(wall_mm, reporting.wall_scale(wall_mm)) | {"marks": marks}
    return panels
