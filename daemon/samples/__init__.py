"""Parts that ship with the package, for the demo and for a first scan."""

from ._samples import sample_file, sample_parts

__all__ = ["sample_file", "sample_parts"]
