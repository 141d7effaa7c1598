"""What a drawing with given values predicts for the readings, and how far that can be trusted."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..._common import MM_PER_CM, Floats, Ints, Mask
from ...geometry import Interfaces, Part
from ...measurement import COEFFICIENTS, LOSS, Beam, LineIntegrals, Polarization
from ._trace import Rays, trace
from ._wall_modes import WallModes

MAX_MODEL_SIGMA = 0.7
"""A beam whose ln(tau) the model misses by more than this, as a rule, is not used."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values by label, from 0 for the air outside."""

    n: Floats
    alpha_per_cm: Floats
    beam_errors: Floats = field(default_factory=lambda: np.zeros(0))
    """How far the beam is off, in standard deviations of the model's `beam_modes`; none is 0."""
    interfaces: Interfaces | None = None
    """Where the walls really are, if not as drawn."""

    @classmethod
    def uniform(cls, part: Part, n: float) -> "Estimate":
        return cls(np.where(part.solid_labels, n, 1.0), np.zeros(len(part.regions) + 1))

    @property
    def integrands(self) -> Floats:
        """[label, channel]."""
        return np.stack([self.n - 1, self.alpha_per_cm / MM_PER_CM], 1)

    def radius_mm(self, part: Part) -> float:
        if self.interfaces is None:
            return part.radius_mm
        edges = self.interfaces.edges
        return float(np.abs([edges.point(share) for share in (0, 0.25, 0.5, 0.75, 1)]).max())

    def trace(
        self, part: Part, angle_deg: Floats, offset_mm: Floats, polarization: Polarization
    ) -> Rays:
        return trace(
            part,
            self.n,
            angle_deg,
            offset_mm,
            polarization=polarization,
            interfaces=self.interfaces,
        )


@dataclass(frozen=True, eq=False)
class Slopes:
    by_unknown: Floats
    """[channel, unknown, ray]: by n of each solid, by its alpha in 1/cm, and by each beam mode."""
    runout: Floats | float = 0.0
    """[channel, ray]: how far the stages' runout moves a reading."""


@dataclass(frozen=True, eq=False)
class Prediction:
    values: Floats
    """[ray, channel], as in LineIntegrals."""
    model_sigma: Floats
    """[ray, channel]: the usual size of the model's own error."""
    noise: Floats
    """[ray, channel]: that of the reading."""
    slopes: Callable[[Ints, WallModes | None], Slopes]
    """Of these rays. Beams add those by the modes of the walls; thin rays have to be probed."""
    solid_mm: Floats
    """Each ray's length in regions other than air; 0 for a beam that mostly passes beside them."""
    trapped: Mask
    grazing: Mask
    """The beam passes just beside the part, and its tau tells where the outline is."""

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

    def without_echoes(self) -> "RayModel | None":
        """A model that is smooth in the walls' thickness; None if this one is."""
        return None

    def trace(self, readings: LineIntegrals) -> Rays:
        """The thin ray along each reading's axis."""
        lines = readings.angle_deg, readings.offset_mm
        return self.estimate.trace(self.part, *lines, self.beam.polarization)

    def stages(self) -> Iterator[None]:
        """Does ahead, a few milliseconds at a time, what a step of the fit would have to."""
        return iter(())

    @property
    def beam_modes(self) -> Floats:
        """[coefficient of the beam, mode]: the ways in which the fit may change the beam."""
        return np.zeros((COEFFICIENTS, 0))

    @property
    def beam_errors(self) -> Floats:
        errors = self.estimate.beam_errors
        return errors if len(errors) else np.zeros(self.beam_modes.shape[1])

    @cached_property
    def fitted_beam(self) -> Beam:
        if not self.estimate.beam_errors.any():
            return self.beam
        change = self.beam_modes @ self.estimate.beam_errors
        return self.beam.with_coefficients(self.beam.coefficients + change)

    @property
    def fitted_waist_mm(self) -> float:
        """Of the Gaussian whose spectrum is as wide as what the antennas have in common."""
        if self.beam.is_thin:
            return 0.0
        across = np.linspace(-6, 6, 31) / self.beam.waist_mm
        weights = np.abs(self.fitted_beam.patterns(self.beam.center_ghz, across).prod(0))
        return float(np.cov(across, aweights=weights, bias=True) ** -0.5)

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
