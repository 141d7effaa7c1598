"""A Gaussian beam and one matched detector, as a coherent sum over thin rays.

Each ray stands at the line halfway between the one it comes in on and the one it leaves on. That
gives the Weyl symbol of the part, to the accuracy of geometrical beam, and S21 is its mean under
the beam's Wigner function: a Gaussian in offset and tilt. The sum is exact for any displacement,
tilt or defocus and for a knife edge, and one tracing serves all beams.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._common import GOLDEN, LIGHT_SPEED_MM_GHZ, MM_PER_CM, Floats, InputError
from ...geometry import Part
from ...kernels import in_chunks
from ...measurement import Polarization
from ._pencils import Pencils, find_pencils
from ._phase_space import Singles, blur_offsets, deposit, gather, strongest_arrivals
from ._trace import trace

MAX_TABLE_VALUES = 50_000_000
NODES_PER_WAIST = 4
ANGLES_PER_WAIST_RADIAN = 14
PHASE_PER_RAY = 2.2
"""These put rays close enough, in angle and offset, that their sum does not alias."""
TAIL_NODES = 8
SIMD_COLUMNS = 8
SIZE, PATH, SOLID, EDGE, BESIDE = range(5)
"""The table's first columns: sums of |amplitude|, of it times the path and the length in solids,
and of the amplitude at edges and beside the part. Complex pairs follow: the field at each
frequency, then at two of them the field times the length in each region."""
FIELDS = 6


@dataclass(frozen=True, eq=False)
class Beams:
    tau: Floats
    d_mm: Floats
    slopes: Floats
    """Of d and of ln(1 / tau), by n and by alpha in 1/cm: [2, 2, region, beam]."""
    solid_mm: Floats
    """The mean length of the beam's rays in anything but air."""
    edge_share: Floats
    """The amplitude that passes corners and other edges, over that received."""
    beside_share: Floats
    """The amplitude that passes beside the part, over that received."""
    late_share: Floats
    """The share of the power that is not in the strongest arrival."""


