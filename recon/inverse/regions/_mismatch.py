"""Whether a scan still agrees with the beam that was measured for it."""

from dataclasses import replace

import numpy as np

from ...forward.rays import RayModel
from ._step import Step

USUAL_SHARE, MISMATCH_SIGMAS = 0.25, (2.5, 7.5)
"""The limit is this share of what a bench that was never measured would show on the same part,
within these bounds. Tuned on ten parts, where the model's own errors reach two thirds of it."""


def with_unknown_beam(model: RayModel) -> RayModel:
    """The same, but its beam may be off as that of any bench may."""
    beam = replace(model.fitted_beam, error_modes=None)
    return type(model)(model.part, beam, replace(model.estimate, beam_errors=np.zeros(0)))


def beam_mismatch(step: Step) -> float:
    """How clearly the readings ask for another beam, all else being free too. The limit is 1."""
    free = Step(with_unknown_beam(step.model), step.readings, step.given_sizes, beam_freedom=1)
    change, modes = free.solution.x[free.beam_columns], free.beam_columns
    information = np.linalg.inv(free.scatter[modes, modes])
    sigmas, usual = np.sqrt(np.abs([change @ information @ change, np.trace(information)]))
    return float(sigmas / np.clip(USUAL_SHARE * usual, *MISMATCH_SIGMAS))
