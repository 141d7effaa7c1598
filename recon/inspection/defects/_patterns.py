"""What is left of a small flaw's signal once the fit has taken up what it can.

A flaw adds a pattern p to the readings, in units of the noise. Fitting the part and the beam again
leaves the energy |p|^2 - g' H^-1 g, where g is the pattern's share in each of the fit's derivatives
and H their Hessian.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..._common import Floats, Ints
from ...forward.helmholtz import BORN, Response, Waves, in_parallel
from ...inverse.wave import FitState, Misfit
from ._imaging import sampled_angles

GAP_LOSS = 0.1
"""A gap of about 0.1 mm reflects, and so dims the beams by this share of how it advances them. No
wall that has moved does that."""


@dataclass(frozen=True, eq=False)
class Patterns:
    """Each array has a column for each pattern. Its rows are real, and cover all frequencies."""

    whole: Floats
    taken: Floats
    """By the projections' gains and shifts, and by the fit's parameters."""
    matched: Floats
    """Each pattern times the misfit."""
    mimicry: Floats
    """By how many of their spreads the fit's parameters move to take it up."""

    @classmethod
    def of(
        cls, state: FitState, patterns_in: Callable[[Response], Waves], *, sampled: bool
    ) -> "Patterns":
        """`patterns_in` gives them as [angle, offset, pattern]."""

        def sums(misfit: Misfit) -> tuple[Floats, ...]:
            readings = misfit.readings
            rows, weight = (
                sampled_angles(misfit) if sampled else (np.arange(len(readings.usable)), 1)
            )
            by_pattern, indices, columns = misfit.prediction.jacobian()
            own = patterns_in(misfit.prediction.response.at_angles(rows))
            both = np.concatenate([by_pattern[rows], columns[rows]], -1)
            flaws, flaws_taken = misfit.weighed(own, rows)
            part, part_taken = misfit.weighed(both, rows)
            flaws_rows, part_rows = _real_rows(flaws), _real_rows(part).astype(float)
            scale = float(np.sqrt(weight)) / readings.noise
            expand = scale * state.model.expansion(
                readings.frequency_ghz, indices, len(state.values)
            )
            return (
                expand.T @ (part_rows.T @ part_rows - part_taken.T @ part_taken) @ expand,
                scale * expand.T @ (_real_rows(part).T @ flaws_rows - part_taken.T @ flaws_taken),
                scale**2 * _real_rows(misfit.weighed_residual[rows, :, None])[:, 0] @ flaws_rows,
                scale * flaws_rows,
                scale * flaws_taken,
            )

        hessians, shares, matched, whole, taken = zip(
            *in_parallel(sums, state.misfits), strict=True
        )
        root = np.linalg.cholesky(np.eye(len(state.values)) / 2 + np.sum(hessians, 0))
        by_fit = np.linalg.solve(root, np.sum(shares, 0))
        mimicry = np.linalg.solve(root.T, by_fit)
        return cls(np.vstack(whole), np.vstack([*taken, by_fit]), np.sum(matched, 0), mimicry)

    def part(self, columns: Ints) -> "Patterns":
        return Patterns(*(getattr(self, field.name)[..., columns] for field in fields(self)))

    @property
    def energy(self) -> Floats:
        return np.asarray(np.einsum("rp,rp->p", self.whole, self.whole, dtype=float))

    @property
    def energy_left(self) -> Floats:
        return np.asarray(self.energy - np.sum(self.taken**2, 0))

    @cached_property
    def products_left(self) -> Floats:
        """[pattern, pattern], with `energy_left` on the diagonal."""
        return self.whole.T @ self.whole - self.taken.T @ self.taken


def per_area(response: Response, labels: Ints) -> Waves:
    """What both fields' product adds, over a unit of area in which n^2 is larger by 1."""
    media = response.solutions[0].media
    return np.asarray(BORN * media.wavenumbers[0] ** 2 * media.flux_weights[labels], np.complex64)


def _real_rows(columns: Waves) -> Floats:
    rows = columns.reshape(-1, columns.shape[-1])
    return np.asarray(np.vstack([rows.real, rows.imag]))