class BeamTable:
    """`n` and `alpha_per_cm` are by label, from 0 for the air outside.

    The caller may run through `stages` ahead of the first use, a few milliseconds at a time.
    """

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
        self._wavenumbers = k = 2 * np.pi * np.asarray(frequency_ghz, float) / LIGHT_SPEED_MM_GHZ
        self._waist_mm, self._node_mm = beam_waist_mm, beam_waist_mm / NODES_PER_WAIST
        self._probed = [len(k) // 4, len(k) - 1 - len(k) // 4]
        self._fields = slice(FIELDS, FIELDS + 2 * len(k))
        self._lengths = slice(self._fields.stop, self._fields.stop + 4 * len(part.regions))
        columns = -SIMD_COLUMNS * (-self._lengths.stop // SIMD_COLUMNS)
        self._air = np.zeros(columns, np.float32)
        self._air[[SIZE, BESIDE]] = self._air[self._fields][::2] = 1

        self._blurred: dict[float, Singles] = {}
        self.stages = self._tabulate(part, n, alpha_per_cm, polarization)

    def _tabulate(
        self, part: Part, n: Floats, alpha_per_cm: Floats, polarization: Polarization
    ) -> Iterator[None]:
        """The table holds the part's symbol less that of free air, so it is zero far out."""
        k, radius_mm = float(self._wavenumbers.mean()), part.radius_mm
        angles = int(max(ANGLES_PER_WAIST_RADIAN * k * self._waist_mm, 90))
        rays_per_node = int(np.ceil(self._node_mm / min(PHASE_PER_RAY / k, radius_mm / 30)))
        pitch_mm = self._node_mm / rays_per_node
        half = int(radius_mm / pitch_mm) + 2
        nodes = 2 * (half // rays_per_node + 2 * TAIL_NODES + 3) + 1
        if angles * max(nodes, 2 * half) * len(self._air) > MAX_TABLE_VALUES:
            raise InputError(
                f"beam_waist_mm: a beam of {self._waist_mm:.3g} mm on a part of radius "
                f"{radius_mm:.3g} mm, at a wavelength of {2 * np.pi / k:.3g} mm, is past the beam "
                "model's limit; check the units of the drawing and the waist"
            )
        # Staggered offsets keep the sampling errors at edges from adding up over the angles.
        row = np.arange(angles)[:, None]
        offset_mm = (np.arange(-half, half) + (row + 1) * GOLDEN % 1) * pitch_mm
        rays = trace(part, n, row * (360 / angles), offset_mm, polarization=polarization)
        yield
        pencils = find_pencils(rays, offset_mm, n, alpha_per_cm, k, self._waist_mm)
        yield
        values = self._values(pencils, part.solid_labels[1:])
        yield
        self._table = np.zeros((angles, nodes, len(self._air)), np.float32)
        rows = pencils.rays // (2 * half) + pencils.turn_rad * (angles / (4 * np.pi))
        deposit(self._table, rows, nodes // 2 + pencils.middle_mm / self._node_mm, values)
        shadow, stopped = np.zeros((angles, nodes, 1), np.float32), pencils.stopped
        places = nodes // 2 + offset_mm.ravel()[stopped] / self._node_mm
        rows = (stopped // (2 * half)).astype(float)
        deposit(shadow, rows, places, np.ones((len(places), 1), np.float32))
        self._table -= shadow * self._air
        self._table /= rays_per_node
        self._blurred_for(self._waist_mm)

    def _values(self, pencils: Pencils, solid: NDArray[np.bool_]) -> Singles:
        values = np.zeros((len(pencils.rays), len(self._air)), np.float32)
        lengths, size = pencils.length_mm[:, 1:], pencils.amplitude
        values[:, SIZE], values[:, PATH] = size, size * pencils.path_mm
        values[:, SOLID] = size * np.einsum("rl,l", lengths, solid.astype(float))
        values[:, EDGE], values[:, BESIDE] = pencils.edge, size * (values[:, SOLID] == 0)
        fields = pencils.fields(self._wavenumbers)
        values[:, self._fields] = fields.view(np.float32)
        probed = np.ascontiguousarray(fields[:, self._probed]).view(np.float32)
        products = np.einsum("rl,rf->rlf", lengths.astype(np.float32), probed)
        values[:, self._lengths] = products.reshape(len(values), 4 * len(solid))
        return values

    def s21(self, angle_deg: ArrayLike, offset_mm: ArrayLike) -> NDArray[np.complex64]:
        """[..., frequency], for angles and offsets that are broadcast together."""
        angle_deg, offset_mm = np.broadcast_arrays(angle_deg, offset_mm)
        sums = self._sums(angle_deg.ravel(), offset_mm.ravel(), self._waist_mm)
        fields = sums[:, self._fields].copy().view(np.complex64)
        return fields.reshape(*angle_deg.shape, len(self._wavenumbers))

    def beams(self, angle_deg: Floats, offset_mm: Floats, *, widening: float = 1.0) -> Beams:
        """For evenly spaced frequencies. `widening` scales the waist, by a few percent at most."""
        sums = self._sums(angle_deg, offset_mm, self._waist_mm * widening)
        count, spacing = len(self._wavenumbers), self._wavenumbers[1] - self._wavenumbers[0]
        parts = sums[:, self._fields].astype(float)
        tau = np.einsum("bf,bf->b", parts, parts) / count + 1e-12
        size = np.maximum(sums[:, SIZE], 1e-6).astype(float)
        phase, peak = np.empty((2, len(tau)))
        turns = np.exp(1j * np.pi * np.arange(2 * count) / count)
        # d is read under a Hann window, as it is from measured sweeps.
        window = np.repeat(np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2, 2)
        windowed = parts * (window / window[::2].sum())
        strongest_arrivals(windowed.view(complex), turns, phase, peak)
        # So few frequencies give the delay only up to a period; the rays' mean path settles it.
        d_mm, period_mm = -phase / spacing, 2 * np.pi / spacing
        d_mm += period_mm * np.round((sums[:, PATH] / size - d_mm) / period_mm)
        return Beams(
            tau=tau,
            d_mm=d_mm,
            slopes=self._slopes(sums.view(np.complex64).T),
            solid_mm=sums[:, SOLID] / size,
            edge_share=sums[:, EDGE] / np.sqrt(tau),
            beside_share=sums[:, BESIDE] / np.sqrt(tau),
            late_share=np.maximum(1 - peak / (np.einsum("bf,bf->b", windowed, parts) + 1e-12), 0),
        )

    def _slopes(self, sums: NDArray[np.complex64]) -> Floats:
        """By Fermat's principle dS / S = -(i k dn + dalpha / 2) L, with L the complex mean length.

        How n changes Fresnel's factors is left out.
        """
        low, high = self._wavenumbers[self._probed]
        fields = sums[FIELDS // 2 + np.array(self._probed)]
        weighted = sums[self._lengths.start // 2 : self._lengths.stop // 2]
        power = fields.real**2 + fields.imag**2 + np.float32(1e-12)
        at_low, at_high = (weighted[at::2] * (fields[at].conj() / power[at]) for at in (0, 1))
        share = power[0] / power.sum(0)
        slopes = np.empty((2, 2, *at_low.shape))
        slopes[0, 0] = (high * at_high.real - low * at_low.real) / (high - low)
        slopes[0, 1] = (at_high.imag - at_low.imag) / (2 * MM_PER_CM * (high - low))
        slopes[1, 0] = -2 * (share * low * at_low.imag + (1 - share) * high * at_high.imag)
        slopes[1, 1] = (share * at_low.real + (1 - share) * at_high.real) / MM_PER_CM
        return slopes

    def _sums(self, angle_deg: ArrayLike, offset_mm: ArrayLike, waist_mm: float) -> Singles:
        deque(self.stages, maxlen=0)
        angle_rad = np.radians(np.asarray(angle_deg, float) % 360)
        offset_nodes = np.asarray(offset_mm, float) / self._node_mm
        table = self._blurred_for(waist_mm)
        step, columns = 2 * np.pi / len(table), table.shape[2]
        # The spread of tilts at each frequency, then at the band's middle.
        wavenumbers = np.append(self._wavenumbers, self._wavenumbers.mean())
        spread = np.sqrt(np.maximum((wavenumbers * waist_mm) ** -2.0 - step**2 / 6, step**2 / 4))
        kinds = np.full(columns, len(self._wavenumbers))
        kinds[self._fields] = np.arange(2 * len(self._wavenumbers)) // 2
        kinds[self._lengths] = np.resize(np.repeat(self._probed, 2), len(kinds[self._lengths]))
        rows = 2 * int(np.arcsin(min(3.7 * spread.max(), 0.98)) / step) + 3
        sums = np.tile(self._air, (len(angle_rad), 1))

        def gather_chunk(first: int, last: int) -> None:
            some = slice(first, last)
            scratch = np.empty((rows, columns), np.float32), np.empty((len(spread) + 1, rows))
            gather(table, spread, kinds, angle_rad[some], offset_nodes[some], *scratch, sums[some])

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
