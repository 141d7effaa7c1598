"""The parts that the form can name: samples, those of earlier scans, and recent uploads."""

import hashlib
import threading
from collections import OrderedDict
from typing import Annotated, Literal

from msgspec import Meta, Struct

from ...recon import InputError
from ...recon.files.cad import Model, model_from_bytes
from ..client._client import Client
from ..samples import sample_parts

MOST_UPLOADS = 8


class Upload(Struct, frozen=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(max_length=255)]
    """Gives the format and appears in messages; it is never used as a path."""
    units: Annotated[str, Meta(max_length=20)] | None = None
    axis: Literal["origin", "center"] | None = None
    layers: str = ""
    """Of a DXF, separated by commas; by default all."""
    skip_open: bool = False


class ForgottenError(InputError):
    """The upload is no longer in memory, and the page has to send it again."""


class DrawingCache:
    """Uploads stay in memory only; a scan carries its own drawing to the daemon."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._uploads: OrderedDict[str, Model] = OrderedDict()

    def add(self, data: bytes, upload: Upload) -> str:
        model = model_from_bytes(
            data,
            upload.name,
            units=upload.units,
            axis=upload.axis,
            layers=[name.strip() for name in upload.layers.split(",") if name.strip()],
            skip_open=upload.skip_open,
        )
        digest = hashlib.sha256(data)
        digest.update(repr(upload).encode())
        source = f"upload:{digest.hexdigest()}"
        with self._lock:
            self._uploads[source] = model
            self._uploads.move_to_end(source)
            if len(self._uploads) > MOST_UPLOADS:
                self._uploads.popitem(last=False)
        return source

    def model(self, source: str, client: Client) -> Model:
        kind, _, name = source.partition(":")
        if kind == "upload":
            with self._lock:
                if source not in self._uploads:
                    raise ForgottenError("The uploaded drawing is gone. Open the file again.")
                self._uploads.move_to_end(source)
                return self._uploads[source]
        toml = None
        if kind == "sample":
            toml = sample_parts().get(name)
        elif kind == "scan" and name.isdecimal() and len(name) < 16:
            request = client.snapshot(int(name), slice_index=0).request
            toml = request.part_toml_of(len(request.slices) // 2)
        if toml is None:
            raise InputError(f"There is no drawing for {kind} {name}.")
        return model_from_bytes(toml.encode(), f"{name}.toml")
