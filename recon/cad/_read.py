"""Reading a part, whatever its format."""

from pathlib import Path

from .._text import decode_text, read_bytes
from ..formats import HDF5_SIGNATURE, check_our_format, load_note, open_hdf5, reading
from ..parts import MAX_PART_BYTES, Part, part_from_toml


def read_part(
    path: Path | str, *, height_mm: float | None = None, units: str | None = None
) -> Part:
    with reading(path, "part"), Path(path).open("rb") as stream:
        head = stream.read(8)
    if head == HDF5_SIGNATURE:
        with open_hdf5(path) as file:
            check_our_format(file, "part", "drawing")
            return part_from_toml(load_note(file, "entry/part"), str(path))
    return part_from_bytes(read_bytes(Path(path), MAX_PART_BYTES), str(path))


def part_from_bytes(
    data: bytes, name: str, *, height_mm: float | None = None, units: str | None = None
) -> Part:
    return part_from_toml(decode_text(data, name), name)
