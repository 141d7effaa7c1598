"""Finding defects by comparison with the scan of a sound part."""

from ._compare import Comparison, compare
from ._reference import check_comparable, reference_faults, with_reference
from ._shared_misfit import without_shared_misfit

__all__ = [
    "Comparison",
    "check_comparable",
    "compare",
    "reference_faults",
    "with_reference",
    "without_shared_misfit",
]
