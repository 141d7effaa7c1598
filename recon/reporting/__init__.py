"""Results for people to read: pictures and the report."""

from ._colors import (
    ColorScale,
    alpha_scale,
    departure_scale,
    deviation_scale,
    gap_scale,
    n_scale,
    region_fill,
    score_scale,
    sphere_scale,
    wall_scale,
)
from ._images import departure_image, within_outlines
from ._layout import boundary_lines, image_box, label_places, lines_of, part_box, view_box
from ._pictures import (
    save_beam_picture,
    save_fault_picture,
    save_part_picture,
    save_picture,
    volume_png,
)
from ._report import Report, report_html, report_of_file

__all__ = [
    "ColorScale",
    "Report",
    "alpha_scale",
    "boundary_lines",
    "departure_image",
    "departure_scale",
    "deviation_scale",
    "gap_scale",
    "image_box",
    "label_places",
    "lines_of",
    "n_scale",
    "part_box",
    "region_fill",
    "report_html",
    "report_of_file",
    "save_beam_picture",
    "save_fault_picture",
    "save_part_picture",
    "save_picture",
    "score_scale",
    "sphere_scale",
    "view_box",
    "volume_png",
    "wall_scale",
    "within_outlines",
]
