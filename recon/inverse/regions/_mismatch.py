"""Whether a scan still agrees with the beam that was measured for it."""

from dataclasses import replace

import numpy as np

from ...forward.rays import RayModel
from ._step import Step

MISMATCH_SIGMAS = 7.5
"""Tuned on twelve parts: the model's own errors gave up to 5, and a receiver moved by 0.6 mm over
10."""


def with_unknown_beam(model: RayModel) -> RayModel:
    """The same, but its beam may be off as that of any bench may."""
    beam = replace(model.fitted_beam, error_modes=None)
    return type(model)(model.part, beam, replace(model.estimate, beam_errors=np.zeros(0)))


def beam_mismatch(step: Step) -> float:
    """How clearly the readings ask for another beam, all else being free too. The limit is 1."""
    free = Step(with_unknown_beam(step.model), step.readings, step.given_sizes)
    change, modes = free.solution.x[free.beam_columns], free.beam_columns
    squared = change @ np.linalg.solve(free.scatter[modes, modes], change)
    return float(np.sqrt(np.maximum(squared, 0)) / MISMATCH_SIGMAS)
