"""What a part may hold besides its drawing, and the two ways in which the model takes it in."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..._common import Floats, Ints
from ...forward.helmholtz import Curve, Response, Waves


@dataclass(frozen=True, eq=False)
class Flaw:
    indices: Ints
    """Of its parameters."""

    @property
    def size_index(self) -> int:
        """Of the one that is 0 where there is no flaw: the third, for all that lie in one place."""
        return int(self.indices[2])


class Cut(Flaw, ABC):
    """Uniform along the axis, and so part of the interfaces that the solver is given."""

    @abstractmethod
    def carved_from(self, curves: list[Curve], values: Floats) -> list[Curve]:
        """The interfaces with this flaw among them."""


class Scatterer(Flaw, ABC):
    """Scatters the field of the part once."""

    @abstractmethod
    def signal(self, response: Response, values: Floats) -> Waves:
        """What it adds, as [angle, offset]."""

    @abstractmethod
    def jacobian(self, response: Response, values: Floats) -> Waves:
        """The derivatives of that by its parameters, along a last axis."""
