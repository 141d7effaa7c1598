"""The verdict on a part, and its wording. The searches for defects are in subpackages."""

from ._checks import Check, Criteria, Outcome, region_coverage
from ._verdict import NOTHING_TO_CHECK, Verdict, as_slices, judge, slice_name
from ._wording import (
    NO_VALUE,
    decimals_for,
    describe_defects,
    describe_inspection,
    describe_pose,
    describe_rays,
    describe_shape,
    figure,
    largest_first,
    one_line,
    with_uncertainty,
)

__all__ = [
    "NOTHING_TO_CHECK",
    "NO_VALUE",
    "Check",
    "Criteria",
    "Outcome",
    "Verdict",
    "as_slices",
    "decimals_for",
    "describe_defects",
    "describe_inspection",
    "describe_pose",
    "describe_rays",
    "describe_shape",
    "figure",
    "judge",
    "largest_first",
    "one_line",
    "region_coverage",
    "slice_name",
    "with_uncertainty",
]
