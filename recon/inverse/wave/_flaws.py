"""What a part may hold besides its drawing, and the two ways in which the model takes it in."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._common import Complexes, Floats, Ints
from ...forward.helmholtz import Curve, Response, Waves


@dataclass(frozen=True, eq=False)
class Flaw:
    indices: Ints
    """Of its parameters."""

    @property
    def size_index(self) -> int:
        """Of the one that is 0 where there is no flaw: the third, for all that lie in one place."""
        return int(self.indices[2])

    def places(self, curves: list[Curve], values: Floats) -> Complexes:
        """Points at which it lies, given the interfaces without any flaw."""
        return np.array([complex(*values[self.indices[:2]])])


class Cut(Flaw, ABC):
    """Uniform along the axis, and so part of the interfaces that the solver is given."""

    @abstractmethod
    def carved_from(self, curves: list[Curve], values: Floats) -> list[Curve]:
        """The interfaces with this flaw among them."""


class Scatterer(Flaw, ABC):
    """Scatters the field of the part once."""

    def kept(self, response: Response, columns: Callable[[], Waves]) -> Waves:
        """What does not depend on its values is worked out once for each response."""
        key = int(self.indices[0])
        if key not in response.kept:
            response.kept[key] = columns()
        return response.kept[key]

    @abstractmethod
    def signal(self, response: Response, values: Floats) -> Waves:
        """What it adds, as [angle, offset]."""

    @abstractmethod
    def jacobian(self, response: Response, values: Floats) -> Waves:
        """The derivatives of that by its parameters, along a last axis."""
