"""The files that reconstructions are kept in."""

from ._export import write_images_csv, write_regions_csv, write_tiff
from ._file import creator_version, file_contents, read_metadata, read_reconstruction, write_file
from ._summary import material_names, summary
from ._volume import read_volume, write_volume

__all__ = [
    "creator_version",
    "file_contents",
    "material_names",
    "read_metadata",
    "read_reconstruction",
    "read_volume",
    "summary",
    "write_file",
    "write_images_csv",
    "write_regions_csv",
    "write_tiff",
    "write_volume",
]
