"""Finding defects by comparison with the scan of a sound part."""

from ._compare import compare
from ._reference import check_comparable

__all__ = ["check_comparable", "compare"]
