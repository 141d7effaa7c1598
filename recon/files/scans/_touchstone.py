"""A folder of Touchstone sweeps, one for each position, with a sweep of the empty beam."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ..._common import Floats, InputError
from ...measurement import Scan
from ..formats import UnitsQuestion, check_array_size, reading
from ._arrays import DC_NOTE
from ._conversion import in_our_units
from ._listed import scan_from_list, slices_of
from ._names import Position, names_a_position, position_in_comments, positions_in_names, rest_of
from ._options import ScanOptions, listed
from ._sweep import is_sweep_file, read_comments, read_sweep

MAX_SWEEP_FILES = 600_000

_REFERENCE = re.compile(r"(?<![a-z])(ref|reference|empty|thru|through|air)(?![a-z])", re.IGNORECASE)


def read_touchstone_folder(folder: Path, options: ScanOptions) -> Scan:
    with reading(folder, "Touchstone"):
        notes: list[str] = []
        references, files = _references_and_sweeps(folder, options, notes)
        if not references:
            raise InputError(
                "no sweep of the empty beam; name one reference.s2p, or give it with --reference"
            )
        written_ghz, _, has_option_line = read_sweep(references[0])
        if not has_option_line:
            notes.append(
                f"{references[0].name} has no option line, so by the format's default it holds "
                "GHz, magnitudes, and phases in degrees."
            )
        kept = written_ghz != 0
        notes += [DC_NOTE] * (not kept.all())
        check_array_size("s21", (len(files), written_ghz.size), 8)
        empty = np.mean([read_sweep(path, written_ghz).s21[kept] for path in references], axis=0)
        if not (np.abs(empty) > 0).all():
            raise InputError(f"{references[0]}: the reference has no signal at some frequencies")
        s21 = np.empty((len(files), empty.size), np.complex64)
        for index, path in enumerate(files):
            s21[index] = read_sweep(path, written_ghz).s21[kept] / empty
        readings = _positions(files, options, notes) | {"s21": s21}
        options.sources["reference"] = ", ".join(path.name for path in references[:5])
        unit = options.unit("frequency", "ghz", folder)
        shared = {"frequency": in_our_units("frequency", written_ghz[kept], unit)}
        return scan_from_list(readings, shared, options, notes)


def count_touchstone_rows(folder: Path, options: ScanOptions) -> int:
    """Counting must not wait for a question to be answered, so open units are taken as ours."""
    with reading(folder, "Touchstone"):
        files = _references_and_sweeps(folder, options, [])[1]
        while True:
            try:
                return int(slices_of(_positions(files, options, [])).centers.size)
            except UnitsQuestion as question:
                units = {**options.units, question.quantity: question.choices[0]}
                options = replace(options, units=units)


def _references_and_sweeps(
    folder: Path, options: ScanOptions, notes: list[str]
) -> tuple[list[Path], list[Path]]:
    visible = (path for path in folder.iterdir() if not path.name.startswith("."))
    entries = sorted(islice(visible, 2 * MAX_SWEEP_FILES))
    files = [path for path in entries if is_sweep_file(path)]
    if len(files) > MAX_SWEEP_FILES or len(entries) == 2 * MAX_SWEEP_FILES:
        raise InputError(f"{folder}: holds more than the limit of {MAX_SWEEP_FILES:,} sweeps")
    named = {p for p in files if _REFERENCE.search(p.stem) and not names_a_position(p.stem)}
    references = [options.reference] if options.reference else sorted(named)
    given = {p for p in files if options.reference and p.samefile(options.reference)}
    files = [path for path in files if path not in named and path not in given]
    used = {*files, *references, *given}
    others = [path.name for path in entries if path not in used]
    if not files:
        held = f"; it holds {listed(others, 3)}" if others else ""
        raise InputError(f"the folder holds no Touchstone sweeps (.s2p) of a part{held}")
    if others:
        notes.append(f"Left out of the folder: {listed(others, 5)}.")
    return references, files


def _positions(files: list[Path], options: ScanOptions, notes: list[str]) -> dict[str, Floats]:
    found = _position_words(files, options, notes)
    if len(files) == 1 and not found[0]:
        notes.append(f"{files[0].name} names no position, and is put at angle 0, offset 0.")
        return {"angle": np.zeros(1), "offset": np.zeros(1)}
    quantities = ["angle", "offset", *["height"] * any("height" in words for words in found)]
    positions = {quantity: np.empty(len(files)) for quantity in quantities}
    for index, (path, words) in enumerate(zip(files, found, strict=True)):
        if not words:
            advice = "name it like angle12.5deg_offset-3mm.s2p, or give --name-pattern"
            if options.name_pattern:
                advice = "it does not match --name-pattern"
            raise InputError(f"{path}: no angle and offset in its name or comments; {advice}")
        for quantity in quantities:
            if (word := words.get(quantity)) is None:
                raise InputError(f"{path}: gives no height, though other sweeps do")
            factor = options.factor(quantity, word.unit, path, f"the {quantity} has no unit")
            positions[quantity][index] = word.value * factor
    for quantity in ("angle", "offset"):
        if positions[quantity].any() and positions[quantity].max() <= 0:
            notes.append(f"No {quantity} is positive: a hyphen before a number is read as a minus.")
    return positions


def _position_words(files: list[Path], options: ScanOptions, notes: list[str]) -> list[Position]:
    """From each file's comments, or else from its name."""
    found = [{} if options.name_pattern else position_in_comments(read_comments(p)) for p in files]
    unplaced = [index for index, words in enumerate(found) if not words]
    if not unplaced:
        options.sources.update(dict.fromkeys(found[0], "comments"))
        if names_a_position(files[0].stem):
            notes.append("The positions are those in the sweeps' comments, not in their names.")
        return found
    names = [files[index].stem for index in unplaced]
    positions = positions_in_names(names, options.name_pattern)
    for index, words in zip(unplaced, positions, strict=True):
        found[index] = words
    # The example is one with a minus and a fraction, if there is one.
    name, words = max(
        zip(names, positions, strict=True),
        key=lambda pair: sum((w.value < 0) + (w.value % 1 != 0) for w in pair[1].values()),
    )
    options.sources.update({quantity: name[w.start : w.end] for quantity, w in words.items()})
    rest = rest_of(name, words)
    is_odd = any("_" in w.digits or w.sign[:1].isalpha() for w in words.values())
    if not options.name_pattern and (is_odd or re.search(r"\d", "".join(rest))):
        read = ", ".join(
            f"{quantity} {w.value:g} {w.unit}".strip() for quantity, w in words.items()
        )
        left_out = f", and {listed(rest)} left out" if rest else ""
        notes.append(
            f"The names were read like {name!r}, as {read}{left_out}. --name-pattern changes that."
        )
    return found
