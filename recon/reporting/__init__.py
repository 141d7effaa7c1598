"""Results for people to read: pictures and the report."""

from ._colors import ColorScale, alpha_scale, n_scale, region_fill, score_scale
from ._layout import boundary_lines, image_box, label_places, part_box, view_box
from ._pictures import save_beam_picture, save_fault_picture, save_part_picture, save_picture
from ._report import Report, report_html, report_of_file

__all__ = [
    "ColorScale",
    "Report",
    "alpha_scale",
    "boundary_lines",
    "image_box",
    "label_places",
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
    "view_box",
]
