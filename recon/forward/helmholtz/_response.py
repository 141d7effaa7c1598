"""A part under a scan's beams at one frequency: the signal, its derivatives, and the fields."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

import numpy as np
from scipy.sparse import csr_array

from ..._common import Complexes, Floats, Ints
from ...measurement import Beam
from ._arrays import Waves
from ._illumination import Illumination, illuminations
from ._media import Media
from ._mesh import Mesh
from ._scatterers import LocalFields, local_harmonics
from ._solver import Solution, solve

DERIVATIVE_SHARE = 0.9
"""Derivatives by the part take the strongest axial wavenumbers, up to this share of the power."""
POINTS_AT_ONCE = 2000
LOCAL_FIELDS_KEPT = 10


def solutions_for(
    mesh: Mesh,
    wavenumbers: Complexes,
    beam: Beam,
    axial_per_mm: Floats,
    count: int,
    *,
    coupled: bool = True,
    couplings: Sequence[Waves] = (),
) -> list[Solution]:
    """`couplings`, if any, are one for each axial wavenumber, and set the number of directions."""
    parallel, count = beam.polarization == "parallel", len(couplings[0]) if couplings else count
    return [
        solve(mesh, Media(wavenumbers, b, parallel), count, coupled=coupled, coupling=coupling)
        for b, coupling in zip_longest(axial_per_mm, couplings)
    ]


@dataclass(frozen=True, eq=False)
class Response:
    """Signals are [angle, offset]. `solutions` and `lights` are by axial wavenumber."""

    beam: Beam
    solutions: list[Solution]
    lights: list[Illumination]
    kept: dict[int, Waves] = field(default_factory=dict)
    """For whoever derives something costly from it, to live as long as it does."""
    _local: dict[tuple[int, complex, float], LocalFields] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        solutions: list[Solution],
        rule: tuple[Floats, Floats],
        beam: Beam,
        frequency_ghz: float,
        angle_deg: Floats,
        offset_mm: Floats,
    ) -> "Response":
        count = len(solutions[0].direction)
        return cls(
            beam, solutions, illuminations(beam, frequency_ghz, angle_deg, offset_mm, rule, count)
        )

    @property
    def mesh(self) -> Mesh:
        return self.solutions[0].mesh

    @property
    def rule(self) -> tuple[Floats, Floats]:
        axial = [each.axial_per_mm for each in self.lights]
        return np.array(axial), np.array([each.axial_weight for each in self.lights])

    @property
    def couplings(self) -> list[Waves]:
        return [each.coupling for each in self.solutions if each.coupling is not None]

    @property
    def pairs(self) -> list[tuple[Solution, Illumination]]:
        return list(zip(self.solutions, self.lights, strict=True))

    @property
    def signal(self) -> Waves:
        return 1 + self._sums[0]

    @property
    def by_offset(self) -> Waves:
        return self._sums[1]

    @property
    def by_pattern(self) -> Waves:
        """By the real and the imaginary part of each term of each antenna: [angle, offset, 32]."""
        scattered, _, by_terms = self._sums
        mean = sum(
            np.einsum("aw,awt->at", light.empty, self._terms(light)) for light in self.lights
        )
        by_terms = by_terms - scattered[..., None, None] * np.asarray(mean)[:, None, None]
        # The receiver's pattern enters as its conjugate.
        parts = np.array([[1, 1j], [1, -1j]])[:, None]
        return np.asarray(by_terms[..., None] * parts, np.complex64).reshape(*scattered.shape, -1)

    @cached_property
    def _sums(self) -> tuple[Waves, Waves, Waves]:
        """The scattered signal, its slope, and its moments [..., antenna, term]."""
        moments = []
        for solution, light in self.pairs:
            across = light.across[..., None]
            factors = np.concatenate([across**0, across, self._terms(light)], -1)
            waves = light.by_wave(solution.scattering)
            moments.append([each @ factors.astype(np.complex64) for each in waves])
        sent, heard = np.sum(moments, axis=0)
        by_terms = np.stack([sent[..., 2:], heard[..., 2:]], -2)
        return sent[..., 0], 1j * (heard[..., 1] - sent[..., 1]), by_terms

    def _terms(self, light: Illumination) -> Floats:
        return self.beam.terms(light.across, light.axial_per_mm)

    @cached_property
    def _strongest(self) -> tuple[list[tuple[Solution, Illumination]], np.complex64]:
        """The pairs that derivatives use, and what makes up for the others."""
        shares = np.cumsum([light.empty[0].sum() for light in self.lights])
        last = int(np.argmax(np.abs(shares) >= DERIVATIVE_SHARE))
        return self.pairs[: last + 1], np.complex64(1 / shares[last])

    def by_wavenumber(self, label: int) -> Waves:
        pairs, factor = self._strongest
        each = [light.received(own.scattering_per_wavenumber(label)) for own, light in pairs]
        return np.asarray(factor * np.sum(each, axis=0))

    def by_walls(self, moves: Floats, *, opening: bool = False) -> Waves:
        """[angle, offset, parameter], for `moves` [node, parameter] along the normals.

        With `opening`, they are the widths of gaps.
        """
        pairs, factor = self._strongest
        columns = factor * moves.astype(np.complex64)
        terms = [
            light.products(*term)
            for own, light in pairs
            for term in own.wall_terms(opening=opening)
        ]
        return np.array([total @ columns for total in _added(terms)])

    def by_area(self, points: Complexes, weights: Waves | csr_array) -> Waves:
        """[angle, offset, column]: sums of both fields' product, with `weights` [point, column]."""
        pairs, factor = self._strongest
        total = np.zeros((*self.signal.shape, weights.shape[1]), np.complex64)
        for first in range(0, len(points), POINTS_AT_ONCE):
            chunk = slice(first, first + POINTS_AT_ONCE)
            terms = [light.products(own.field_at(points[chunk])) for own, light in pairs]
            own_weights = weights[chunk]
            total += np.array([product @ own_weights for product in _added(terms)])
        return total * factor

    def local_fields(self, host: int, center: complex, radius_mm: float) -> LocalFields:
        """The last few are kept, since a fit asks for the same again and again."""
        key = host, center, radius_mm
        if key not in self._local:
            if len(self._local) >= LOCAL_FIELDS_KEPT:
                del self._local[next(iter(self._local))]
            fields = [light.fields(local_harmonics(own, *key)) for own, light in self.pairs]
            self._local[key] = LocalFields.of(fields)
        return self._local[key]

    def at_angles(self, rows: Ints) -> "Response":
        return Response(self.beam, self.solutions, [light.at_angles(rows) for light in self.lights])


def _added(terms: list[Iterator[Waves]]) -> Iterator[Waves]:
    for total, *others in zip(*terms, strict=True):
        for other in others:
            total += other
        yield total
