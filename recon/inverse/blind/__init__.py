"""Finding a part's interfaces from its scan alone."""

from ._find import FoundPart, check_scan, find_part

__all__ = ["FoundPart", "check_scan", "find_part"]
