"""Three ways to predict the readings: solved in full, or more cheaply near a full solution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from ..._common import Floats
from ...forward.helmholtz import Response, Waves, in_parallel
from ._flaws import Cut, Flaw, Scatterer
from ._model import Jacobian, PartModel
from ._readings import FrequencyReadings


@dataclass(frozen=True, eq=False)
class Prediction:
    """At one frequency, as [angle, offset]."""

    signal: Waves
    response: Response
    """The full solution that lies nearest."""
    jacobian: Callable[[], Jacobian]

    def with_scatterers(self, values: Floats, flaws: Sequence[Flaw]) -> "Prediction":
        scatterers = [flaw for flaw in flaws if isinstance(flaw, Scatterer)]
        if not scatterers:
            return self
        signals = [each.signal(self.response, values) for each in scatterers]

        def jacobian() -> Jacobian:
            own = self.jacobian()
            columns = [each.jacobian(self.response, values) for each in scatterers]
            indices = np.concatenate([own.indices, *(each.indices for each in scatterers)])
            return Jacobian(own.by_pattern, indices, np.concatenate([own.columns, *columns], -1))

        return Prediction(self.signal + np.sum(signals, axis=0), self.response, cache(jacobian))


class Predictor(Protocol):
    def predict(
        self, values: Floats, flaws: Sequence[Flaw], readings: FrequencyReadings
    ) -> Prediction:
        """Without the flaws that scatter once."""


@dataclass(frozen=True, eq=False)
class Solved:
    model: PartModel
    axial_count: int = 1

    def predict(
        self, values: Floats, flaws: Sequence[Flaw], readings: FrequencyReadings
    ) -> Prediction:
        response = self.model.respond(values, flaws, readings, self.axial_count)
        return Prediction(
            response.signal, response, cache(lambda: self.model.jacobian(response, readings))
        )


@dataclass(frozen=True, eq=False)
class Anchor:
    """A full solution at each frequency. As a predictor it is linear about that solution, and so
    holds for small steps with the same cuts."""

    solver: Solved
    values: Floats
    flaws: tuple[Flaw, ...]
    readings: Sequence[FrequencyReadings]

    def __post_init__(self) -> None:
        _ = self.solved  # Solved once, before the frequencies' threads ask for it.

    @cached_property
    def solved(self) -> dict[float, Prediction]:
        return self._by_frequency(lambda each: self.solver.predict(self.values, self.flaws, each))

    def serves(self, flaws: Sequence[Flaw], axial_count: int) -> bool:
        """Whether it was solved with the same cuts, and as finely."""
        own, others = ([f for f in each if isinstance(f, Cut)] for each in (self.flaws, flaws))
        is_fine = self.solver.model.start_beam.is_sheet or self.solver.axial_count >= axial_count
        return own == others and is_fine

    def distance(self, values: Floats) -> float:
        """The rms by which these values change the signal through the part."""
        changes = [self._change(values, each)[each.through] for each in self.readings]
        return float(np.sqrt(np.mean(np.abs(np.concatenate(changes)) ** 2)))

    @cached_property
    def remainders(self) -> dict[float, Prediction]:
        """What the quick model lacks here."""

        def remainder(readings: FrequencyReadings) -> Prediction:
            full = self.solved[readings.frequency_ghz]
            quick = self.solver.model.respond(self.values, self.flaws, readings, 1)
            return replace(full, signal=full.signal - quick.signal)

        return self._by_frequency(remainder)

    def _by_frequency(
        self, work: Callable[[FrequencyReadings], Prediction]
    ) -> dict[float, Prediction]:
        slowest_first = sorted(self.readings, key=lambda each: -each.frequency_ghz)
        done = in_parallel(work, slowest_first)
        return {each.frequency_ghz: own for each, own in zip(slowest_first, done, strict=True)}

    def predict(
        self, values: Floats, flaws: Sequence[Flaw], readings: FrequencyReadings
    ) -> Prediction:
        full = self.solved[readings.frequency_ghz]
        return replace(full, signal=full.signal + self._change(values, readings))

    def _change(self, values: Floats, readings: FrequencyReadings) -> Waves:
        _, indices, columns = self.solved[readings.frequency_ghz].jacobian()
        step = (values[indices] - self.values[indices]).astype(np.complex64)
        return columns @ step + self.beam_change(values, readings)

    def beam_change(self, values: Floats, readings: FrequencyReadings) -> Waves:
        model, full = self.solver.model, self.solved[readings.frequency_ghz]
        step = values[model.beam] - self.values[model.beam]
        terms = model.pattern_modes(readings.frequency_ghz) @ step
        return np.asarray(full.jacobian().by_pattern @ terms.astype(np.complex64))


@dataclass(frozen=True, eq=False)
class Corrected:
    """The quick model, plus what it lacks at an anchor. It follows new cuts and long steps."""

    anchor: Anchor

    def __post_init__(self) -> None:
        _ = self.anchor.remainders  # Solved once, before the frequencies' threads ask for them.

    def predict(
        self, values: Floats, flaws: Sequence[Flaw], readings: FrequencyReadings
    ) -> Prediction:
        anchor, model = self.anchor, self.anchor.solver.model
        with_old_beam = values.copy()
        with_old_beam[model.beam] = anchor.values[model.beam]
        quick = Solved(model).predict(with_old_beam, flaws, readings)
        remainder = anchor.remainders[readings.frequency_ghz]
        return Prediction(
            quick.signal + remainder.signal + anchor.beam_change(values, readings),
            remainder.response,
            lambda: quick.jacobian()._replace(by_pattern=remainder.jacobian().by_pattern),
        )
