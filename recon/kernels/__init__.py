"""Compiling numba kernels, and running them on threads."""

from ._compile import helper, kernel
from ._threads import in_chunks

__all__ = ["helper", "in_chunks", "kernel"]
