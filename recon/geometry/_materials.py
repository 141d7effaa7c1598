"""The table of materials, the user's additions to it, and look-up in both directions."""

import os
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import Annotated, NamedTuple, Protocol

from msgspec import Meta, Struct

from .._common import InputError
from .._text import read_text
from .._toml import parse_toml
from ._part import Region

MATERIALS_FORMAT_VERSION = 1
MAX_TABLE_BYTES = 2**20
_BUILT_IN = Path(__file__).with_name("materials.toml")
_LAB_TABLE = Path("/etc/thztomo/materials.toml")
"""For all users of the computer, among them the services, which see no home folder."""
_Spread = Annotated[float, Meta(gt=0, le=1e3)]


class Material(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The spreads say how far grades and batches of the material differ from its values."""

    name: Annotated[str, Meta(min_length=1, max_length=200)]
    n: Annotated[float, Meta(ge=1, le=20)]
    alpha_per_cm: Annotated[float, Meta(ge=0, le=1e3)]
    source: str = ""
    other_names: tuple[str, ...] = ()
    n_spread: _Spread = 0.01
    alpha_spread_per_cm: _Spread | None = None


class Nominal(NamedTuple):
    n: float | None
    alpha_per_cm: float | None


class _Measured(Protocol):
    @property
    def n(self) -> float | None: ...
    @property
    def alpha_per_cm(self) -> float | None: ...
    @property
    def n_uncertainty(self) -> float | None: ...
    @property
    def alpha_uncertainty_per_cm(self) -> float | None: ...


class _TableFile(Struct, forbid_unknown_fields=True):
    material: tuple[Material, ...] = ()
    format_version: Annotated[int, Meta(ge=1, le=MATERIALS_FORMAT_VERSION)] = 1


def user_table_path() -> Path:
    """$THZTOMO_MATERIALS, or else thztomo/materials.toml in the user's configuration folder."""
    if chosen := os.environ.get("THZTOMO_MATERIALS"):
        return Path(chosen)
    folder = os.environ.get("XDG_CONFIG_HOME") or Path("~/.config").expanduser()
    return Path(folder, "thztomo", "materials.toml")


def materials() -> tuple[Material, ...]:
    """The built-in table, the lab's and the user's. A later entry replaces one of its name."""
    entries = _read_table(_BUILT_IN, 0)
    if os.access(_LAB_TABLE, os.F_OK):
        entries += _read_table(_LAB_TABLE, _LAB_TABLE.stat().st_mtime_ns)
    path = user_table_path()
    try:
        entries += _read_table(path, path.stat().st_mtime_ns)
    except OSError as error:
        if os.environ.get("THZTOMO_MATERIALS"):
            raise InputError(f"{path} (THZTOMO_MATERIALS): {error.strerror}") from error
    return tuple({_key(entry.name): entry for entry in entries}.values())


def find_material(name: str) -> Material | None:
    for material in reversed(materials()):
        if _key(name) in map(_key, (material.name, *material.other_names)):
            return material
    return None


def nominal(region: Region) -> Nominal:
    """The region's own values where it states them, else those of its material."""
    if region.is_air:
        return Nominal(1.0, 0.0)
    material = find_material(region.material) if region.material else None
    if material is None:
        return Nominal(region.n, region.alpha_per_cm)
    return Nominal(
        material.n if region.n is None else region.n,
        material.alpha_per_cm if region.alpha_per_cm is None else region.alpha_per_cm,
    )


def matching(values: _Measured) -> tuple[Material, ...]:
    """The materials within their spread plus the uncertainty of a region's values, nearest first.

    alpha alone names nothing: it varies too much between grades.
    """
    misfits = [(_misfit(material, values), material) for material in materials()]
    fitting = sorted((pair for pair in misfits if pair[0] <= 1), key=lambda pair: pair[0])
    return tuple(material for _, material in fitting)


def _misfit(material: Material, values: _Measured) -> float:
    if values.n is None:
        return float("inf")
    misfit = abs(values.n - material.n) / (material.n_spread + (values.n_uncertainty or 0))
    if values.alpha_per_cm is None:
        return misfit
    spread = material.alpha_spread_per_cm or 0.02 + material.alpha_per_cm / 2
    allowed = spread + (values.alpha_uncertainty_per_cm or 0)
    return max(misfit, abs(values.alpha_per_cm - material.alpha_per_cm) / allowed)


@lru_cache(maxsize=4)
def _read_table(path: Path, _modified_ns: int) -> tuple[Material, ...]:
    entries = parse_toml(read_text(path, MAX_TABLE_BYTES), _TableFile, str(path)).material
    taken = {"air"}
    for entry in entries:
        if _key(entry.name) in taken:
            raise InputError(f"{path}: material {entry.name!r}: this name is taken")
        taken.add(_key(entry.name))
    return entries


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()
