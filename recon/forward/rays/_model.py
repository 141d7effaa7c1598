"""What a drawing with given values predicts for the readings, and how far that can be trusted."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ..._common import MM_PER_CM, Floats, Ints, Mask
from ...geometry import Part
from ...measurement import LOSS, Beam, LineIntegrals
from ._trace import Rays, trace

MAX_MODEL_SIGMA = 0.7
"""A beam whose ln(tau) the model misses by more than this, as a rule, is not used."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values by label, from 0 for the air outside."""

    n: Floats
    alpha_per_cm: Floats
    waist_factor: float = 1.0
    """The real waist over the stated one."""

    @classmethod
    def uniform(cls, part: Part, n: float) -> "Estimate":
        return cls(np.where(part.solid_labels, n, 1.0), np.zeros(len(part.regions) + 1))

    @property
    def integrands(self) -> Floats:
        """[label, channel]."""
        return np.stack([self.n - 1, self.alpha_per_cm / MM_PER_CM], 1)


@dataclass(frozen=True, eq=False)
class Prediction:
    values: Floats
    """[ray, channel], as in LineIntegrals."""
    model_sigma: Floats
    """[ray, channel]: the usual size of the model's own error."""
    noise: Floats
    """[ray, channel]: that of the reading."""
    slopes: Floats
    """By n and by alpha in 1/cm: [channel, 2, region, ray]."""
    solid_mm: Floats
    """Each ray's length in regions other than air; 0 for a beam that mostly passes beside them."""
    trapped: Mask

    @property
    def sigma(self) -> Floats:
        return np.sqrt(self.model_sigma**2 + self.noise**2)

    @property
    def reliable(self) -> Mask:
        return ~self.trapped & (self.model_sigma[:, LOSS] < MAX_MODEL_SIGMA)


class RayModel(ABC):
    """A forward model for the fits. It is cheap to make, and does its work when first asked."""

    most_rays: ClassVar[int]
    """A fit gains nothing from more."""
    most_live_rays: ClassVar[int]
    independent_rays: ClassVar[float]
    """Rays that share the model's errors count as no more than this many against a prior."""

    def __init__(self, part: Part, beam: Beam, estimate: Estimate) -> None:
        self.part, self.beam, self.estimate = part, beam, estimate

    def at(self, estimate: Estimate) -> Self:
        return type(self)(self.part, self.beam, estimate)

    def trace(self, readings: LineIntegrals) -> Rays:
        """The thin ray along each reading's axis."""
        lines = readings.angle_deg, readings.offset_mm
        return trace(self.part, self.estimate.n, *lines, polarization=self.beam.polarization)

    def stages(self) -> Iterator[None]:
        """Does ahead, a few milliseconds at a time, what the first prediction would have to."""
        return iter(())

    @property
    @abstractmethod
    def least_sigma(self) -> Floats:
        """Per channel, the model's error for the rays that suit it best."""

    @abstractmethod
    def predict(self, readings: LineIntegrals) -> Prediction: ...

    @abstractmethod
    def follows(self, rays: Rays, predicted: Floats) -> Mask:
        """Which readings come from where their thin ray goes."""

    @abstractmethod
    def patches(self, readings: LineIntegrals) -> Ints:
        """Numbers the groups of rays that see much the same, and so share their errors."""


def patches_of(readings: LineIntegrals, width_mm: float, width_deg: float) -> Ints:
    """A ray and its reverse fall in one group."""
    half_turns, angle_deg = np.divmod(readings.angle_deg + width_deg / 2, 180)
    column = np.round(readings.offset_mm * (1 - 2 * (half_turns % 2)) / width_mm)
    return np.asarray(column % 512 * 32 + angle_deg // width_deg, np.int64)
