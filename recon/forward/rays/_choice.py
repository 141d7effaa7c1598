"""The forward model that suits a beam."""

from ...geometry import Part
from ...measurement import Beam
from ._beam_model import BeamRayModel
from ._model import Estimate, RayModel
from ._thin_model import ThinRayModel

USUAL_N = 1.5


def ray_model(part: Part, beam: Beam) -> RayModel:
    """With a usual plastic in every region. The drawing's nominal values play no part."""
    kind = ThinRayModel if beam.is_thin else BeamRayModel
    return kind(part, beam, Estimate.uniform(part, USUAL_N))
