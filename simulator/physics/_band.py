"""S21 between the few frequencies at which it was computed."""

import numpy as np

from ...recon._common import Complexes, Floats, wavenumber_per_mm

WAVENUMBER_PER_MM_GHZ = wavenumber_per_mm(1.0)
LONGEST_PATH_MM = 135.0

# Where arrivals are expected: (earliest, latest, power). Paths are shares of the longest that
# the frequency step can tell apart. Echoes inside the part come late and weak.
_ARRIVALS = ((-0.06, 0.45, 1.0), (-0.08, 0.8, 1e-4))
_NOISE_POWER = 1e-7


def band_interpolator(known_ghz: Floats, wanted_ghz: Floats) -> Complexes:
    """Weights [wanted, known] of the best linear estimate for a signal of limited delay.

    A spline would lose amplitude wherever the phase turns quickly from one frequency to the next.
    """
    step_ghz = float(np.median(np.diff(known_ghz)))
    among_known = _covariance(known_ghz, known_ghz, step_ghz) + _NOISE_POWER * np.eye(
        known_ghz.size
    )
    weights = np.linalg.solve(among_known.T, _covariance(wanted_ghz, known_ghz, step_ghz).T).T
    return weights.astype(np.complex128)


def frequencies_for(band_ghz: tuple[float, float]) -> Floats:
    """As few frequencies as `band_interpolator` needs for path differences up to the longest."""
    step_ghz = _ARRIVALS[0][1] * 2 * np.pi / (WAVENUMBER_PER_MM_GHZ * LONGEST_PATH_MM)
    return np.linspace(*band_ghz, int(np.ceil((band_ghz[1] - band_ghz[0]) / step_ghz)) + 1)


def _covariance(rows_ghz: Floats, columns_ghz: Floats, step_ghz: float) -> Complexes:
    steps = (rows_ghz[:, None] - columns_ghz) / step_ghz
    covariance = np.zeros(steps.shape, np.complex128)
    for earliest, latest, power in _ARRIVALS:
        envelope = power * np.sinc(steps * (latest - earliest))
        covariance += envelope * np.exp(-1j * np.pi * steps * (earliest + latest))
    return covariance
