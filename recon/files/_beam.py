"""A measured beam as TOML."""

from pathlib import Path

import msgspec
import numpy as np

from .._common import InputError
from .._text import read_text
from .._toml import parse_toml
from ..measurement import COEFFICIENTS, POWERS, TERMS, Beam, Polarization, antennas_of

BEAM_FORMAT_VERSION = 1
MAX_BEAM_BYTES = 2**20
MAX_DEPARTURE = 50.0
"""No beam has a larger coefficient, and its exponential would overflow."""


class _Version(msgspec.Struct):
    format_version: int


class _Pattern(msgspec.Struct, forbid_unknown_fields=True):
    real: list[list[float]]
    imaginary: list[list[float]]


class _BeamFile(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    format_version: int
    waist_mm: float
    waist_z_mm: float
    polarization: Polarization
    band_ghz: tuple[float, float]
    reference_ghz: float
    runout_mm: float | None = None
    error_modes: list[list[float]] | None = None
    transmitter: _Pattern
    receiver: _Pattern


def read_beam(path: Path | str) -> Beam:
    """The file that `thztomo beam` writes."""
    # Only its comments can be in another script.
    text = read_text(Path(path), MAX_BEAM_BYTES, names_matter=False)
    return beam_from_toml(text, str(path))


def beam_from_toml(text: str, source: str = "beam") -> Beam:
    version = parse_toml(text, _Version, source).format_version
    if version != BEAM_FORMAT_VERSION:
        raise InputError(f"{source}: format_version: {version} needs a newer thztomo")
    file = parse_toml(text, _BeamFile, source)
    try:
        return _beam(file)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def _beam(file: _BeamFile) -> Beam:
    if not file.waist_mm > 0:
        raise InputError(f"waist_mm: must be positive, not {file.waist_mm}")
    if file.runout_mm is not None and not 0 <= file.runout_mm < np.inf:
        raise InputError(f"runout_mm: must not be negative, not {file.runout_mm}")
    patterns = {"transmitter": file.transmitter, "receiver": file.receiver}
    for name, pattern in patterns.items():
        for rows in (pattern.real, pattern.imaginary):
            if list(map(len, rows)) != [POWERS] * len(TERMS):
                raise InputError(f"{name}: expected {len(TERMS)} rows of {POWERS} numbers")
            _check_size(name, rows)
    modes = None
    if file.error_modes is not None:
        if list(map(len, file.error_modes)) != list(range(1, COEFFICIENTS + 1)):
            raise InputError(f"error_modes: expected a lower triangle of {COEFFICIENTS} rows")
        _check_size("error_modes", file.error_modes)
        modes = np.zeros((COEFFICIENTS, COEFFICIENTS))
        modes[np.tril_indices(COEFFICIENTS)] = np.concatenate(file.error_modes)
    return Beam(
        waist_mm=file.waist_mm,
        waist_z_mm=file.waist_z_mm,
        polarization=file.polarization,
        band_ghz=file.band_ghz,
        reference_ghz=file.reference_ghz,
        departure=np.array([p.real + 1j * np.array(p.imaginary) for p in patterns.values()]),
        error_modes=modes,
        runout_mm=file.runout_mm,
    )


def _check_size(name: str, rows: list[list[float]]) -> None:
    if not (np.abs(np.concatenate(rows)) < MAX_DEPARTURE).all():
        raise InputError(
            f"{name}: expected numbers between -{MAX_DEPARTURE:g} and {MAX_DEPARTURE:g}"
        )


def beam_to_toml(beam: Beam) -> str:
    lines = [
        "# The beam of a bench, as `thztomo beam` measured it. The comments are for reading only.",
        f"format_version = {BEAM_FORMAT_VERSION}",
        f"waist_mm = {float(beam.waist_mm)!r}",
        f"waist_z_mm = {float(beam.waist_z_mm)!r}",
        f'polarization = "{beam.polarization}"',
        f"band_ghz = {[float(each) for each in beam.band_ghz]}",
        f"reference_ghz = {float(beam.reference_ghz)!r}",
    ]
    if beam.runout_mm is not None:
        lines.append(f"runout_mm = {beam.runout_mm:.4f}")
    if beam.error_modes is not None:
        # A triangle with the same square takes half the room.
        padded = np.vstack([beam.error_modes.T, np.zeros((COEFFICIENTS, COEFFICIENTS))])
        triangle = np.linalg.qr(padded).R.T
        rows = [row[: index + 1] for index, row in enumerate(triangle.tolist())]
        lines.append(f"error_modes = {_rows(rows, '.3g')}")
    for name, terms, antenna in zip(
        ("transmitter", "receiver"), beam.departure, antennas_of(beam), strict=True
    ):
        lines += [
            f"\n[{name}]",
            f"# Waist {antenna.waist_mm:.2f} x {antenna.waist_z_mm:.2f} mm, "
            f"{antenna.shift_mm:+.2f} mm sideways, focus {antenna.focus_mm:+.1f} mm from the axis.",
            f"real = {_rows(terms.real.tolist(), '.7g')}",
            f"imaginary = {_rows(terms.imag.tolist(), '.7g')}",
        ]
    return "\n".join(lines) + "\n"


def _rows(rows: list[list[float]], style: str) -> str:
    texts = (", ".join(format(value + 0.0, style) for value in row) for row in rows)
    return "[\n" + "".join(f"  [{text}],\n" for text in texts) + "]"
