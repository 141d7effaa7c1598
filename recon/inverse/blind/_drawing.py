"""A sketch as a drawing, with names for its regions."""

from collections import Counter

import numpy as np

from ...geometry import Outline, Part, Region
from ._forms import Form, Polygon
from ._sketch import Loop, Sketch

SHARP_BELOW_MM = 1.2
"""A corner of a smaller radius is drawn sharp. The wave method fits its rounding anyway."""
NARROWEST_MM = 2.8
"""What is narrower is never taken for a feature of the part. It is left to the search for
defects, which knows voids, inclusions and cracks."""


def is_feature(loop: Loop) -> bool:
    return not loop.area.buffer(-NARROWEST_MM / 2).is_empty


def drawing_of(sketch: Sketch) -> Part:
    kinds = [
        "hole" if loop.is_air else "body" if sketch.n_within(host) == 1 else "insert"
        for loop, host in zip(sketch.loops, sketch.hosts, strict=True)
    ]
    regions, seen = [], Counter[str]()
    for kind, loop in zip(kinds, sketch.loops, strict=True):
        seen[kind] += 1
        name, outline = f"{kind} {seen[kind]}" if kinds.count(kind) > 1 else kind, _drawn(loop.form)
        regions.append(
            Region(name, outline, material="air")
            if loop.is_air
            else Region(name, outline, n=loop.n, alpha_per_cm=loop.alpha_per_cm)
        )
    return Part(tuple(regions))


def _drawn(form: Form) -> Outline:
    if isinstance(form, Polygon):
        return form.rounded(np.where(form.radii_mm < SHARP_BELOW_MM, 0, form.radii_mm))
    return form.outline
