"""The sizes past which the wave model refuses, before any work is done."""

from .._common import Floats, InputError, wavenumber_per_mm
from ._beams import direction_count
from ._chains import Chain
from ._panels import panel_layout

MAX_NODES = 2400
MAX_DIRECTIONS = 1000


def check_model_size(
    chains: list[Chain], n: Floats, radius_mm: float, waist_mm: float, frequency_ghz: float
) -> None:
    """`n` is by label."""
    if not chains:
        raise InputError("the part is all air: the wave model has nothing to solve")
    k = wavenumber_per_mm(frequency_ghz)
    directions = direction_count(radius_mm, waist_mm, k)
    if directions > MAX_DIRECTIONS:
        raise InputError(
            f"too large for the wave model: a part that reaches {radius_mm:.0f} mm from the axis "
            f"needs {directions} plane waves at {frequency_ghz:.0f} GHz and a waist of "
            f"{waist_mm:g} mm; the limit is {MAX_DIRECTIONS}"
        )
    nodes = 0
    for chain in chains:
        count, order = panel_layout(chain.length_mm, 0, k * max(n[chain.left], n[chain.right]))
        nodes += count * order
    if nodes > MAX_NODES:
        raise InputError(
            f"too large for the wave model: {sum(c.length_mm for c in chains):.0f} mm of "
            f"interfaces in {len(chains)} smooth pieces need {nodes} nodes at "
            f"{frequency_ghz:.0f} GHz; the limit is {MAX_NODES}"
        )
