"""A Gaussian beam and one matched detector, as a coherent sum over thin rays.

Each ray stands at the line halfway between the one it comes in on and the one it leaves on, with
its Fresnel amplitude, its phase and the factor sqrt(2 + A + D) / 2. That is the Weyl symbol of the
part, to the accuracy of geometrical optics. S21 is its mean under the beam's Wigner function, a
Gaussian in offset and tilt. The sum is exact for any displacement, tilt or defocus and for a knife
edge, and it needs one tracing for all beams. Totally reflected rays and echoes are left out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common import LIGHT_SPEED_MM_GHZ, MM_PER_CM, Complexes, Floats, InputError
from ..kernels import in_chunks
from ..parts import Part
from ._phase_space import Singles, blur_offsets, deposit, gather, strongest_arrivals
from ._trace import Polarization, Rays, trace

MAX_TABLE_VALUES = 50_000_000
NODES_PER_WAIST = 4
TAIL_NODES = 8
GOLDEN = (np.sqrt(5) - 1) / 2
STRAY_LIMIT = 18.0
"""Rays that would couple to the detector with less than exp(-this) only add sampling noise."""
SHARE, DELAY, EDGE, FIRST_LENGTH = range(4)
"""The table's columns after the fields: sums of |amplitude| times 1, path, tear and lengths."""


@dataclass(frozen=True, eq=False)
class Beams:
    tau: Floats
    d_mm: Floats
    length_mm: Floats
    """[beam, label], the mean over the beam's rays."""
    edge_share: Floats
    """The amplitude that passes corners and other edges, over that received."""
    late_share: Floats
    """The share of the power that is not in the strongest arrival."""


