"""The fringe of a part's shadow, where a beam grazes the outline and measures its place.

Rays give the signal of a knife edge at the outline. That holds at a corner whose faces fall away
steeply, but a round side of radius R casts a wider shadow. By Fock's theory, a line that passes it
at the distance xi m / k, where m^3 = k R / 2, keeps the share

    -(conj(h)' - i q conj(h)) / (h' - i q h),    h = Ai(xi) - i Bi(xi),

of its field, with q = m sqrt(n^2 - 1), over n^2 if the field lies in the slice. Along a flat face
neither holds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._common import Complexes, Floats, Ints, wavenumber_per_mm
from ...geometry import Part
from ...measurement import Beam
from ._trace import Rays

DIMMEST, BRIGHTEST = 0.65, 0.96
"""The field of the beams that count. Light through the part disturbs darker ones."""
MOST_THROUGH = 0.2
WINDOW_RAD = np.radians(np.linspace(-24, 24, 5))
"""The outline's radius is taken between the places where it faces these ways."""
LEAST_SIGMA_WAVELENGTHS, ROUND_SHARE, UNEVEN_SHARE = 0.02, 0.06, 0.4
"""The error of the edge's place: at a corner, and as shares of m / k and of its range. Tuned beside
the wave solver."""
FOAM_N, SOLID_N = 1.1, 1.3
"""Foam lets grazing rays through nearly unbent, and they make its shadow without any help."""
XI_STEP = 0.25
XI = np.arange(-11, 3, XI_STEP) + XI_STEP / 2
_AI, _AI_SLOPE, _BI, _BI_SLOPE = special.airy(XI)
TAPER = special.ndtr((XI + 7) / 1.2)
"""Deep in the shadow the share is reflected light, which turns too far to be received."""


def round_sides(
    part: Part, n: Floats, beam: Beam, rays: Rays, offset_mm: Floats
) -> tuple[Ints, Floats, Complexes]:
    """What they add to a knife edge, for rays traced at the evenly spaced `offset_mm[row, ray]`:
    the row and the offset of each of many lines, and its field in units of one ray."""
    met, pitch_mm = (rays.hit_count > 0).reshape(offset_mm.shape), offset_mm[0, 1] - offset_mm[0, 0]
    row, width = np.tile(np.flatnonzero(met.any(1)), 2), offset_mm.shape[1]
    if not len(row) or not len(part.solid_edges):
        return row[:0], np.zeros(0), np.zeros(0, complex)
    side = np.repeat([-1, 1], len(row) // 2)
    outermost = row * width + np.where(
        side < 0, met.argmax(1)[row], width - 1 - met[:, ::-1].argmax(1)[row]
    )
    index, k = n[rays.hits["label"][rays.first_hit[outermost]]], wavenumber_per_mm(beam.center_ghz)
    scale_mm = _scales_mm(part, -1j * side * rays.direction[outermost], k).min(0)
    share = np.clip((index - FOAM_N) / (SOLID_N - FOAM_N), 0, 1) * scale_mm * XI_STEP / pitch_mm
    kept = np.flatnonzero(share)
    index, scale_mm, side = index[kept, None], scale_mm[kept, None], side[kept, None]
    q = k * scale_mm * np.sqrt(index**2 - 1) / (index**2 if beam.polarization == "parallel" else 1)
    regular, growing = _AI_SLOPE - 1j * q * _AI, 1j * (_BI_SLOPE - 1j * q * _BI)
    added = (-(regular + growing) / (regular - growing) * TAPER - (XI > 0)) * share[kept, None]
    lines_mm = offset_mm.ravel()[outermost[kept], None] + side * (pitch_mm / 2 + scale_mm * XI)
    return row[kept].repeat(len(XI)), lines_mm.ravel(), added.ravel()


@dataclass(frozen=True, eq=False)
class Fringe:
    beams: Ints
    outward: Complexes
    """Across each beam, away from the part."""
    loss_per_mm: Floats
    """The slope of ln(1 / tau) by the outline's reach in that direction."""
    sigma_mm: Floats
    """The model's usual error in that reach."""

    @classmethod
    def of(
        cls,
        part: Part,
        beam: Beam,
        angle_deg: Floats,
        offset_mm: Floats,
        tau: Floats,
        beside_share: Floats,
    ) -> "Fringe":
        lit = (tau > DIMMEST**2) & (tau < BRIGHTEST**2) & (np.abs(beside_share - 1) < MOST_THROUGH)
        beams, k = np.flatnonzero(lit), wavenumber_per_mm(beam.center_ghz)
        if not len(beams) or not len(part.solid_edges):
            return cls(beams[:0], np.zeros(0, complex), np.zeros(0), np.zeros(0))
        across = np.exp(1j * np.radians(angle_deg[beams]))
        side = np.where(offset_mm[beams] > (part.silhouette.center_mm / across).real, 1, -1)
        grazed = part.silhouette.farthest(side * across) / (side * across)
        # A beam may also pass through a gap, whose edges are not those of the hull.
        outside = side * offset_mm[beams] > grazed.real
        beams, outward, grazed = beams[outside], (side * across)[outside], grazed[outside]
        field, scales_mm = np.sqrt(tau[beams]), _scales_mm(part, outward, k)
        width_mm = np.hypot(beam.waist_mm / 2, grazed.imag / (k * beam.waist_mm))
        density = np.exp(-(special.ndtri(field) ** 2) / 2) / (np.sqrt(2 * np.pi) * width_mm)
        sigma_mm = ROUND_SHARE * scales_mm.min(0) + UNEVEN_SHARE * np.ptp(scales_mm, axis=0)
        sigma_mm += LEAST_SIGMA_WAVELENGTHS * beam.wavelength_mm
        return cls(beams, outward, 2 * density / field, sigma_mm)


def _scales_mm(part: Part, outward: Complexes, k: float) -> Floats:
    """[stretch of the window, direction]: m / k."""
    grazed = part.silhouette.farthest(np.outer(np.exp(1j * WINDOW_RAD), outward))
    radius_mm = np.abs(np.diff(grazed, axis=0)) / np.diff(WINDOW_RAD)[:, None]
    return np.asarray(np.cbrt(radius_mm / (2 * k**2)))
