"""Parts from TOML, DXF, STL and our own HDF5 files."""

from ._read import part_from_bytes, read_part

__all__ = ["part_from_bytes", "read_part"]