class BeamModel:
    """`n` and `alpha_per_cm` are by label, from 0 for the air outside."""

    def __init__(
        self,
        part: Part,
        n: Floats,
        alpha_per_cm: Floats,
        *,
        beam_waist_mm: float,
        frequency_ghz: Floats,
        polarization: Polarization = "perpendicular",
    ) -> None:
        self._wavenumbers = 2 * np.pi * np.asarray(frequency_ghz, float) / LIGHT_SPEED_MM_GHZ
        self._waist_mm, self._labels = beam_waist_mm, len(n)
        self._node_mm = beam_waist_mm / NODES_PER_WAIST
        wavenumber, radius_mm = float(self._wavenumbers.mean()), part.radius_mm
        angles = int(max(14 * wavenumber * beam_waist_mm, 90))
        rays_per_node = int(np.ceil(self._node_mm / min(2.2 / wavenumber, radius_mm / 30)))
        pitch_mm = self._node_mm / rays_per_node
        half = int(radius_mm / pitch_mm) + 2
        nodes = 2 * (half // rays_per_node + 2 * TAIL_NODES + 3) + 1
        columns = -8 * (-(2 * len(self._wavenumbers) + FIRST_LENGTH + len(n)) // 8)
        if angles * max(nodes, 2 * half) * columns > MAX_TABLE_VALUES:
            raise InputError(
                f"beam_waist_mm: a beam of {beam_waist_mm:g} mm at {np.mean(frequency_ghz):g} GHz "
                f"on a part of radius {radius_mm:g} mm is past the beam model's limit; "
                "check the units of the drawing and the waist"
            )
        # Staggered offsets keep the sampling errors at edges from adding up over the angles.
        row = np.arange(angles)[:, None]
        offset_mm = (np.arange(-half, half) + (row + 1) * GOLDEN % 1) * pitch_mm
        rays = trace(part, n, row * (360 / angles), offset_mm, polarization=polarization)
        self._table = np.zeros((angles, nodes, columns), np.float32)
        self._tabulate(rays, offset_mm, n, alpha_per_cm)
        self._table /= rays_per_node
        self._blurred: dict[float, Singles] = {}

    def _tabulate(self, rays: Rays, offset_mm: Floats, n: Floats, alpha_per_cm: Floats) -> None:
        """The table holds the part's symbol less that of free air, so it is zero far out."""
        angles, nodes, columns = self._table.shape
        wavenumber, waist_mm = self._wavenumbers.mean(), self._waist_mm
        leaving = rays.exit_mm * np.conj(rays.exit_direction)
        path_mm = np.einsum("rl,l", rays.length_mm, n) - leaving.real
        path_mm += (rays.entry_mm * np.conj(rays.direction)).real
        turn = np.angle(rays.exit_direction * np.conj(rays.direction))
        shift_mm = -leaving.imag - offset_mm.ravel()
        # Shift and turn in units of the beam's own spread: coupling falls as exp(-stray^2).
        stray = np.array(
            [shift_mm / waist_mm / np.sqrt(2), wavenumber * waist_mm * turn / np.sqrt(8)]
        )
        tear = _tear(np.vstack([stray, wavenumber * path_mm / 2]), offset_mm.shape)
        tear *= waist_mm / (offset_mm[0, 1] - offset_mm[0, 0]) / 2

        met, far = rays.hit_count > 0, (stray**2).sum(0) / STRAY_LIMIT
        kept = np.flatnonzero(
            ~rays.trapped & (far < 2) & (np.abs(turn) < 1.5) & (met | (tear > 1e-6))
        )
        lengths, turn, far = rays.length_mm[kept], turn[kept], far[kept]
        passed = np.sqrt(rays.transmission[kept]) * np.exp(
            -np.einsum("rl,l", lengths, alpha_per_cm) / (2 * MM_PER_CM) - far * far * far
        )
        reflected = rays.reflected[kept]
        amplitude = passed * ~reflected * np.sqrt(np.clip(2 + rays.transfer_trace[kept], 0, 36)) / 2
        middle_mm = (offset_mm.ravel() + shift_mm / 2)[kept] / np.cos(turn / 2)
        delay_mm = path_mm[kept] - 2 * middle_mm * np.sin(turn / 2)

        values, fields = np.zeros((len(kept), columns), np.float32), 2 * len(self._wavenumbers)
        phase = np.multiply.outer(delay_mm, -self._wavenumbers).astype(np.float32)
        values[:, 0:fields:2], values[:, 1:fields:2] = np.cos(phase), np.sin(phase)
        sums = values[:, fields:]
        sums[:, SHARE], sums[:, DELAY] = 1, path_mm[kept]
        sums[:, FIRST_LENGTH : FIRST_LENGTH + self._labels] = lengths
        values *= amplitude.astype(np.float32)[:, None]
        sums[:, EDGE] = passed * (tear[kept] + reflected)
        row = np.arange(len(rays)) // offset_mm.shape[1]
        center = (nodes - 1) / 2
        rows = row[kept] + turn * (angles / (4 * np.pi))
        deposit(self._table, rows, center + middle_mm / self._node_mm, values)

        met[kept] = True
        shadow = np.zeros((angles, nodes, 1), np.float32)
        places = center + offset_mm.ravel()[met] / self._node_mm
        deposit(shadow, row[met].astype(float), places, np.ones((len(places), 1), np.float32))
        self._table -= shadow * self._air

    @property
    def _air(self) -> Singles:
        air = np.zeros(self._table.shape[2], np.float32)
        air[: 2 * len(self._wavenumbers) + SHARE + 1 : 2] = 1
        return air

    def s21(self, angle_deg: ArrayLike, offset_mm: ArrayLike) -> NDArray[np.complex64]:
        """[..., frequency], for angles and offsets that are broadcast together."""
        angle_deg, offset_mm = np.broadcast_arrays(angle_deg, offset_mm)
        sums = self._sums(angle_deg.ravel(), offset_mm.ravel(), self._waist_mm)
        fields = sums[:, : 2 * len(self._wavenumbers)].copy().view(np.complex64)
        return fields.reshape(*angle_deg.shape, len(self._wavenumbers))

    def beams(self, angle_deg: Floats, offset_mm: Floats, *, widening: float = 1.0) -> Beams:
        """For evenly spaced frequencies. `widening` scales the waist, by a few percent at most."""
        sums = self._sums(angle_deg, offset_mm, self._waist_mm * widening).astype(float)
        count, spacing = len(self._wavenumbers), self._wavenumbers[1] - self._wavenumbers[0]
        fields: Complexes = sums[:, : 2 * count].copy().view(complex)
        tau = np.einsum("bf,bf->b", sums[:, : 2 * count], sums[:, : 2 * count]) / count + 1e-12
        sums = sums[:, 2 * count :]
        share = np.maximum(sums[:, SHARE], 1e-6)
        phase, peak = np.empty((2, len(tau)))
        turns = np.exp(1j * np.pi * np.arange(2 * count) / count)
        strongest_arrivals(fields, turns, phase, peak)
        # So few frequencies give the delay only up to a period; the rays' mean path settles it.
        d_mm, period_mm = -phase / spacing, 2 * np.pi / spacing
        d_mm += period_mm * np.round((sums[:, DELAY] / share - d_mm) / period_mm)
        return Beams(
            tau=tau,
            d_mm=d_mm,
            length_mm=sums[:, FIRST_LENGTH : FIRST_LENGTH + self._labels] / share[:, None],
            edge_share=sums[:, EDGE] / np.sqrt(tau),
            late_share=np.maximum(1 - peak / (count**2 * tau), 0),
        )

    def _sums(self, angle_deg: ArrayLike, offset_mm: ArrayLike, waist_mm: float) -> Singles:
        angle_rad = np.radians(np.asarray(angle_deg, float) % 360)
        offset_nodes = np.asarray(offset_mm, float) / self._node_mm
        table = self._blurred_for(waist_mm)
        step, columns = 2 * np.pi / len(table), table.shape[2]
        wavenumbers = np.full(columns, self._wavenumbers.mean())
        wavenumbers[: 2 * len(self._wavenumbers)] = np.repeat(self._wavenumbers, 2)
        # Sharing a ray between two angles has already spread it a little.
        spread = np.sqrt(np.maximum((wavenumbers * waist_mm) ** -2.0 - step**2 / 6, step**2 / 4))
        rows = 2 * int(np.arcsin(min(3.7 * spread.max(), 0.98)) / step) + 3
        sums = np.tile(self._air, (len(angle_rad), 1))

        def gather_chunk(first: int, last: int) -> None:
            some, scratch = slice(first, last), np.empty((rows, columns), np.float32)
            gather(
                table,
                spread,
                angle_rad[some],
                offset_nodes[some],
                scratch,
                np.empty(rows),
                sums[some],
            )

        in_chunks(gather_chunk, len(sums), 4096)
        return sums

    def _blurred_for(self, waist_mm: float) -> Singles:
        if waist_mm not in self._blurred:
            # The deposit and the spline supply 1/6 and 1/4 of a node's square.
            variance = (waist_mm / 2 / self._node_mm) ** 2 - 1 / 6 - 1 / 4
            taps = np.exp(-(np.arange(-TAIL_NODES, TAIL_NODES + 1) ** 2) / (2 * variance))
            angles, nodes, columns = self._table.shape
            blurred = np.zeros((angles, (nodes - 2 * TAIL_NODES) * columns), np.float32)
            blur_offsets(self._table.reshape(angles, -1), taps / taps.sum(), blurred)
            self._blurred[waist_mm] = blurred.reshape(angles, -1, columns)
        return self._blurred[waist_mm]


def _tear(quantities: Floats, shape: tuple[int, ...]) -> Floats:
    """From 0 where a ray lies smoothly between its neighbours to 1 where they part at an edge."""
    bends = np.diff(quantities.reshape(-1, *shape), 2)
    tear: Floats = np.pad(np.minimum((bends**2).sum(0), 1), ((0, 0), (1, 1))).ravel()
    return tear
