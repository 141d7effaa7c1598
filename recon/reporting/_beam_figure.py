"""A bench's beam as a picture: from above, in cross-section, and over the band."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._common import Floats, wavenumber_per_mm
from ..measurement import Beam, antennas_of

ANTENNAS = (("Transmitter", "#c2410c"), ("Receiver", "#1d4ed8"))
SPECTRUM = np.linspace(-3, 3, 97)
"""In units of 2 / waist."""


def beam_figure(beam: Beam) -> Figure:
    picture = Figure(figsize=(11.5, 3.9), layout="constrained")
    above, across, band = picture.subplots(1, 3, width_ratios=[1.7, 1, 1])
    _from_above(above, beam)
    _cross_section(across, beam)
    _over_the_band(band, beam)
    for axes in (above, across, band):
        axes.spines[["top", "right"]].set_visible(False)
    picture.legend(
        *band.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return picture


def _profiles(beam: Beam, across_mm: Floats, along_mm: Floats) -> Floats:
    """[antenna, across, along]: the field in the slice's plane, over its peak at that distance."""
    k, a = wavenumber_per_mm(beam.center_ghz), SPECTRUM * 2 / beam.waist_mm
    a = a[np.abs(a) < k]
    travel = np.exp(1j * np.outer(np.sqrt(k**2 - a**2), along_mm))
    spectra = beam.patterns(beam.center_ghz, a)[..., None] * travel
    field = np.abs(np.exp(1j * np.outer(across_mm, a)) @ spectra)
    return np.asarray(field / field.max(1, keepdims=True))


def _from_above(axes: Axes, beam: Beam) -> None:
    reach_mm = 1.5 * np.pi * beam.waist_mm**2 / beam.wavelength_mm
    along_mm, across_mm = np.linspace(-1, 1, 81) * reach_mm, np.linspace(-3, 3, 161) * beam.waist_mm
    profiles = _profiles(beam, across_mm, along_mm)
    for (_, color), profile, antenna in zip(ANTENNAS, profiles, antennas_of(beam), strict=True):
        axes.contourf(along_mm, across_mm, profile, [1 / np.e, 2], colors=color, alpha=0.12)
        axes.contour(along_mm, across_mm, profile, [1 / np.e], colors=color)
        middle_mm = antenna.shift_mm + np.radians(antenna.tilt_deg) * along_mm
        axes.plot(along_mm, middle_mm, color=color, linewidth=0.8, linestyle="--")
        axes.plot(
            antenna.focus_mm, np.interp(antenna.focus_mm, along_mm, middle_mm), "o", color=color
        )
    axes.plot(0, 0, "k+", markersize=12)
    axes.set(
        title=f"In the slice, at {beam.center_ghz:.0f} GHz: 1/e of the field, foci, axis (+)",
        xlabel="From the transmitter towards the receiver (mm)",
        ylabel="Towards larger offsets (mm)",
        xlim=(-reach_mm, reach_mm),
    )
    axes.invert_yaxis()  # So that larger offsets lie to the transmitter's right.
    axes.title.set_fontsize(10)


def _cross_section(axes: Axes, beam: Beam) -> None:
    across_mm = np.linspace(-3, 3, 161) * beam.waist_mm
    for (_, color), profile in zip(ANTENNAS, _profiles(beam, across_mm, np.zeros(1)), strict=True):
        axes.plot(across_mm, 20 * np.log10(profile[:, 0] + 1e-6), color=color)
    axes.axvline(0, color="0.6", linewidth=0.8)
    axes.set(xlabel="Towards larger offsets (mm)", ylabel="dB", ylim=(-35, 1))
    axes.set_title("At the rotation axis", fontsize=10)


def _over_the_band(axes: Axes, beam: Beam) -> None:
    frequency_ghz = np.linspace(*beam.band_ghz, 9)
    each = [antennas_of(replace(beam, band_ghz=(f, f))) for f in frequency_ghz.tolist()]
    for (name, color), antennas in zip(ANTENNAS, zip(*each, strict=True), strict=True):
        axes.plot(frequency_ghz, [own.waist_mm for own in antennas], color=color, label=name)
    axes.set(xlabel="Frequency (GHz)", ylabel="mm", ylim=(0, None))
    axes.set_title("Waist in the slice", fontsize=10)
