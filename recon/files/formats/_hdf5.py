"""HDF5 with NeXus attributes: the frame of our own files, and loading within limits."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._common import InputError
from ._limits import MAX_ARRAY_BYTES, check_array_size, reading
from ._writing import replacing

FILE_FORMAT_VERSION = 2
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
MAX_NOTE_BYTES = 64 * 2**20
_VERSION_ATTRIBUTE = "thztomo_format_version"

Group: TypeAlias = Any
"""An h5py group or dataset. h5py has no types, and is imported only when a file is opened."""


@contextmanager
def new_nexus_file(path: Path) -> Iterator[Group]:
    """The entry of a new file, which takes the place of `path` once it is complete."""
    import h5py

    # Built in memory: HDF5 cannot close a file cleanly once the disk has run full.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs.update(
            NX_class="NXroot",
            default="entry",
            creator="thztomo",
            creator_version=version("thztomo"),
            file_time=datetime.now(UTC).isoformat(timespec="seconds"),
        )
        file.attrs[_VERSION_ATTRIBUTE] = FILE_FORMAT_VERSION
        yield new_group(file, "entry", "NXentry")
    with replacing(path) as draft:
        draft.write_bytes(image.getbuffer())


def new_group(parent: Group, name: str, nexus_class: str, **attributes: object) -> Group:
    group = parent.create_group(name)
    group.attrs.update(NX_class=nexus_class, **attributes)
    return group


def new_field(group: Group, name: str, values: ArrayLike | None, units: str, label: str) -> None:
    """Absent values leave no field. Arrays carry a checksum, so damage is found on reading."""
    if values is not None:
        array = np.asarray(values)
        field = group.create_dataset(name, data=array, fletcher32=array.ndim > 1 and array.size > 0)
        field.attrs.update(units=units, long_name=label)


def new_note(parent: Group, name: str, text: str, media_type: str) -> None:
    note = new_group(parent, name, "NXnote")
    note["type"], note["data"] = media_type, text


def new_json(parent: Group, name: str, value: object) -> None:
    new_note(
        parent, name, json.dumps(value, indent=1, skipkeys=True, default=_plain), "application/json"
    )


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    # An odd value among the metadata must not cost the measurement that it came with.
    return str(value)


@contextmanager
def open_hdf5(source: Path | str, data: bytes | None = None) -> Iterator[Group]:
    """The file `source`, or `data` under that name. Any failure becomes an `InputError`."""
    import h5py

    with reading(source, "HDF5"):
        if data is None:
            Path(source).open("rb").close()  # For the system's own words on a missing file.
        # Without a lock, a viewer that holds the file open does not keep us out.
        with h5py.File(source if data is None else io.BytesIO(data), "r", locking=False) as file:
            yield file


def is_hdf5(path: Path) -> bool:
    with reading(path, "HDF5"):
        if path.exists() and not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE


def is_our_format(file: Group) -> bool:
    return _VERSION_ATTRIBUTE in file.attrs


def check_our_format(file: Group, member: str, what: str) -> None:
    """Refuse a foreign file, a newer one, and one without `entry/<member>`."""
    if not is_our_format(file):
        raise InputError(f"holds no {what}: it was not written by thztomo")
    found = int(file.attrs[_VERSION_ATTRIBUTE])
    if found > FILE_FORMAT_VERSION:
        raise InputError(
            f"has format version {found}, and this thztomo reads up to {FILE_FORMAT_VERSION}; "
            "upgrade thztomo"
        )
    if member not in file["entry"]:
        held = [
            name for name in ("scan", "part", "reconstruction", "volume") if name in file["entry"]
        ]
        raise InputError(f"holds no {what}" + (f", only: {', '.join(held)}" if held else ""))


def load_array(
    group: Group,
    name: str,
    *,
    index: tuple[int | slice, ...] = (),
    max_bytes: int = MAX_ARRAY_BYTES,
) -> NDArray[Any]:
    """A whole dataset, or the part that `index` picks. The size is checked first."""
    dataset = _own_dataset(group, name)
    shape = np.broadcast_to(0, dataset.shape)[index].shape
    check_array_size(name, shape, dataset.dtype.itemsize, max_bytes)
    check_array_size(f"one chunk of {name}", dataset.chunks or (), dataset.dtype.itemsize)
    return np.asarray(dataset[index])


def load_note(group: Group, name: str) -> str:
    text: bytes = load_array(group, f"{name}/data", max_bytes=MAX_NOTE_BYTES).item()
    return text.decode()


def load_json(group: Group, name: str) -> Any:
    return json.loads(load_note(group, name))


def text_attribute(item: Group, name: str) -> str:
    """Empty if it is absent. Writers differ: text, bytes, or a list of one of these."""
    value = np.ravel(item.attrs.get(name, ""))[0]
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _own_dataset(group: Group, name: str) -> Group:
    """A file from elsewhere must not make us read other files on this computer."""
    import h5py

    item = group
    for step in name.split("/"):
        link = item.get(step, getlink=True)
        if link is None:
            raise InputError(f"{name}: missing")
        if isinstance(link, h5py.ExternalLink):
            raise InputError(f"{name}: is stored in another file, which is not followed")
        item = item[step]
    if not isinstance(item, h5py.Dataset) or item.shape is None:
        raise InputError(f"{name}: is not an array")
    if item.is_virtual or item.external or item.file != group.file:
        raise InputError(f"{name}: is stored in another file, which is not followed")
    return item
