"""The verdict on a result, in the form that the protocol carries."""

from ._judging import judgement_of, reconstruction_of

__all__ = ["judgement_of", "reconstruction_of"]
