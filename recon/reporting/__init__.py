"""Results for people to read: pictures, wording, the verdict and the report."""

from ._checks import Check, Criteria, Outcome
from ._colors import ColorScale, alpha_scale, n_scale, region_fill, score_scale
from ._layout import boundary_lines, image_box, label_places, part_box, view_box
from ._pictures import save_part_picture, save_picture
from ._report import Report, report_html, report_of_file
from ._verdict import Verdict, judge
from ._wording import (
    NO_VALUE,
    decimals_for,
    describe_defects,
    describe_inspection,
    describe_pose,
    describe_rays,
    describe_shape,
    figure,
    with_uncertainty,
)

__all__ = [
    "NO_VALUE",
    "Check",
    "ColorScale",
    "Criteria",
    "Outcome",
    "Report",
    "Verdict",
    "alpha_scale",
    "boundary_lines",
    "decimals_for",
    "describe_defects",
    "describe_inspection",
    "describe_pose",
    "describe_rays",
    "describe_shape",
    "figure",
    "image_box",
    "judge",
    "label_places",
    "n_scale",
    "part_box",
    "region_fill",
    "report_html",
    "report_of_file",
    "save_part_picture",
    "save_picture",
    "score_scale",
    "view_box",
    "with_uncertainty",
]
