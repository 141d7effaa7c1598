"""A sketch as a drawing, with names for its regions."""

from collections import Counter

import numpy as np

from ...geometry import Outline, Part, Region
from ._forms import Form, Polygon
from ._sketch import Loop, Sketch

SHARP_BELOW_MM = 1.2
"""A corner of a smaller radius is drawn sharp."""
FITTED_BELOW_MM = 4.0
"""Up to this radius the wave method finds the rounding of a sharp corner."""
NARROWEST_MM = 2.8
"""What is narrower is never taken for a feature of the part. It is left to the search for
defects, which knows voids, inclusions and cracks."""


def is_feature(loop: Loop) -> bool:
    return not loop.area.buffer(-NARROWEST_MM / 2).is_empty


def drawing_of(sketch: Sketch, sharp_below_mm: float = SHARP_BELOW_MM) -> Part:
    kinds = [
        "hole" if loop.is_air else "body" if sketch.n_within(host) == 1 else "insert"
        for loop, host in zip(sketch.loops, sketch.hosts, strict=True)
    ]
    regions, seen = [], Counter[str]()
    for kind, loop in zip(kinds, sketch.loops, strict=True):
        seen[kind] += 1
        name = f"{kind} {seen[kind]}" if kinds.count(kind) > 1 else kind
        outline = _drawn(loop.form, sharp_below_mm)
        regions.append(
            Region(name, outline, material="air")
            if loop.is_air
            else Region(name, outline, n=loop.n, alpha_per_cm=loop.alpha_per_cm)
        )
    return Part(tuple(regions))


def _drawn(form: Form, sharp_below_mm: float) -> Outline:
    if isinstance(form, Polygon):
        return form.rounded(np.where(form.radii_mm < sharp_below_mm, 0, form.radii_mm))
    return form.outline
