"""Finding defects by comparison with the scan of a sound part."""

from ._compare import compare

__all__ = ["compare"]
