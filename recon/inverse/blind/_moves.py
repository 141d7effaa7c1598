"""Changes to a sketch that no step of a fit can make."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ._features import Feature
from ._forms import SHORTEST_WAVE_MM, Form, FreeCurve, Polygon
from ._sketch import Loop, Sketch, sketch_of
from ._tidy import apart_mm, tidy_forms

LONGEST_WAVE_MM = 9.0
WAVE_MM_PER_SHARE = 14.0
"""While much is unexplained, fine bends would only imitate it by scattering the beams away."""
SPLIT_TURNS_RAD = (0.7, 2.0)
FAINT_MM2 = 2.0
"""Of a loop's area times its step in n."""


def wave_mm(share: float) -> float:
    return min(SHORTEST_WAVE_MM + WAVE_MM_PER_SHARE * share, LONGEST_WAVE_MM)


def tolerance_mm(share: float) -> float:
    """How far a fitted curve may be from the truth with this share of the signal unexplained."""
    return min(0.08 + 1.5 * share, 0.5)


def with_form(sketch: Sketch, index: int, form: Form) -> Sketch:
    return sketch.changed(index, replace(sketch.loops[index], form=form))


def loosened(sketch: Sketch, share: float, kind: type[Form]) -> Sketch:
    """Every loop of this kind as a free curve."""
    return sketch_of(
        replace(loop, form=FreeCurve.through(loop.form.points, wave_mm(share)))
        if isinstance(loop.form, kind)
        else loop
        for loop in sketch.loops
    )


def simplified(sketch: Sketch, tolerance: float) -> Sketch:
    """Every loop in the simplest form that lies near it."""

    def simplest(form: Form) -> Form:
        # Every small loop lies near a circle.
        forms = [form, *tidy_forms(form.points, min(tolerance, 0.0015 * len(form.points)))]
        return min(forms, key=lambda each: each.parameter_count + 99 * isinstance(each, FreeCurve))

    return sketch_of(replace(loop, form=simplest(loop.form)) for loop in sketch.loops)


def with_feature(sketch: Sketch, feature: Feature) -> Sketch:
    body = sketch.loops[0]

    def shifted(loop: Loop) -> Loop:
        is_shifted = loop.n == body.n or (loop.form is feature.disc and not loop.is_air)
        return replace(loop, n=loop.n + feature.body_n_shift * is_shifted)

    added = Loop(feature.disc, feature.n, body.alpha_per_cm * (feature.n > 1))
    return sketch_of(map(shifted, [*sketch.loops, added]))


def straightened(sketch: Sketch) -> Sketch:
    """Each arc as straight sides, since a rough fit takes two near corners for one."""

    def straight(form: Form) -> Form:
        if not (isinstance(form, Polygon) and form.bulges.any()):
            return form
        counts = 1 + np.searchsorted(SPLIT_TURNS_RAD, np.abs(form.sides.turn_rad))
        corners = form.sides.divided(counts).start
        return Polygon(corners, np.zeros(len(corners)), np.ones(len(corners)))

    return sketch_of(replace(loop, form=straight(loop.form)) for loop in sketch.loops)


def without_a_loop(sketch: Sketch) -> Iterator[Sketch]:
    for index in range(1, len(sketch.loops)):
        yield sketch.changed(index)


def with_other_fillings(sketch: Sketch, wavelength_mm: float) -> Iterator[Sketch]:
    """A fit can settle with one loop's delay a whole wave off, or with plastic in a hole."""
    for index, loop in enumerate(sketch.loops):
        solid = loop.area.area - sum(
            other.area.area
            for other, host in zip(sketch.loops, sketch.hosts, strict=True)
            if host == index
        )
        step = wavelength_mm / max(np.sqrt(max(solid, 0)), wavelength_mm / 0.6)
        for n in (loop.n + step, loop.n - step):
            if 1.2 < n < 2.6:
                yield sketch.changed(index, replace(loop, n=float(n)))
        if index and not loop.is_air and loop.n < sketch.n_within(sketch.hosts[index]):
            yield sketch.changed(index, Loop(loop.form))


def bare(sketch: Sketch) -> Sketch:
    """Only the outer loops, and the air that makes one of them hollow."""
    return sketch_of(
        loop
        for loop, host in zip(sketch.loops, sketch.hosts, strict=True)
        if host is None or (loop.is_air and loop.area.area > sketch.loops[host].area.area / 5)
    )


def plainer(sketch: Sketch, index: int, tolerance: float) -> Iterator[Sketch]:
    """Without one loop if it is faint or small, then with its simpler forms, the simplest first."""
    if index >= len(sketch.loops):
        return
    loop = sketch.loops[index]
    form, is_free = loop.form, isinstance(loop.form, FreeCurve)
    if index and abs(loop.n - sketch.n_within(sketch.hosts[index])) * loop.area.area < FAINT_MM2:
        yield sketch.changed(index)
    forms = {
        each.parameter_count: each
        for factor in (3, 1.5, 0.7)
        for each in tidy_forms(form.points, factor * tolerance)
        if is_free or each.parameter_count < form.parameter_count
        if apart_mm(each, form.points) < 2 * tolerance
    }
    for count in sorted(forms):
        yield with_form(sketch, index, forms[count])
