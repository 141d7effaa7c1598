"""What each thin ray adds to a beam: its amplitude and phase, and the line at which it stands."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._common import MM_PER_CM, Floats, Ints
from ._echoes import Echoes, find_echoes
from ._trace import Rays

STRAY_LIMIT = 18.0
"""Rays that would couple to the detector with less than exp(-this) only add sampling noise."""
MAX_TURN_RAD = 1.5
REFLECTED_SHARE, REFLECTED_SHIFT_RAD = 0.8, 2.2
"""What glances off a bore also grazes the part, where it tunnels in from farther out than rays
come. This share of it arrives, moved outwards by this over the wavenumber. Tuned on six tubes."""
REFLECTED_EDGE, ECHO_EDGE = 2.0, 10.0
"""How much a totally reflected ray and a stray echo spoil a beam, beside an edge."""


@dataclass(frozen=True, eq=False)
class Pencils:
    stopped: Ints
    """The rays that do not count as free air."""
    rays: Ints
    """Those of them that may reach a detector. The other fields are theirs."""
    turn_rad: Floats
    middle_mm: Floats
    """The offset of the line halfway between the incoming and the outgoing one."""
    path_mm: Floats
    """The optical path between the points nearest to the axis."""
    delay_mm: Floats
    """The same, to the line at which the ray stands."""
    defocus_mm: Floats
    """How far the part moves the focus along the rotation axis."""
    length_mm: Floats
    amplitude: Floats
    phase_rad: Floats
    """What is the same at all frequencies."""
    edge: Floats
    """The amplitude in what is modelled badly: edges, total reflection, echoes."""
    echoes: Echoes

    def fields(self, wavenumbers: Floats) -> NDArray[np.complex64]:
        """[ray, wavenumber]."""
        phase = np.multiply.outer(self.delay_mm.astype(np.float32), wavenumbers.astype(np.float32))
        phase += self.phase_rad.astype(np.float32)[:, None]
        size, fields = (
            self.amplitude.astype(np.float32)[:, None],
            np.empty(phase.shape, np.complex64),
        )
        fields.real, fields.imag = size * np.cos(phase), size * np.sin(phase)
        fields[self.echoes.owners] *= self.echoes.factors(wavenumbers)
        return fields


def find_pencils(
    rays: Rays, offset_mm: Floats, n: Floats, alpha_per_cm: Floats, k: float, waist_mm: float
) -> Pencils:
    """For rays traced at the evenly spaced `offset_mm[angle, offset]`."""
    leaving = rays.exit_mm * np.conj(rays.exit_direction)
    path_mm = np.einsum("rl,l", rays.length_mm, n) - leaving.real
    path_mm += (rays.entry_mm * np.conj(rays.direction)).real
    turn = np.angle(rays.exit_direction * np.conj(rays.direction))
    shift_mm = -leaving.imag - offset_mm.ravel()
    # Shift and turn in units of the beam's own spread: coupling falls as exp(-stray^2).
    stray = np.array([shift_mm / (np.sqrt(2) * waist_mm), turn * (k * waist_mm / np.sqrt(8))])
    discontinuity = _discontinuity(np.vstack([stray, k * path_mm / 2]), offset_mm.shape)
    discontinuity *= waist_mm / (offset_mm[0, 1] - offset_mm[0, 0]) / 2

    stopped, far = (rays.hit_count > 0) | (discontinuity > 1e-6), (stray**2).sum(0) / STRAY_LIMIT
    kept = np.flatnonzero(stopped & ~rays.trapped & (far < 2) & (np.abs(turn) < MAX_TURN_RAD))
    lengths, reflected = rays.length_mm.take(kept, 0), rays.reflected[kept]
    turn, far = turn[kept], far[kept]
    absorbed = np.einsum("rl,l", lengths, alpha_per_cm) / MM_PER_CM
    passed = np.sqrt(rays.transmission[kept]) * np.exp(-absorbed / 2 - far * far * far)
    spreading = np.sqrt(np.clip(2 + rays.transfer_trace[kept], 0, 36)) / (2 * np.cos(turn / 2))
    echoes = find_echoes(rays, kept, n, alpha_per_cm, k, waist_mm)
    middle_mm = (offset_mm.ravel() + shift_mm / 2)[kept] / np.cos(turn / 2)
    delay_mm = path_mm[kept] - 2 * middle_mm * np.sin(turn / 2)
    return Pencils(
        stopped=np.flatnonzero(stopped),
        rays=kept,
        turn_rad=turn,
        middle_mm=middle_mm + REFLECTED_SHIFT_RAD / k * _side_of_mirror(rays)[kept],
        path_mm=path_mm[kept],
        delay_mm=delay_mm,
        defocus_mm=delay_mm + np.einsum("rl,l", lengths, 1 / n - n),
        length_mm=lengths,
        amplitude=passed * np.where(reflected, REFLECTED_SHARE * spreading.clip(max=1), spreading),
        # As for the Debye series of a tube, a ray that glances off the bore gains a quarter turn.
        phase_rad=np.pi / 2 * reflected - rays.reflection_rad[kept],
        edge=passed
        * (discontinuity[kept] + REFLECTED_EDGE * reflected + ECHO_EDGE * echoes.unsure),
        echoes=echoes,
    )


def _side_of_mirror(rays: Rays) -> Floats:
    """1 for a ray that a total reflection throws towards larger offsets, -1 for smaller, or 0."""
    total = np.flatnonzero(rays.hits["reflection"] == 0)
    ray = np.searchsorted(rays.first_hit, total, side="right") - 1
    thrown = (rays.hits["normal"][total] / rays.direction[ray]).imag
    return np.asarray(np.sign(np.bincount(ray, thrown, len(rays))) * rays.reflected)


def _discontinuity(quantities: Floats, shape: tuple[int, ...]) -> Floats:
    """From 0 where a ray lies smoothly between its neighbours to 1 where they part at an edge."""
    bends = np.diff(quantities.reshape(-1, *shape), 2)
    discontinuity: Floats = np.pad(np.minimum((bends**2).sum(0), 1), ((0, 0), (1, 1))).ravel()
    return discontinuity
