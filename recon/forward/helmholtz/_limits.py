"""The sizes past which the wave model refuses, before any work is done."""

import numpy as np

from ..._common import Floats, InputError, wavenumber_per_mm
from ...measurement import Beam
from ._chains import Chain
from ._illumination import direction_count
from ._panels import panel_layout

MAX_NODES = 2400
MAX_DIRECTIONS = 1000
NODES_PER_CORNER = 5


def check_model_size(
    chains: list[Chain], n: Floats, radius_mm: float, beam: Beam, frequency_ghz: float
) -> None:
    """`n` is by label."""
    if not chains:
        raise InputError("the part is all air: the wave model has nothing to solve")
    k = wavenumber_per_mm(frequency_ghz)
    directions = direction_count(radius_mm, beam, frequency_ghz)
    if directions > MAX_DIRECTIONS:
        raise InputError(
            f"too large for the wave model: a part that reaches {radius_mm:.0f} mm from the axis "
            f"needs {directions} plane waves at {frequency_ghz:.0f} GHz and a waist of "
            f"{beam.waist_mm:g} mm; the limit is {MAX_DIRECTIONS}"
        )
    wavenumbers = [k * max(n[chain.left], n[chain.right]) for chain in chains]
    nodes = sum(_nodes(c, [c.length_mm], k) for c, k in zip(chains, wavenumbers, strict=True))
    if nodes <= MAX_NODES:  # Only now is it quick to see what rough outlines add.
        spans = [np.diff(chain.breaks_mm).tolist() for chain in chains]
        nodes = sum(map(_nodes, chains, spans, wavenumbers))
    if nodes > MAX_NODES:
        raise InputError(
            f"too large for the wave model: {sum(c.length_mm for c in chains):.0f} mm of "
            f"interfaces in {len(chains)} smooth pieces need {nodes} nodes at "
            f"{frequency_ghz:.0f} GHz; the limit is {MAX_NODES}"
        )


def _nodes(chain: Chain, spans_mm: list[float], wavenumber_per_mm: float) -> int:
    layouts = [panel_layout(span_mm, 0, wavenumber_per_mm) for span_mm in spans_mm]
    return sum(count * order for count, order in layouts) + NODES_PER_CORNER * (not chain.is_loop)
