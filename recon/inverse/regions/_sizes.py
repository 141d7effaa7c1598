"""How the readings depend on the main dimensions."""

from dataclasses import dataclass, replace

import numpy as np

from ..._common import Floats
from ...forward.rays import Prediction, RayModel, WallModes
from ...measurement import LOSS, LineIntegrals
from ..shape import Dimensions
from ._channel import ChannelEquations

PROBE_MM, BEAM_PROBE_MM = 0.3, 0.45
"""How far walls are moved to find a slope: enough to see their edges cross the rays."""
N_PROBE, MOST_PROBED_SOLIDS = 0.01, 12
FIELD_SIGMA, FIELD_REACH = 0.05, 6.0
"""Tuned on ten inserts, whose places it gives to about 0.15 mm rms. A narrower loss would pick one
edge of an insert over the other."""


@dataclass(frozen=True, eq=False)
class Probed:
    """Slopes from finite differences, which last while the walls move little."""

    at: Floats
    """The sizes at which they were found."""
    slopes: Floats
    """[channel, mode, ray]."""
    sigma: Floats
    """[channel, ray]: how far from linear a reading is."""
    by_n: Floats | None = None
    """[channel, solid, ray]. The plain slopes of thin rays leave out how n bends them, which is
    just what tells n from a size."""


@dataclass(frozen=True, eq=False)
class Sizes:
    """The modes of the dimensions, as a step of the fit sees them."""

    present: Floats
    walls: WallModes
    probed: Probed


def probe(
    model: RayModel, readings: LineIntegrals, dimensions: Dimensions, sizes: Floats
) -> Probed:
    """Thin rays need it for every mode, and beams only for the places of inserts."""
    is_thin = model.beam.is_thin
    ways = np.eye(len(sizes)) if is_thin else dimensions.insert_shifts
    ways = (
        ways
        * (PROBE_MM if is_thin else BEAM_PROBE_MM)
        / np.abs(dimensions.across_mm(ways)).max(0, initial=1e-9)
    )

    def values(sizes: Floats) -> Floats:
        moved = model.at(replace(model.estimate, interfaces=dimensions.interfaces(sizes)))
        predicted = moved.predict(readings).values.T
        return predicted if is_thin else np.exp(-predicted[[LOSS]] / 2)

    shape = ways.shape[1], 1 + is_thin, len(readings)
    ahead, behind = (
        np.reshape([values(sizes + way) for way in each.T], shape) for each in (ways, -ways)
    )
    slopes = dimensions.shares_of(ways).T @ (ahead - behind).swapaxes(0, 1) / 2
    # A thin ray near an edge jumps as it passes, and how many do so measures the edge's place.
    jumps = np.abs(ahead + behind - 2 * values(sizes)).max(0) if is_thin else np.zeros(shape[1:])
    solids = np.flatnonzero(model.part.solid_labels)
    if not is_thin or len(solids) > MOST_PROBED_SOLIDS:
        return Probed(sizes, slopes, jumps)
    n, nudges = model.estimate.n, N_PROBE * np.eye(len(model.estimate.n))[solids]
    ahead, behind = (
        np.array(
            [model.at(replace(model.estimate, n=own)).predict(readings).values.T for own in each]
        )
        for each in (n + nudges, n - nudges)
    )
    jumps = np.maximum(jumps, np.abs(ahead + behind - 2 * values(sizes)).max(0))
    return Probed(sizes, slopes, jumps, (ahead - behind).swapaxes(0, 1) / (2 * N_PROBE))


def insert_equations(
    prediction: Prediction, readings: LineIntegrals, probed: Probed, first_column: int
) -> ChannelEquations:
    """An insert's edges dim the beams that cross them. Diffraction spoils the model there, but on
    either side alike, so with even weights the field's amplitude still gives the insert's place."""
    measured = np.where(readings.missed, 0, np.exp(-readings.values[:, LOSS] / 2))
    residual = measured - np.exp(-prediction.values[:, LOSS] / 2)
    (slopes,), known = probed.slopes, np.flatnonzero(np.isfinite(residual))
    columns = first_column + np.arange(len(slopes))
    sigma = np.full(len(known), FIELD_SIGMA)
    return ChannelEquations(
        slopes[:, known],
        residual[known],
        sigma,
        columns,
        reach=FIELD_REACH,
        rays=known,
        model_sigma=sigma,
    )
