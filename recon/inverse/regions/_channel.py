"""The equations of one kind of reading."""

from dataclasses import dataclass

from ..._common import Floats, Ints
from .. import Equations


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelEquations(Equations):
    rays: Ints
    model_sigma: Floats
