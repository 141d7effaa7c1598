"""Statistics that a few wild readings do not move."""

import numpy as np

from .._common import GOLDEN, MAD_TO_SIGMA, Floats, Ints


def median(values: Floats, axis: int) -> Floats:
    """Of the values that are not NaN; NaN if there are none, without numpy's warning."""
    ordered, count = np.sort(values, axis), np.isfinite(values).sum(axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis) for at in ((count - 1) // 2, count // 2))
    middle: Floats = np.squeeze((low + high) / 2, axis)
    return middle


def robust_scale(residuals: Floats) -> float:
    """The standard deviation that goes with the median size, from a few thousand at most."""
    some = np.abs(residuals[:: len(residuals) // 2000 + 1])
    return (
        float(MAD_TO_SIGMA * np.partition(some, len(some) // 2)[len(some) // 2])
        if len(some)
        else 0.0
    )


def spread_sample(count: int, most: int) -> Ints:
    """Up to `most` of range(count), ascending, in no pattern that a grid could fall in with."""
    if count <= most:
        return np.arange(count)
    steps = np.arange(most)
    bounds = np.arange(most + 1) * count // most
    return np.asarray(bounds[:-1] + steps**2 * GOLDEN % 1 * np.diff(bounds), np.int64)
