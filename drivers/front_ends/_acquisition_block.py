"""The binary block in which a 2piSENSE unit delivers its sweeps."""

import struct
from dataclasses import dataclass

import numpy as np

from ..core import BadReply, Sweeps

_HEADER = struct.Struct("<HxBI4xIIIBB4xH")
_TIMING = struct.Struct("<8xQQQ")
_HAS_TIMING, _HAS_SUPPLEMENTS = 1 << 4, 1 << 12
_SUBHEADER_BYTES = {_HAS_TIMING: _TIMING.size, 1 << 8: 32, 1 << 9: 32, 1 << 11: 128}
"""Of those that come before the supplements': timing, two axes and the environment."""
_SUPPLEMENTS = struct.Struct("<" + 4 * "IB3x")
"""The points and the bytes in a point of four arrays that follow the samples of each trace."""
_INVALID, _FIRST_RISES, _ALTERNATING = 1 << 1, 1 << 8, 1 << 9
# Type code -> one component, and how many make a point.
_TYPES = {
    0: ("<i2", 1),
    4: ("<i2", 2),
    8: ("<i4", 1),
    10: ("<f4", 1),
    12: ("<i4", 2),
    14: ("<f4", 2),
    16: ("<i8", 1),
    18: ("<f8", 1),
    20: ("<i8", 2),
    22: ("<f8", 2),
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
    trace_bytes = points * point_bytes + _supplement_bytes(block[:length], parts)
    timed = bool(parts & _HAS_TIMING)
    if (
        0 in shape
        or point_bytes != component.itemsize * components
        or length < _HEADER.size + timed * _TIMING.size
        or len(block) != length + shape[0] * shape[1] * trace_bytes
    ):
        raise BadReply("sweeps that do not match their header")
    if flags & _INVALID:
        raise BadReply("sweeps that the instrument marks as invalid")
    strides = (shape[1] * trace_bytes, component.itemsize)
    raw = np.ndarray((count, shape[2]), component, block, length, strides)
    sweeps = _scaled(raw, is_complex=components == 2)
    falling = np.full(count, not flags & _FIRST_RISES)
    if flags & _ALTERNATING:
        falling[1::2] ^= True
    sweeps.samples[falling] = sweeps.samples[falling, ::-1]
    if not timed:
        return Acquisition(sweeps, None, 0.0, 0.0)
    trigger_ns, delay_ns, period_ns = _TIMING.unpack_from(block, _HEADER.size)
    return Acquisition(sweeps, trigger_ns, delay_ns * 1e-9, period_ns * 1e-9)


def _supplement_bytes(header: bytes, parts: int) -> int:
    if not parts & _HAS_SUPPLEMENTS:
        return 0
    start = _HEADER.size + sum(size for bit, size in _SUBHEADER_BYTES.items() if parts & bit)
    if len(header) < start + _SUPPLEMENTS.size:
        raise BadReply("a header that is shorter than it says")
    sizes: tuple[int, ...] = _SUPPLEMENTS.unpack_from(header, start)
    return sum(points * size for points, size in zip(sizes[::2], sizes[1::2], strict=True))


def _scaled(raw: np.ndarray, *, is_complex: bool) -> Sweeps:
    """Floating-point samples come with a full scale of 1 already."""
    with np.errstate(over="ignore", invalid="ignore"):
        samples = raw.astype(np.float32, order="C")
    if raw.dtype.kind == "i":
        samples /= -float(np.iinfo(raw.dtype).min)
    samples[np.isnan(samples)] = np.nan  # A signalling NaN would warn at every later step.
    saturated = np.count_nonzero(np.abs(samples) >= _CLIPPING_SHARE, axis=1) > 0
    samples[np.isinf(samples)] = np.nan
    return Sweeps(samples.view(np.complex64) if is_complex else samples, saturated)
