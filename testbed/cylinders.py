"""Rods and tubes under a 3D beam, from Maxwell's equations as a series in Bessel functions.

It couples E and H along the axis in full, and shares nothing with the product but the beam's
description.
"""

import numpy as np
from scipy import special

LIGHT_SPEED_MM_GHZ = 299.792458


def _tangential(kind, slope_of, order, radius_mm, k0, index, b):
    """[b, order, (Ez, Hz, E around, H around), (wave with Ez, wave with Hz)]"""
    kappa = np.sqrt((k0 * index) ** 2 - b**2 + 0j)
    value, slope = kind(order, kappa * radius_mm), slope_of(order, kappa * radius_mm) / kappa
    twist, zero = 1j * b * order / radius_mm * value / kappa**2, 0 * value
    rows = [[value, zero], [zero, value], [twist, -k0 * slope], [k0 * index**2 * slope, twist]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def outgoing_waves(layers, k0, b, order):
    """[b, order, out, in], for concentric (radius, n, alpha in 1/cm) from the inside out."""
    indices = [n + 0.05j * alpha / k0 for _, n, alpha in layers] + [1.0]
    outgoing = np.zeros((len(b), len(order), 2, 2), complex)
    for (radius_mm, _, _), inner, outer in zip(layers, indices, indices[1:], strict=False):
        (regular, radiating), (arriving, leaving) = (
            [
                _tangential(*kind, order, radius_mm, k0, index, b[:, None])
                for kind in ((special.jv, special.jvp), (special.hankel1, special.h1vp))
            ]
            for index in (inner, outer)
        )
        inside = regular + radiating @ outgoing
        outgoing = np.linalg.solve(np.concatenate([inside, -leaving], -1), arriving)[..., 2:, :]
    return outgoing


def cylinder_s21(layers, beam, frequency_ghz, offset_mm, along_mm=0.0, axial_count=24):
    """For beams that pass the cylinder's axis at `offset_mm`; it stands `along_mm` further on."""
    k0 = 2 * np.pi * frequency_ghz / LIGHT_SPEED_MM_GHZ
    b = np.zeros(1)
    if not beam.is_sheet:
        b = (np.arange(axial_count) + 0.5) / axial_count * min(5 / beam.waist_z_mm, 0.9 * k0)
    most = int(k0 * layers[-1][0] * 1.2) + 12
    order, which = np.arange(-most, most + 1), int(beam.polarization == "parallel")
    outgoing = outgoing_waves(layers, k0, b, order)[..., which, which]
    tilt, step = np.linspace(-1.3, 1.3, 261, retstep=True)
    harmonics = np.exp(1j * np.outer(tilt, order))
    offset_mm, along_mm = np.broadcast_arrays(offset_mm, along_mm)
    scattered, empty = 0, 0
    for axial, own in zip(b, outgoing, strict=True):
        kappa = np.sqrt(k0**2 - axial**2)
        across, forward = kappa * np.sin(tilt), kappa * np.cos(tilt)
        sent, matched = beam.patterns(frequency_ghz, across, axial) * forward
        moved = np.exp(1j * (along_mm[..., None] * forward - offset_mm[..., None] * across))
        parts = ((moved * sent) @ harmonics) * np.conj((moved * matched) @ harmonics)
        scattered += parts @ own * step / np.pi
        empty += np.vdot(matched, sent)
    return np.conj(1 + scattered / empty)
