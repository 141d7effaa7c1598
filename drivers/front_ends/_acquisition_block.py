"""The binary block in which a 2piSENSE unit delivers its sweeps."""

import struct
from dataclasses import dataclass

import numpy as np

from ..core import BadReply, Sweeps

_HEADER = struct.Struct("<HxBI4xIIIBB4xH")
_TIMING = struct.Struct("<8xQQQ")
_HAS_TIMING = 1 << 4
_INVALID, _FIRST_RISES, _ALTERNATING = 1 << 1, 1 << 8, 1 << 9
# Type code -> one component, and how many make a point.
_TYPES = {
    0: ("<i2", 1),
    4: ("<i2", 2),
    8: ("<i4", 1),
    10: ("<f4", 1),
    14: ("<f4", 2),
    18: ("<f8", 1),
}
# A converter of 12 bits in a word of 16 clips just below full scale.
_CLIPPING_SHARE = 0.999


@dataclass(frozen=True, eq=False)
class Acquisition:
    sweeps: Sweeps
    trigger_ns: int | None
    delay_s: float
    period_s: float


def parse_acquisition(block: bytes) -> Acquisition:
    """The first trace of each sweep, scaled to full scale 1, with falling sweeps reversed."""
    if len(block) < _HEADER.size:
        raise BadReply("a block without sweeps")
    length, version, flags, count, trace_mask, points, point_bytes, code, parts = (
        _HEADER.unpack_from(block)
    )
    if version != 1 or code not in _TYPES:
        raise BadReply(f"sweeps in an unknown format (version {version}, type {code})")
    component, components = np.dtype(_TYPES[code][0]), _TYPES[code][1]
    shape = (count, trace_mask.bit_count(), points * components)
    timed = bool(parts & _HAS_TIMING)
    if (
        0 in shape
        or point_bytes != component.itemsize * components
        or length < _HEADER.size + timed * _TIMING.size
        or len(block) != length + shape[0] * shape[1] * points * point_bytes
    ):
        raise BadReply("sweeps that do not match their header")
    if flags & _INVALID:
        raise BadReply("sweeps that the instrument marks as invalid")
    raw = np.frombuffer(block, component, offset=length).reshape(shape)[:, 0]
    sweeps = _scaled(raw, is_complex=components == 2)
    falling = np.full(count, not flags & _FIRST_RISES)
    if flags & _ALTERNATING:
        falling[1::2] ^= True
    sweeps.samples[falling] = sweeps.samples[falling, ::-1]
    if not timed:
        return Acquisition(sweeps, None, 0.0, 0.0)
    trigger_ns, delay_ns, period_ns = _TIMING.unpack_from(block, _HEADER.size)
    return Acquisition(sweeps, trigger_ns, delay_ns * 1e-9, period_ns * 1e-9)


def _scaled(raw: np.ndarray, *, is_complex: bool) -> Sweeps:
    with np.errstate(over="ignore", invalid="ignore"):
        samples = raw.astype(np.float32)
    saturated = np.zeros(len(raw), bool)
    if raw.dtype.kind == "i":
        samples /= -np.iinfo(raw.dtype).min
        saturated = np.abs(samples).max(axis=1) >= _CLIPPING_SHARE
    else:
        samples[~np.isfinite(samples)] = np.nan
    return Sweeps(samples.view(np.complex64) if is_complex else samples, saturated)
