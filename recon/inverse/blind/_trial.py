"""A sketch held against the readings by the quick wave model, and moved by the wave fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
import shapely

from ..._common import Floats
from ...forward.helmholtz import AIR, AXIAL_COUNT
from ...measurement import Beam
from ..shape import Corner, Wall
from ..wave import Anchor, FitState, FrequencyReadings, PartModel, Solved, Tick, fit
from ._forms import HELD
from ._hull_prior import HeldState, reach_equations
from ._sketch import Loop, Sketch, points_round, sketch_of

STEPS_PER_DRAWING = 3
"""After so many steps the walls are drawn anew, since they move along their old normals."""
TOLERANCE = 0.05
LOOP_PRICE, PARAMETER_PRICE = 0.12, 0.005
"""In the logarithm of the misfit. Far above what noise would give, since walls and loops can also
imitate the quick model's own error."""
FAR_PARAMETER_PRICE = 0.04
"""Times the share that is unexplained: free walls imitate a missing loop well."""
FAR_SHARE = 0.2
WEAK_SIGNAL = 0.25
"""The quick model's error does not fall with the signal, so a weaker one counts as this."""


@dataclass(frozen=True, eq=False)
class Trial:
    sketch: Sketch
    hull: shapely.Polygon
    beam: Beam
    readings: Sequence[FrequencyReadings]
    bench: Floats | None = None
    """The place of the axis and the beam's parameters, as an earlier fit left them."""

    is_far: bool = True
    """While it is, the shadows hold the walls. They are too rough to do so near the end."""

    @cached_property
    def model(self) -> PartModel:
        loops = self.sketch.loops
        labels = [AIR if loop.is_air else label for label, loop in enumerate(loops, 1)]
        chains = [
            chain
            for loop, label, host in zip(loops, labels, self.sketch.hosts, strict=True)
            for chain in loop.form.chains(label, AIR if host is None else labels[host])
        ]
        n, alpha_per_cm = np.array([(1, 0), *((each.n, each.alpha_per_cm) for each in loops)]).T
        model = PartModel(chains, n, alpha_per_cm, self.beam)
        model.unknowns.spread[model.pose] = HELD
        model.shape.walls = [
            wall
            for loop, (walls, corners) in zip(loops, self._by_loop(model), strict=True)
            for wall in loop.form.freed(walls, corners, model.unknowns)
        ]
        return model

    def _by_loop(self, model: PartModel) -> list[tuple[list[Wall], list[Corner]]]:
        counts = [len(loop.form.chains(1, AIR)) for loop in self.sketch.loops]
        leading_to = {corner.after: corner for corner in model.shape.corners}
        groups = [model.shape.walls[a:b] for a, b in pairwise(accumulate(counts, initial=0))]
        return [(walls, [leading_to[w] for w in walls if w in leading_to]) for walls in groups]

    @cached_property
    def state(self) -> FitState:
        model, values = self.model, self.model.unknowns.expected.copy()
        if self.bench is not None:
            values[np.append(model.axis, model.beam)] = self.bench
        if not self.is_far:
            return FitState(model, Solved(model), self.readings, values, robust=False)
        drawn = np.concatenate([loop.form.points for loop in self.sketch.loops])
        rows, lacking = reach_equations(model, drawn, points_round(self.hull.exterior))
        return HeldState(
            model, Solved(model), self.readings, values, robust=False, rows=rows, lacking=lacking
        )

    @cached_property
    def misfit(self) -> float:
        """The mean squared residual of a reading."""
        total = sum(each.chi_squared * each.readings.noise**2 for each in self.state.misfits)
        return total / self.state.reading_count

    @cached_property
    def share(self) -> float:
        """Of the signal through the part, by its rms: what neither model nor noise explains."""
        through = np.concatenate([each.signal[each.through] for each in self.readings])
        signal = float(np.sqrt(np.mean(np.abs(through) ** 2)))
        return self.state.unexplained_share * min(signal / WEAK_SIGNAL, 1)

    @cached_property
    def score(self) -> float:
        """Lower is better. Each loop and each number must earn its place by the misfit."""
        sketch = self.sketch
        each = PARAMETER_PRICE + FAR_PARAMETER_PRICE * min(self.share, 0.5)
        price = LOOP_PRICE * len(sketch.loops) + each * sketch.parameter_count
        return float(np.nan_to_num(np.log(self.misfit + 1e-12), nan=np.inf)) + price

    @property
    def axis_mm(self) -> float:
        return 0.0 if self.bench is None else float(self.bench[0])

    @property
    def effort(self) -> float:
        """Of one `stepped`; 1 is about 0.2 s of one core."""
        meshes = [each.prediction.response.mesh for each in self.state.misfits]
        return sum(
            0.3 + len(m.curves) / 40 + (len(m) / 300) ** 2 + (len(m) / 900) ** 3 for m in meshes
        )

    def of(self, sketch: Sketch) -> "Trial":
        return replace(self, sketch=sketch)

    def corrected(self, readings: Sequence[FrequencyReadings]) -> "Trial":
        """Against these readings less what the quick model lacks, which walls would imitate."""
        solver, values = Solved(self.model, AXIAL_COUNT), self.state.values
        lacks = Anchor.at(solver, values, (), readings).remainders
        return replace(
            self,
            is_far=False,
            readings=[
                replace(each, signal=each.signal - lacks[each.frequency_ghz].signal * each.usable)
                for each in readings
            ],
        )

    def stepped(self, tick: Tick, wave_mm: float) -> "Trial":
        """Free curves are drawn anew without bends that are shorter than `wave_mm`."""
        model, values = self.model, fit(self.state, tick, STEPS_PER_DRAWING, TOLERANCE).values
        is_far = self.share > FAR_SHARE
        if values is self.state.values and is_far == self.is_far:
            return self
        n, alpha_per_cm = model.by_label(values[model.n], 1), model.by_label(values[model.alpha], 0)
        sketch = sketch_of(
            Loop(
                loop.form.moved(*own, values, wave_mm),
                float(n[label]),
                max(float(alpha_per_cm[label]), 0),
            )
            for label, (loop, own) in enumerate(
                zip(self.sketch.loops, self._by_loop(model), strict=True), 1
            )
        )
        if not sketch.loops:
            return self
        bench = values[np.append(model.axis, model.beam)]
        return replace(self, sketch=sketch, bench=bench, is_far=is_far)
