"""A model held against readings, ray by ray."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._common import Floats, Mask
from ...forward.rays import RayModel
from ...measurement import DELAY, LOSS, LineIntegrals

VALUES_PER_BATCH = 2_000_000
FIELD_TOLERANCE = 0.04
DELAY_TOLERANCE_WAVELENGTHS = 0.04
"""What a sound part may differ by from its drawing, with corners rounded and walls a little off."""
GROSS = 3.0
FEWEST_TO_JUDGE = 20


@dataclass(frozen=True, eq=False)
class Residuals:
    """Measured less predicted, [ray, channel]; NaN where nothing was measured."""

    readings: LineIntegrals
    model: RayModel
    predicted: Floats
    sigma: Floats
    """From the noise and the model's own error."""
    solid_mm: Floats
    """Each ray's length in regions other than air."""
    trapped: Mask
    reliable: Mask
    grazing: Mask

    @classmethod
    def of(cls, model: RayModel, readings: LineIntegrals) -> "Residuals":
        batch, batches = VALUES_PER_BATCH // (4 * len(model.part.regions) + 24), []
        for first in range(0, max(len(readings), 1), batch):
            some = model.predict(readings.take(slice(first, first + batch)))
            batches.append(
                (some.values, some.sigma, some.solid_mm, some.trapped, some.reliable, some.grazing)
            )
        return cls(readings, model, *map(np.concatenate, zip(*batches, strict=True)))

    @cached_property
    def values(self) -> Floats:
        return self.readings.values - self.predicted

    @property
    def best_sigma(self) -> Floats:
        """Per channel, about that of the best rays there can be."""
        return np.hypot(self.model.least_sigma, self.readings.floored_noise)

    @property
    def misfit(self) -> float:
        """From 0 to 1, on a scale that depends on the readings alone, so that drawings, poses and
        values can be compared by it. A ray that the model fails to explain costs up to 1."""
        field, delay = self._departures
        squared = np.nan_to_num(field) ** 2 + np.nan_to_num(delay) ** 2
        cost = np.where(self.trapped, 1, squared / (1 + squared))
        read = self.readings.usable | self.readings.missed
        return float(cost[read].mean()) if read.any() else 1.0

    @cached_property
    def unexplained_share(self) -> float:
        """Of the rays that meet the part or its drawing, those that are grossly off."""
        field, delay = np.abs(self._departures)
        measured = np.abs(self.readings.values) > GROSS * self._tolerance * [1, 2]
        meets = ~self.trapped & (self.solid_mm > self.readings.pitch_mm)
        meets |= measured[:, DELAY] | measured[:, LOSS] | self.readings.missed
        excuse = np.zeros(len(meets))
        if not self.model.beam.is_thin:
            sigma = self.sigma[:, LOSS]
            excuse = sigma * np.exp(-self.predicted[:, LOSS] / 2) / self._tolerance[LOSS]
            delay = np.where((sigma < 0.15) & ~self.grazing, delay, np.nan)
        shares = [0.0]
        for departure in (field, delay):
            if (judged := meets & np.isfinite(departure)).sum() >= FEWEST_TO_JUDGE:
                shares.append(float(np.mean((departure > GROSS + excuse)[judged])))
        return max(shares)

    @cached_property
    def outline_excess_mm(self) -> float:
        """How much farther out than drawn the edge of a beam's shadow lies; 0 for thin rays.

        Elsewhere a part that is too large passes for one of a higher n.
        """
        field = np.exp(-self.predicted[:, LOSS] / 2)
        fringe = self.grazing & (field < 0.9) & self.readings.known[:, LOSS]
        if np.count_nonzero(fringe) < FEWEST_TO_JUDGE:
            return 0.0
        rays = np.flatnonzero(fringe)[:: np.count_nonzero(fringe) // 400 + 1]
        readings, step_mm = self.readings.take(rays), self.model.beam.waist_mm / 20
        aside = self.model.predict(replace(readings, offset_mm=readings.offset_mm + step_mm))
        slope = np.abs(np.exp(-aside.values[:, LOSS] / 2) - field[rays]) / step_mm
        excess_mm = (field[rays] - np.exp(-readings.values[:, LOSS] / 2)) / np.maximum(slope, 1e-3)
        return float(np.median(excess_mm))

    @cached_property
    def _tolerance(self) -> Floats:
        """In d and in the field's amplitude."""
        scale_mm = min(self.model.beam.wavelength_mm, 10 * self.readings.pitch_mm)
        allowed = [DELAY_TOLERANCE_WAVELENGTHS * scale_mm, FIELD_TOLERANCE]
        return np.hypot(allowed, self.readings.noise * [1, 0.5])

    @cached_property
    def _departures(self) -> tuple[Floats, Floats]:
        """Of the field's amplitude and of the delay, in tolerances."""
        field, delay = self.values[:, LOSS] / 2, self.values[:, DELAY]
        if not self.model.beam.is_thin:
            # What hardly reaches the detector hardly counts.
            measured = np.exp(-self.readings.values[:, LOSS] / 2)
            measured[self.readings.missed] = 0
            predicted = np.exp(-self.predicted[:, LOSS] / 2)
            field, delay = measured - predicted, delay * np.fmin(measured, predicted)
        return field / self._tolerance[LOSS], delay / self._tolerance[DELAY]
