"""A reconstruction held against the truth."""

import numpy as np

from testbed.synthetic import true_values


def image_errors(result, truth, margin_mm=1.5):
    """Of n and alpha at the pixels well inside the part, and those pixels as x + iy."""
    points = result.x_mm + 1j * result.y_mm[:, None]
    labels, (n, alpha_per_cm) = truth.labels(points.real, points.imag), true_values(truth)
    core = n[labels] > 1
    for step in margin_mm * np.exp(2j * np.pi * np.arange(8) / 8):
        core &= truth.labels((points + step).real, (points + step).imag) == labels
    return (
        (result.n - n[labels])[core],
        (result.alpha_per_cm - alpha_per_cm[labels])[core],
        points[core],
    )


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def assert_regions(result, truth, n_limit, alpha_limit):
    """Within the limits, and within the stated uncertainty. None skips a channel."""
    for found, real in zip(result.regions, truth.regions, strict=True):
        if n_limit is not None:
            assert abs(found.n - real.n) <= min(n_limit, found.n_uncertainty), found
        if alpha_limit is not None:
            error = abs(found.alpha_per_cm - real.alpha_per_cm)
            assert error <= min(alpha_limit, found.alpha_uncertainty_per_cm), found
