"""What our own file says of the scanned part, which a comparison with it must know."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..._common import InputError
from ...measurement import Scan
from .. import part_from_toml
from ..formats import Group, load_note, reading


def with_standing(scan: Scan, file: Group, path: Path) -> Scan:
    """With the stored drawing and verdict. Damage to either must not cost the measurement."""
    drawing = None
    if "entry/part" in file:
        with suppress(InputError), reading(path, "HDF5"):
            drawing = part_from_toml(load_note(file, "entry/part"))
    verdict = _verdict(scan, path) if "entry/reconstruction" in file else None
    return replace(scan, drawing=drawing, verdict=verdict)


def _verdict(scan: Scan, path: Path) -> str:
    from ...inspection import NOTHING_TO_CHECK, judge

    # Not at the top, since the writer of results imports this package.
    from ..results import read_reconstruction

    try:
        verdict = judge(read_reconstruction(path), metadata=scan.metadata)
    except InputError:
        return "inconclusive"
    return "unchecked" if verdict.reasons == (NOTHING_TO_CHECK,) else verdict.outcome.value
