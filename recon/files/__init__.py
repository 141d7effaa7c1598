"""Drawings, scans and results, in and out. Our own part file needs no heavy library."""

from ._part import MAX_PART_BYTES, part_from_toml, part_to_toml

__all__ = ["MAX_PART_BYTES", "part_from_toml", "part_to_toml"]
