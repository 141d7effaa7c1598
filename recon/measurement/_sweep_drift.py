"""Noise and drift of complex sweeps, from the beams that are known to pass clear of the part.

`_drift` does the same for tau and d, where air must be recognised from the readings themselves.
"""

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Ints, Mask

DRIFT_SLOPE = 0.005
"""What the gain may be expected to change by in half a projection."""
LEAST_FREEDOM = 20
LEAST_NOISE = 3e-4
"""Below this, the error of the model's own geometry would count as a signal."""


def sweep_levels(
    signal: NDArray[np.complex64], in_air: Mask, offset_mm: Floats
) -> tuple[NDArray[np.complex64], Ints, float]:
    """The gain along each projection, how many readings gave it, and the noise about it.

    Readings too few to give the noise count as none, since nothing then says how sure a gain is.
    """
    in_air = in_air & (np.abs(signal) > 0.5)
    noise, gain, has_noise = LEAST_NOISE, np.ones_like(signal), False
    across = 2 * offset_mm / max(np.ptp(offset_mm), 1)
    for _ in range(4):
        count = in_air.sum(1, keepdims=True)
        level = np.where(count > 0, (signal * in_air).sum(1, keepdims=True) / count.clip(1), 1)
        arm = across - (across * in_air).sum(1, keepdims=True) / count.clip(1)
        leverage = (in_air * arm**2).sum(1, keepdims=True)
        # Drift goes on within a projection, but a slope is believed only as far as it is measured.
        damped = leverage + (max(noise, DRIFT_SLOPE / 2) / DRIFT_SLOPE) ** 2
        gain = level + arm * (in_air * arm * (signal - level)).sum(1, keepdims=True) / damped
        freedom = (count - 1 - leverage / damped).clip(0).sum()
        if freedom < LEAST_FREEDOM:
            break
        apart, has_noise = np.abs(signal - gain), True
        noise = max(float(np.sqrt(np.sum(apart[in_air] ** 2) / freedom)), LEAST_NOISE)
        in_air = in_air & (apart <= 4 * np.median(apart[in_air & (count > 1)]) + LEAST_NOISE)
    trusted = np.abs(gain).min(1, keepdims=True) > 0.5
    count = count * trusted * has_noise
    return np.where(trusted, gain, 1).astype(np.complex64), count[:, 0], noise
