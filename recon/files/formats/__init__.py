"""What the readers and writers of files share: units, size limits, HDF5 and safe writing."""

from ._hdf5 import (
    HDF5_SIGNATURE,
    Group,
    check_our_format,
    is_hdf5,
    is_our_format,
    load_array,
    load_json,
    load_note,
    new_field,
    new_group,
    new_json,
    new_nexus_file,
    new_note,
    open_hdf5,
    text_attribute,
)
from ._limits import MAX_ARRAY_BYTES, check_array_size, reading
from ._units import DEG_PER_UNIT, MM_PER_UNIT, UnitsQuestion, standard_unit
from ._writing import check_writable, replacing

__all__ = [
    "DEG_PER_UNIT",
    "HDF5_SIGNATURE",
    "MAX_ARRAY_BYTES",
    "MM_PER_UNIT",
    "Group",
    "UnitsQuestion",
    "check_array_size",
    "check_our_format",
    "check_writable",
    "is_hdf5",
    "is_our_format",
    "load_array",
    "load_json",
    "load_note",
    "new_field",
    "new_group",
    "new_json",
    "new_nexus_file",
    "new_note",
    "open_hdf5",
    "reading",
    "replacing",
    "standard_unit",
    "text_attribute",
]
