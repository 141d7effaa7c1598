"""The files that reconstructions are kept in."""

from ._dxf import part_to_dxf
from ._export import write_dimensions_csv, write_images_csv, write_regions_csv, write_tiff
from ._file import creator_version, file_contents, read_metadata, read_reconstruction, write_file
from ._measured_part import measured_part
from ._summary import material_names, summary, volume_summary
from ._volume import lowest_first, read_volume, write_volume

__all__ = [
    "creator_version",
    "file_contents",
    "lowest_first",
    "material_names",
    "measured_part",
    "part_to_dxf",
    "read_metadata",
    "read_reconstruction",
    "read_volume",
    "summary",
    "volume_summary",
    "write_dimensions_csv",
    "write_file",
    "write_images_csv",
    "write_regions_csv",
    "write_tiff",
    "write_volume",
]
