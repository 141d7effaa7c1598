"""A start for the fit of a gauge, when neither its place, its n nor the waist is known."""

from dataclasses import replace

import numpy as np

from ..._common import Floats, InputError, wavenumber_per_mm
from ...forward.helmholtz import (
    Curve,
    Response,
    axial_rule,
    check_model_size,
    complex_wavenumbers,
    direction_count,
    discretise,
    find_chains,
    solutions_for,
)
from ...geometry import Part
from ...measurement import Beam, Scan
from .. import Equations, Pose, robust_least_squares
from ._readings import chosen_frequencies, sweeps_of, usable_readings

WAISTS_WAVELENGTHS = 0.75 * 1.25 ** np.arange(9)
N_RANGE = (1.2, 3.3)
PHASE_STEP_RAD = 1.0
"""Between trial values of n, on the way through the gauge."""
SEARCH_SHARES = (0.08, 0.3, 0.6)
SEARCH_ANGLES = 6
SHADOW_SHARE = 0.15
"""Of the deepest change in a projection: anything weaker may be noise or drift."""
PLACING_MM = 3.0


def gauge_pose(scan: Scan, gauge: Part) -> Pose:
    """The shift and axis that bring the middle of the drawing's shadow onto the measured one."""
    s21, _ = sweeps_of(scan)
    change = np.mean(np.abs(s21 - 1) ** 2 * usable_readings(s21), -1, where=np.isfinite(s21))
    change = np.nan_to_num(change)
    shadow = (change - SHADOW_SHARE * change.max(1, keepdims=True)).clip(0)
    seen = (change.max(1) > 0.01) & ~shadow[:, np.argsort(scan.offset_mm)[[0, -1]]].any(1)
    if seen.sum() < 4:
        raise InputError(
            "s21: the gauge's whole shadow shows at fewer than 4 angles; "
            "check that it stands in the beam, and scan wider offsets"
        )
    turn = np.exp(1j * np.radians(scan.angle_deg[seen]))
    outline = np.concatenate([region.outline.polyline() for region in gauge.regions]) @ [1, 1j]
    drawn_mm = (outline / turn[:, None]).real
    apart_mm = shadow[seen] @ scan.offset_mm / shadow[seen].sum(1)
    apart_mm -= (drawn_mm.min(1) + drawn_mm.max(1)) / 2
    slopes = np.array([turn.real, turn.imag, np.ones(len(turn))])
    x, y, axis = robust_least_squares(
        Equations(slopes, apart_mm, 0.1), prior_sigma=PLACING_MM, least_scale=1
    ).x
    return Pose(axis_offset_mm=float(axis), shift_x_mm=float(x), shift_y_mm=float(y))


def gauge_start(scan: Scan, gauge: Part) -> tuple[float, Beam]:
    """The n and the round Gaussian beam that fit best, for a gauge of one material in its place."""
    (s21, frequency_ghz), chains = sweeps_of(scan), find_chains(gauge)
    stated = replace(scan, measured_beam=None, polarization=scan.beam.polarization).beam
    beams = [
        replace(stated, waist_mm=waist_mm, waist_z_mm=np.inf if stated.is_sheet else waist_mm)
        for waist_mm in (WAISTS_WAVELENGTHS * stated.wavelength_mm).round(2).tolist()
    ]
    labels, highest_ghz = np.ones(len(gauge.regions) + 1), float(frequency_ghz.max())
    check_model_size(chains, 1.6 * labels, gauge.radius_mm, beams[-1], highest_ghz)
    x_min, y_min, x_max, y_max = gauge.bounds_mm
    path_rad = wavenumber_per_mm(stated.center_ghz) * max(x_max - x_min, y_max - y_min)
    trial_n = np.arange(*N_RANGE, PHASE_STEP_RAD / path_rad)
    rows = np.argsort(scan.angle_deg % 360)[:: max(len(s21) // SEARCH_ANGLES, 1)]
    curves, reach_mm = [Curve.as_drawn(chain) for chain in chains], np.abs(scan.offset_mm).max()

    def misfits(n: float, index: int, tried: list[Beam]) -> Floats:
        at_ghz, measured = frequency_ghz[index], np.conj(s21[rows, :, index])
        k = complex_wavenumbers(at_ghz, np.where(gauge.solid_labels, n, 1), 0 * labels)
        count = direction_count(max(gauge.radius_mm, reach_mm / 2), tried[-1], at_ghz)
        sheets = [replace(each, waist_z_mm=np.inf) for each in tried]
        rule = axial_rule(sheets[0], at_ghz, 1)
        solved = solutions_for(discretise(curves, k.real), k, stated, rule[0], count)
        lines = at_ghz, scan.angle_deg[rows], scan.offset_mm
        apart = [Response.of(solved, rule, each, *lines).signal - measured for each in sheets]
        return np.asarray(np.sum(np.abs(apart) ** 2, (1, 2), where=usable_readings(measured)))

    def summed(n: float, tried: list[Beam]) -> Floats:
        return np.asarray(np.sum([misfits(n, index, tried) for index in indices], axis=0))

    indices = chosen_frequencies(scan, SEARCH_SHARES)
    best_n = float(min(trial_n, key=lambda n: summed(n, beams[1::3]).min()))
    return best_n, beams[int(summed(best_n, beams).argmin())]
