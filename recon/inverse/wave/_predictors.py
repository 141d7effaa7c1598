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

FARTHEST_CARRIED = 0.015
"""After a step that changes the signal by this rms, the old coupling of E and H is off by about
3e-4, which is the model's own error."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """At one frequency, as [angle, offset]."""

    signal: Waves
    response: Response
    """The full solution that lies nearest."""
    jacobian: Callable[[], Jacobian]

    @classmethod
    def of(cls, model: PartModel, response: Response, readings: FrequencyReadings) -> "Prediction":
        return cls(response.signal, response, cache(lambda: model.jacobian(response, readings)))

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
        self,
        values: Floats,
        flaws: Sequence[Flaw],
        readings: FrequencyReadings,
        near: Response | None = None,
    ) -> Prediction:
        response = self.model.respond(values, flaws, readings, self.axial_count, near)
        return Prediction.of(self.model, response, readings)


@dataclass(frozen=True, eq=False)
class Anchor:
    """A full solution at each frequency. As a predictor it is linear about that solution, and so
    holds for small steps with the same cuts."""

    solver: Solved
    values: Floats
    flaws: tuple[Flaw, ...]
    readings: Sequence[FrequencyReadings]
    solved: dict[float, Prediction]
    carried: float = 0.0
    """The distance over which its couplings have been handed on from earlier anchors."""

    @classmethod
    def at(
        cls,
        solver: Solved,
        values: Floats,
        flaws: tuple[Flaw, ...],
        readings: Sequence[FrequencyReadings],
        earlier: "Anchor | None" = None,
    ) -> "Anchor":
        carried, near = 0.0, {}
        is_as_fine = earlier and earlier.solver.axial_count == solver.axial_count
        if earlier and is_as_fine and earlier.serves(flaws, solver.axial_count):
            distance = earlier.carried + earlier.distance(values)
            if distance < FARTHEST_CARRIED:
                carried, near = distance, {f: own.response for f, own in earlier.solved.items()}

        def predict(each: FrequencyReadings) -> Prediction:
            return solver.predict(values, flaws, each, near.get(each.frequency_ghz))

        return cls(solver, values, flaws, readings, _by_frequency(predict, readings), carried)

    def for_readings(self, readings: Sequence[FrequencyReadings]) -> "Anchor":
        """For other angles at the same frequencies and offsets. Nothing is solved again."""
        model = self.solver.model

        def relit(each: FrequencyReadings) -> Prediction:
            response = model.relit(self.solved[each.frequency_ghz].response, self.values, each)
            return Prediction.of(model, response, each)

        return replace(self, readings=readings, solved=_by_frequency(relit, readings))

    def serves(self, flaws: Sequence[Flaw], axial_count: int) -> bool:
        """Whether it was solved with the same cuts, and as finely."""
        own, others = ([f for f in each if isinstance(f, Cut)] for each in (self.flaws, flaws))
        is_fine = self.solver.model.start_beam.is_sheet or self.solver.axial_count >= axial_count
        return own == others and is_fine

    def distance(self, values: Floats) -> float:
        """The rms by which these values change the signal through the part.

        Where the part's change and the beam's cancel, their second orders need not.
        """
        changes = [
            np.hypot(abs(self._part_change(values, own)), abs(self.beam_change(values, own)))[
                own.through
            ]
            for own in self.readings
        ]
        return float(np.sqrt(np.mean(np.concatenate(changes) ** 2)))

    @cached_property
    def remainders(self) -> dict[float, Prediction]:
        """What the quick model lacks here."""

        def remainder(readings: FrequencyReadings) -> Prediction:
            full = self.solved[readings.frequency_ghz]
            quick = self.solver.model.respond(self.values, self.flaws, readings, 1)
            return replace(full, signal=full.signal - quick.signal)

        return _by_frequency(remainder, self.readings)

    def predict(
        self, values: Floats, flaws: Sequence[Flaw], readings: FrequencyReadings
    ) -> Prediction:
        full = self.solved[readings.frequency_ghz]
        change = self._part_change(values, readings) + self.beam_change(values, readings)
        return replace(full, signal=full.signal + change)

    def _part_change(self, values: Floats, readings: FrequencyReadings) -> Waves:
        _, indices, columns = self.solved[readings.frequency_ghz].jacobian()
        step = (values[indices] - self.values[indices]).astype(np.complex64)
        return columns @ step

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


def _by_frequency(
    work: Callable[[FrequencyReadings], Prediction], readings: Sequence[FrequencyReadings]
) -> dict[float, Prediction]:
    slowest_first = sorted(readings, key=lambda each: -each.frequency_ghz)
    done = in_parallel(work, slowest_first)
    return {each.frequency_ghz: own for each, own in zip(slowest_first, done, strict=True)}
