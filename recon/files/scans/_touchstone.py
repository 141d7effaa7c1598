"""A folder of Touchstone sweeps, one for each position, with a sweep of the empty beam."""

import io
import re
import warnings
from itertools import islice
from pathlib import Path

import numpy as np

from ..._common import Complexes, Floats, InputError
from ..._text import read_text
from ...measurement import MAX_FREQUENCIES, Scan
from ..formats import check_array_size, reading
from ._arrays import scan_from_arrays
from ._gridding import place_on_grid
from ._options import ScanOptions

MAX_SWEEP_FILES = 600_000
MAX_SWEEP_BYTES = 8 * 2**20

_SUFFIX = re.compile(r"\.(s[2-4]p|ts)", re.IGNORECASE)
_REFERENCE = re.compile(r"(?<![a-z])(ref|reference|empty|thru|through|air)(?![a-z])", re.IGNORECASE)
_NUMBER = r"(?P<number>[-+]?\d+(?:[.,p]\d+)?(?:e[-+]\d+)?)"


def _position_patterns(names: str, units: str, telling_units: str) -> list[re.Pattern[str]]:
    """For "angle_deg=12.5", "angle12p5deg", "12.5deg" and "angle12.5": the surest first."""
    unit = rf"[_ ]?(?P<unit>{units})(?![a-z])"
    name, joint = rf"(?<![a-z])(?:{names})", r"[_ =:]*"
    forms = (
        rf"{name}{unit}{joint}{_NUMBER}",
        rf"{name}{joint}{_NUMBER}{unit}",
        rf"(?<![\d.]){_NUMBER}[_ ]?(?P<unit>{telling_units})(?![a-z])",
        rf"{name}{joint}{_NUMBER}(?P<unit>)",
    )
    return [re.compile(form, re.IGNORECASE) for form in forms]


_POSITIONS = {
    "angle": _position_patterns("angle|phi|theta|a", "deg|rad", "deg"),
    "offset": _position_patterns("offset|pos|s|x", "mm|cm|um|in", "mm"),
}


def _sweep_files(folder: Path) -> list[Path]:
    names = (p for p in folder.iterdir() if is_sweep_file(p) and not p.name.startswith("."))
    files = sorted(islice(names, MAX_SWEEP_FILES + 1))
    if len(files) > MAX_SWEEP_FILES:
        raise InputError(f"{folder}: holds more than the limit of {MAX_SWEEP_FILES:,} sweeps")
    return files


def is_sweep_file(path: Path) -> bool:
    return bool(_SUFFIX.fullmatch(path.suffix))


def read_touchstone_folder(folder: Path, options: ScanOptions) -> Scan:
    with reading(folder, "Touchstone"):
        references, files = _references_and_sweeps(folder, options)
        frequency_ghz = _read_sweep(references[0])[0]
        check_array_size("s21", (len(files), frequency_ghz.size), 8)
        empty = np.mean([_read_sweep(path, frequency_ghz)[1] for path in references], axis=0)
        if not (np.abs(empty) > 0).all():
            raise InputError(f"{references[0]}: the reference has no signal at some frequencies")
        s21 = np.empty((len(files), frequency_ghz.size), np.complex64)
        positions, notes = np.zeros((len(files), 2)), []
        for index, path in enumerate(files):
            _, sweep, comments = _read_sweep(path, frequency_ghz)
            s21[index] = sweep / empty
            if position := _position(path, comments, options):
                positions[index] = position
            elif len(files) == 1:
                notes.append(f"{path.name} names no position, and is put at angle 0, offset 0.")
            else:
                raise InputError(
                    f"{path}: no angle and offset in its name or comments; "
                    "name it like angle12.5deg_offset-3mm.s2p"
                )
        grid = place_on_grid(*positions.T)
        for name, axis in (("angle", grid.angle_deg), ("offset", grid.offset_mm)):
            if axis.any() and axis.max() <= 0:
                notes.append(f"No {name} is positive: a hyphen before a number is read as a minus.")
        arrays = {"angle_deg": grid.angle_deg, "offset_mm": grid.offset_mm}
        arrays |= {"s21": grid.spread(s21), "frequency_ghz": frequency_ghz}
        return scan_from_arrays(arrays, notes + grid.notes)


def _references_and_sweeps(folder: Path, options: ScanOptions) -> tuple[list[Path], list[Path]]:
    files = _sweep_files(folder)
    named = {p for p in files if _REFERENCE.search(p.stem) and not _position_words(p.stem)}
    references = [options.reference] if options.reference else sorted(named)
    files = [p for p in files if p not in named and not (references and p.samefile(references[0]))]
    if not files:
        raise InputError("the folder holds no Touchstone sweeps (.s2p) of a part")
    if not references:
        raise InputError(
            "no sweep of the empty beam; name one reference.s2p, or give it with --reference"
        )
    return references, files


def _read_sweep(path: Path, expected_ghz: Floats | None = None) -> tuple[Floats, Complexes, str]:
    """The frequencies, S21 and the comments."""
    try:
        # Not skrf.Network, which would first try to unpickle the file.
        from skrf.io.touchstone import Touchstone
    except ImportError as error:
        advice = "Touchstone files need scikit-rf: pip install 'thztomo[touchstone]'"
        raise InputError(advice) from error

    text = read_text(path, MAX_SWEEP_BYTES, names_matter=False)
    stream = io.StringIO(text)
    stream.name = path.name.lower()
    with reading(path, "Touchstone"), warnings.catch_warnings(action="ignore"):
        frequency_hz, parameters = Touchstone(stream).get_sparameter_arrays()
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
        return frequency_ghz, parameters[:, 1, 0], "\n".join(re.findall(r"!(.*)", text[:10_000]))


def _band(frequency_ghz: Floats) -> str:
    return f"{frequency_ghz.size} points from {frequency_ghz[0]:g} to {frequency_ghz[-1]:g} GHz"


def _position_words(text: str, forms: slice = slice(None)) -> dict[str, re.Match[str]]:
    """Where the text gives the angle and the offset; empty unless it gives both."""
    found = {}
    for quantity, patterns in _POSITIONS.items():
        # The last of several, since a name like "wall3mm" comes before the position.
        if matches := next(filter(None, (list(f.finditer(text)) for f in patterns[forms])), None):
            found[quantity] = matches[-1]
    return found if len(found) == len(_POSITIONS) else {}


def _position(path: Path, comments: str, options: ScanOptions) -> list[float]:
    # Comments are full of other numbers, so there only the form "offset_mm = 3" counts.
    words = _position_words(comments, slice(1)) or _position_words(path.stem)
    return [
        float(re.sub("[,pP]", ".", match["number"]))
        * options.factor(quantity, match["unit"] or "", path, f"the {quantity} has no unit")
        for quantity, match in words.items()
    ]
