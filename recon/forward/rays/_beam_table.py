"""The signal between two antennas, as a coherent sum over thin rays.

Each ray stands at the line (phi, p) halfway between the one it comes in on and the one it leaves
on. To the accuracy of geometrical optics that gives the Weyl symbol of the part,

    T(phi, p) = sum over rays of  A exp(i k d) Z(D),    D = d + sum of L (1 / n - n),

with the ray's amplitude A, its delay d, and its length L in each region. D is how far the part
moves the focus along the rotation axis: -L (1 - 1 / n) for a slab. With the transmitter's and the
receiver's patterns t and r, and the wavenumbers a across the beam and b along the axis,

    Z(D) = integral over b of  t conj(r) exp(i D (sqrt(k^2 - b^2) - k)),    over the same in air.

T^(phi, q) is the Fourier transform of T over p. It turns a plane wave by 2 h, where q = 2 k sin h.
The beam (phi, s) then gives the integral over q and the tilt u,

    S = integral of  T^(phi - u, q) t(k sin(u - h)) conj(r(k sin(u + h)))
                     cos(u - h) cos(u + h) exp(i q s cos u),    over the same in air,

and S21 is the conjugate of S. That is exact for any displacement, tilt or defocus and for a knife
edge. But for cos u it is a convolution, so one tracing and a few FFTs serve all beams.
"""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..._common import GOLDEN, MM_PER_CM, Complexes, Floats, InputError
from ...geometry import Part
from ...kernels import in_chunks
from ...measurement import TERMS
from ._coupling import HIGHEST_POWER, Coupling
from ._echoes import hann_window
from ._fringe import round_sides
from ._model import Estimate
from ._pencils import find_pencils
from ._phase_space import Fields, deposit, interpolate, strongest_arrivals
from ._wall_modes import WallModes

MAX_TABLE_VALUES = 50_000_000
PHASE_PER_RAY = 2.2
"""In radians. It puts rays close enough that their sum does not alias."""
SIZE, PATH, SOLID, EDGE, BESIDE = range(5)
"""The first real columns: sums of |amplitude|, of it times the path and the length in solids, and
of the amplitude at edges and beside the part."""
MEANS = 3
"""The complex columns that those fill. The field at each frequency follows."""


@dataclass(frozen=True, eq=False)
class Beams:
    tau: Floats
    d_mm: Floats
    solid_mm: Floats
    """The mean length of the beam's rays in anything but air."""
    edge_share: Floats
    """The amplitude that passes corners and other edges, over that received."""
    beside_share: Floats
    """The amplitude that passes beside the part, over that received."""
    late_share: Floats
    """The share of the power that is not in the strongest arrival."""


