"""The parts that the form can name: samples, those of scans and recipes, and recent uploads."""

import hashlib
import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from ...recon import InputError
from ...recon.files import part_from_toml
from ...recon.files.cad import Model, model_from_bytes
from ...recon.geometry import Part
from ..client._client import Client
from ..protocol import ScanRequest
from ..records import specified
from ..samples import sample_parts

MOST_UPLOADS = 8
LIMITS = ("n_tolerance", "alpha_tolerance_per_cm", "profile_tolerance_mm", "least_wall_mm")

Height = Annotated[float, Meta(ge=-1e4, le=1e4)]
_Positive = Annotated[float, Meta(gt=0, le=1e3)]
_Index = Annotated[float, Meta(ge=1, le=20)]
_Absorption = Annotated[float, Meta(ge=0, le=1e3)]


class Upload(Struct, frozen=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(max_length=255)]
    """Gives the format and appears in messages; it is never used as a path."""
    units: Annotated[str, Meta(max_length=20)] | None = None
    axis: Literal["origin", "center"] | None = None
    layers: str = ""
    """Of a DXF, separated by commas; by default all."""
    skip_open: bool = False


class PartChoice(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    source: str
    height_mm: Height | None = None
    """Where a solid is cut; by default half way up."""
    materials: dict[str, str] = msgspec.field(default_factory=dict)
    nominal: dict[str, tuple[_Index | None, _Absorption | None]] = msgspec.field(
        default_factory=dict
    )
    n_tolerance: _Positive | None = None
    alpha_tolerance_per_cm: _Positive | None = None
    profile_tolerance_mm: _Positive | None = None
    least_wall_mm: _Positive | None = None


@dataclass(frozen=True)
class Drawing:
    choice: PartChoice
    model: Model
    sections: dict[float, str] = field(default_factory=dict)
    """Of a stack that was cut from a solid earlier, by height."""

    @property
    def varies_with_height(self) -> bool:
        return self.model.is_solid or bool(self.sections)

    def cut(self, height_mm: float | None) -> Part:
        choice, model = self.choice, self.model
        if height_mm in self.sections:
            part = part_from_toml(self.sections[height_mm])
        else:
            part = model.part_at(height_mm if model.is_solid else None)
        limits = {key: getattr(choice, key) for key in LIMITS}
        return specified(part, choice.materials, choice.nominal, **limits)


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

    def get(self, choice: PartChoice, client: Client) -> Drawing:
        kind, _, name = choice.source.partition(":")
        if kind == "upload":
            with self._lock:
                if choice.source not in self._uploads:
                    raise ForgottenError("The uploaded drawing is gone. Open the file again.")
                self._uploads.move_to_end(choice.source)
                return Drawing(choice, self._uploads[choice.source])
        request = ScanRequest()
        if kind == "sample":
            request = ScanRequest(part_toml=sample_parts().get(name))
        elif kind == "scan" and name.isdecimal() and len(name) < 16:
            request = client.snapshot(int(name), slice_index=0).request
        elif kind == "found" and name.isdecimal() and len(name) < 16:
            request = ScanRequest(part_toml=client.image(int(name)).placed_part_toml)
        elif kind == "recipe":
            request = client.recipe(name).request
        if (toml := request.part_toml_of(len(request.slices) // 2)) is None:
            raise InputError(f"There is no drawing for {kind} {name}.")
        sections = {each.height_mm: each.part_toml for each in request.slices if each.part_toml}
        return Drawing(choice, model_from_bytes(toml.encode(), f"{kind}.toml"), sections)
