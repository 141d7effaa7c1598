"""One Touchstone file."""

import io
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._common import Complexes, Floats, InputError
from ..._text import read_text
from ...measurement import MAX_FREQUENCIES
from ..formats import reading

MAX_SWEEP_BYTES = 8 * 2**20

_SUFFIX = re.compile(r"\.(s[2-4]p|ts)", re.IGNORECASE)
_COMMENT = re.compile(r"!(.*)")
_SEPARATING_COMMA = re.compile(r"\.|,\s|\s,|,[-+]|,\d*,")
_NOISE_COLUMNS = 5
_UNREADABLE = "not a readable Touchstone file"


class Sweep(NamedTuple):
    frequency_ghz: Floats
    s21: Complexes
    has_option_line: bool


def is_sweep_file(path: Path) -> bool:
    return bool(_SUFFIX.fullmatch(path.suffix))


def read_comments(path: Path) -> str:
    text = read_text(path, MAX_SWEEP_BYTES, names_matter=False)
    return "\n".join(_COMMENT.findall(text[:10_000]))


def read_sweep(path: Path, expected_ghz: Floats | None = None) -> Sweep:
    try:
        # Not skrf.Network, which would first try to unpickle the file.
        from skrf.io.touchstone import Touchstone
    except ImportError as error:
        advice = "Touchstone files need scikit-rf: pip install 'thztomo[touchstone]'"
        raise InputError(advice) from error

    data = _as_specified(read_text(path, MAX_SWEEP_BYTES, names_matter=False))
    stream = io.StringIO(data)
    stream.name = path.name.lower()
    with reading(path, "Touchstone"), warnings.catch_warnings(action="ignore"):
        try:
            file = Touchstone(stream)
        except ValueError as error:
            raise InputError(f"{_UNREADABLE}: {_fault(data)}") from error
        # To the format, a frequency that falls begins the noise parameters.
        if file.noise is not None and file.noise.shape[1] != _NOISE_COLUMNS:
            raise InputError("the frequencies must ascend, and in one sweep only")
        frequency_hz, parameters = file.get_sparameter_arrays()
        frequency_ghz = np.asarray(frequency_hz, float) / 1e9
        if not 1 <= frequency_ghz.size <= MAX_FREQUENCIES:
            raise InputError(f"has {frequency_ghz.size} frequencies, not 1 to {MAX_FREQUENCIES}")
        if expected_ghz is not None and not (
            frequency_ghz.size == expected_ghz.size
            and np.allclose(frequency_ghz, expected_ghz, rtol=1e-6)
        ):
            raise InputError(
                f"has {_band(frequency_ghz)}, but the reference has {_band(expected_ghz)}"
            )
        return Sweep(frequency_ghz, parameters[:, 1, 0], "#" in data)


def _as_specified(text: str) -> str:
    """Without comments, and with the decimal points and the spaces that the format asks for."""
    data = _COMMENT.sub("", text).replace(";", " ").replace("\N{MINUS SIGN}", "-")
    if "," not in data:
        return data
    numbers = re.sub(r"^\s*[#\[].*", "", data, flags=re.MULTILINE)
    return data.replace(",", " " if _SEPARATING_COMMA.search(numbers) else ".")


def _fault(data: str) -> str:
    for number, line in enumerate(data.split("\n"), 1):
        for word in [] if line.lstrip().startswith(("#", "[")) else line.split():
            try:
                float(word)
            except ValueError:
                return f"line {number}: {word[:40]!r} is not a number"
    return (
        "its option line is not like '# GHz S RI R 50', or some frequency has too few or too many "
        "numbers, as when the file is cut short or mixes decimal commas with points"
    )


def _band(frequency_ghz: Floats) -> str:
    return f"{frequency_ghz.size} points from {frequency_ghz[0]:g} to {frequency_ghz[-1]:g} GHz"