class BeamTable:
    """The caller may run through `stages` ahead of the first use, a few milliseconds at a time."""

    def __init__(
        self, part: Part, estimate: Estimate, coupling: Coupling, *, echoes: bool = True
    ) -> None:
        self._with_echoes = echoes
        self._part, self._estimate, self._coupling = part, estimate, coupling
        _check_size(part, coupling)
        count = len(coupling.wavenumbers)
        self._probed = [count // 4, count - 1 - count // 4]
        self._air = np.zeros(MEANS + count, np.complex64)
        self._air.view(np.float32)[[SIZE, BESIDE]] = self._air[MEANS:] = 1
        self.stages = self._tabulate()

    def _tabulate(self) -> Iterator[None]:
        """The table holds the part's symbol less that of free air, so it is zero far out."""
        coupling, estimate = self._coupling, self._estimate
        lattice, beam, k = coupling.lattice, coupling.beam, float(coupling.wavenumbers.mean())
        radius_mm = estimate.radius_mm(self._part)
        self._rays_per_node = np.ceil(
            lattice.node_mm / min(PHASE_PER_RAY / k, self._part.radius_mm / 30)
        )
        pitch_mm = lattice.node_mm / self._rays_per_node
        half = int(radius_mm / pitch_mm) + 2
        # Staggered offsets keep the sampling errors at edges from adding up over the angles.
        row: Floats = np.arange(lattice.angles, dtype=float)[:, None]
        offset_mm = (np.arange(-half, half) + (row + 1) * GOLDEN % 1) * pitch_mm
        self._rays = rays = estimate.trace(
            self._part, row * (360 / lattice.angles), offset_mm, beam.polarization
        )
        yield
        self._pencils = pencils = find_pencils(
            rays, offset_mm, estimate.n, estimate.alpha_per_cm, k, beam.waist_mm
        )
        if not self._with_echoes:
            silent = replace(pencils.echoes, strength=0 * pencils.echoes.strength)
            self._pencils = pencils = replace(pencils, echoes=silent)
        self._rows = pencils.rays // (2 * half) + pencils.turn_rad * (lattice.angles / (4 * np.pi))
        yield
        values = self._values()
        yield
        stopped = pencils.stopped
        shadow = self._deposited(
            (stopped // (2 * half)).astype(float),
            offset_mm.ravel()[stopped],
            np.ones((len(stopped), 1), np.complex64),
        )
        table = self._deposited(self._rows, pencils.middle_mm, values) - shadow * self._air
        rows, lines_mm, added = round_sides(self._part, estimate.n, beam, rays, offset_mm)
        fringes = added.astype(np.complex64)[:, None]
        table[..., BESIDE // 2 :] += self._deposited(rows.astype(float), lines_mm, fringes)
        self._probed_fields = values[:, MEANS:][:, self._probed]
        yield
        self._spectrum = fft.fft2(table, axes=(0, 1))
        filters = coupling.filters
        yield
        kinds = np.arange(-MEANS, len(coupling.wavenumbers)).clip(-1)
        spectra = self._spectrum * filters.take(kinds, -1)
        self._sums = np.asarray(fft.ifft2(spectra, axes=(1, 2), overwrite_x=True), np.complex64)

    def _values(self) -> Fields:
        pencils, coupling = self._pencils, self._coupling
        values = np.zeros((len(pencils.rays), len(self._air)), np.complex64)
        means, size = values.view(np.float32), pencils.amplitude
        means[:, SIZE], means[:, PATH] = size, size * pencils.path_mm
        solid = self._part.solid_labels.astype(float)
        means[:, SOLID] = size * np.einsum("rl,l", pencils.length_mm, solid)
        means[:, EDGE], means[:, BESIDE] = pencils.edge, size * (means[:, SOLID] == 0)
        values[:, MEANS:] = pencils.fields(coupling.wavenumbers)
        if not coupling.beam.is_sheet:
            values[:, MEANS:] *= coupling.defocused(pencils.defocus_mm)
        return values

    def _deposited(self, rows: Floats, offset_mm: Floats, values: Fields) -> Fields:
        lattice = self._coupling.lattice
        table = np.zeros((lattice.angles, lattice.nodes, values.shape[1]), np.complex64)
        at_nodes = lattice.nodes // 2 + offset_mm / lattice.node_mm
        deposit(table.view(np.float32), rows, at_nodes, values.view(np.float32))
        return table * np.float32(1 / self._rays_per_node)

    @property
    def echo_share(self) -> float:
        """The strength of the echoes, in the mean over the rays."""
        deque(self.stages, maxlen=0)
        return float(np.abs(self._pencils.echoes.strength).sum() / max(len(self._rows), 1))

    def s21(self, angle_deg: ArrayLike, offset_mm: ArrayLike) -> Fields:
        """[..., frequency], for angles and offsets that are broadcast together."""
        angle_deg, offset_mm = np.broadcast_arrays(angle_deg, offset_mm)
        sums = self._sums_at(angle_deg.ravel(), offset_mm.ravel())
        return sums[:, MEANS:].conj().reshape(*angle_deg.shape, -1)

    def beams(self, angle_deg: Floats, offset_mm: Floats) -> Beams:
        """For evenly spaced frequencies."""
        sums, k = self._sums_at(angle_deg, offset_mm).view(np.float32), self._coupling.wavenumbers
        count, spacing = len(k), k[1] - k[0]
        parts = sums[:, 2 * MEANS :].astype(float)
        tau = np.einsum("bf,bf->b", parts, parts) / count + 1e-12
        size = np.maximum(sums[:, SIZE], 1e-6).astype(float)
        phase, peak = np.empty((2, len(tau)))
        turns = np.exp(1j * np.pi * np.arange(2 * count) / count)
        windowed = parts * np.repeat(hann_window(count), 2)
        strongest_arrivals(windowed.view(complex), turns, phase, peak)
        # So few frequencies give the delay only up to a period; the rays' mean path settles it.
        d_mm, period_mm = phase / spacing, 2 * np.pi / spacing
        d_mm += period_mm * np.round((sums[:, PATH] / size - d_mm) / period_mm)
        return Beams(
            tau=tau,
            d_mm=d_mm,
            solid_mm=sums[:, SOLID] / size,
            edge_share=sums[:, EDGE] / np.sqrt(tau),
            beside_share=sums[:, BESIDE] / np.sqrt(tau),
            late_share=np.maximum(1 - peak / (np.einsum("bf,bf->b", windowed, parts) + 1e-12), 0),
        )

    def slopes(
        self, angle_deg: Floats, offset_mm: Floats, modes: Complexes, walls: WallModes | None
    ) -> Floats:
        """Of d and ln(1 / tau), as [channel, unknown, beam]: by n of each solid, by its alpha in
        1/cm, by each of the beam's `modes`, which are [mode, antenna, term, power], and by those
        of the `walls`.

        By Fermat's principle dS / S = (i k dn - dalpha / 2) L, with L the complex mean length. How
        n changes Fresnel's factors is left out. S is linear in either pattern, so a term of one
        changes S by the mean of that term. Two frequencies stand for the band.
        """
        coupling = self._coupling
        table, in_air = self._plain_slope_table if walls is None else self._slope_table(walls)
        sums = self._interpolated(table, coupling.mean_cosine, in_air, angle_deg, offset_mm)
        sums = sums.reshape(len(sums), 2, len(in_air) // 2).transpose(1, 2, 0)
        power = sums[:, 0].real ** 2 + sums[:, 0].imag ** 2 + np.float32(1e-12)
        means, k = sums * (sums[:, :1].conj() / power[:, None]), coupling.wavenumbers[self._probed]
        changes, solids = [], self._part.solid_labels.sum()
        for frequency, own, air in zip(self._probed, means, in_air.reshape(2, -1, 1), strict=True):
            lengths, by_n, paths = np.split(own[2 * HIGHEST_POWER + 2 :], [solids, 2 * solids])
            by_term = self._term_means(frequency, own) - self._term_means(frequency, air)
            terms = modes @ coupling.beam.powers(coupling.frequency_ghz[frequency])
            terms = np.hstack([terms[:, 0], terms[:, 1].conj()]).astype(np.complex64)
            ik, by_alpha = (
                np.complex64(1j * coupling.wavenumbers[frequency]),
                lengths / (-2 * MM_PER_CM),
            )
            changes.append(np.vstack([ik * by_n, by_alpha, terms @ by_term, ik * paths]))
        (low, high), share = changes, power[0] / power.sum(0)
        delay = (high.imag - low.imag) / (k[1] - k[0])
        return np.array([delay, -2 * (share * low.real + (1 - share) * high.real)], float)

    def _term_means(self, frequency: int, means: Fields) -> Fields:
        """[antenna x term, beam]."""
        axial = self._coupling.axial_moments(frequency, means[2 * HIGHEST_POWER + 1])
        rows = [
            means[across and antenna * HIGHEST_POWER + across] * axial[along]
            for antenna in range(2)
            for across, along in TERMS
        ]
        return np.array(rows, np.complex64)

    def slope_stages(self) -> Iterator[None]:
        """`stages`, and then what `slopes` needs."""
        yield from self.stages
        yield
        self._plain_slope_table = yield from self._slope_table_in_stages(None)

    @cached_property
    def _plain_slope_table(self) -> tuple[Fields, Fields]:
        return self._slope_table(None)

    def _slope_table(self, walls: WallModes | None) -> tuple[Fields, Fields]:
        stages = self._slope_table_in_stages(walls)
        while True:
            try:
                next(stages)
            except StopIteration as done:
                table: tuple[Fields, Fields] = done.value
                return table

    def _slope_table_in_stages(
        self, walls: WallModes | None
    ) -> Generator[None, None, tuple[Fields, Fields]]:
        """At two frequencies: the field, then that times each power of either antenna's x, times
        each of `_factors`. Also their values in air."""
        deque(self.stages, maxlen=0)
        pencils, fields = self._pencils, self._probed_fields
        filters, in_air = self._coupling.moment_filters(self._probed)
        factors = self._factors(walls)
        values = np.ascontiguousarray(fields[:, :, None] * factors)
        table = self._deposited(
            self._rows, pencils.middle_mm, values.reshape(len(values), 2 * factors.shape[2])
        )
        yield
        lengths = fft.fft2(table, axes=(0, 1)).reshape(*filters.shape[:3], -1) * filters[..., :1]
        moments = self._spectrum[..., MEANS + np.array(self._probed), None] * filters
        spectrum = np.concatenate([moments, lengths], -1).reshape(1, *table.shape[:2], -1)
        air = np.pad(in_air, ((0, 0), (0, factors.shape[2]))).astype(np.complex64)
        return fft.ifft2(spectrum, axes=(1, 2), overwrite_x=True), air.ravel()

    def _factors(self, walls: WallModes | None) -> Fields:
        """[ray, frequency, factor]: the defocus, the length in each solid, and the path that is
        added by each solid's n and by each mode of the walls.

        By Fermat's principle a hit adds its move times n1 cos1 - n2 cos2.
        """
        pencils, hits, solid = self._pencils, self._rays.hits, self._part.solid_labels
        echoes, near = pencils.echoes, hits[pencils.echoes.legs]
        paths = lengths = pencils.length_mm[:, solid]
        # Half of what each unknown adds to an echo's round trip.
        trips = near["leg_mm"][:, None] * (near["label"][:, None] == np.flatnonzero(solid))
        if walls is not None:
            moves, first = walls.moves_at(self._rays), self._rays.first_hit
            summed = np.cumsum(moves * hits["kick"][:, None], 0, float)
            summed = np.vstack([np.zeros(moves.shape[1]), summed])
            paths = np.c_[paths, summed[first[pencils.rays + 1]] - summed[first[pencils.rays]]]
            way = (hits["point_mm"][echoes.legs + 1] - near["point_mm"]) / near["leg_mm"]
            across = self._estimate.n[near["label"]] * (way / near["normal"]).real
            trips = np.c_[trips, across[:, None] * (moves[echoes.legs + 1] - moves[echoes.legs])]
        factors = (
            np.c_[pencils.defocus_mm, lengths, paths].astype(np.complex64)[:, None].repeat(2, 1)
        )
        per_delay = echoes.path_per_delay(self._coupling.wavenumbers, self._probed)
        echoed = np.add.reduceat(2 * trips[:, None] * per_delay[..., None], echoes.first)
        factors[echoes.owners, :, 1 + lengths.shape[1] :] += echoed
        return np.asarray(factors)

    def _sums_at(self, angle_deg: ArrayLike, offset_mm: ArrayLike) -> Fields:
        deque(self.stages, maxlen=0)
        cosines = self._coupling.cosines
        return self._interpolated(self._sums, cosines, self._air, angle_deg, offset_mm)

    def _interpolated(
        self,
        tables: Fields,
        cosines: Floats,
        air: Fields,
        angle_deg: ArrayLike,
        offset_mm: ArrayLike,
    ) -> Fields:
        lattice, reals = self._coupling.lattice, np.ascontiguousarray(tables).view(np.float32)
        rows = np.asarray(angle_deg, float) % 360 * (lattice.angles / 360)
        nodes, sums = np.asarray(offset_mm, float) / lattice.node_mm, np.tile(air, (len(rows), 1))

        def chunk(first: int, last: int) -> None:
            some = slice(first, last)
            interpolate(reals, cosines, rows[some], nodes[some], sums[some].view(np.float32))

        in_chunks(chunk, len(sums), 8192)
        return sums


def _check_size(part: Part, coupling: Coupling) -> None:
    beam, lattice, radius_mm = coupling.beam, coupling.lattice, part.radius_mm
    rays = 2 * radius_mm * coupling.wavenumbers.mean() / PHASE_PER_RAY
    if lattice.angles * max(lattice.nodes, rays) * (24 + 4 * len(part.regions)) > MAX_TABLE_VALUES:
        raise InputError(
            f"beam_waist_mm: a beam of {beam.waist_mm:.3g} mm on a part of radius "
            f"{radius_mm:.3g} mm, at a wavelength of {beam.wavelength_mm:.3g} mm, is past the beam "
            "model's limit; check the units of the drawing and the waist"
        )
