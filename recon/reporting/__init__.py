"""Results for people to read: pictures, wording, the verdict and the report."""

from ._pictures import save_part_picture, save_picture
from ._wording import (
    NO_VALUE,
    decimals_for,
    describe_defect,
    describe_deviation,
    describe_inspection,
    describe_pose,
    describe_rays,
    figure,
    with_uncertainty,
)

__all__ = [
    "NO_VALUE",
    "decimals_for",
    "describe_defect",
    "describe_deviation",
    "describe_inspection",
    "describe_pose",
    "describe_rays",
    "figure",
    "save_part_picture",
    "save_picture",
    "with_uncertainty",
]
