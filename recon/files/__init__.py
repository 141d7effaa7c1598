"""Drawings, scans and results, in and out. Our own part and beam files need no heavy library."""

from ._beam import MAX_BEAM_BYTES, beam_from_toml, beam_to_toml, read_beam
from ._part import MAX_PART_BYTES, part_from_toml, part_to_toml

__all__ = [
    "MAX_BEAM_BYTES",
    "MAX_PART_BYTES",
    "beam_from_toml",
    "beam_to_toml",
    "part_from_toml",
    "part_to_toml",
    "read_beam",
]
