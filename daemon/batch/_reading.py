"""Reading a scan with options that were given for several files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...recon.files.scans import UnfitOption, read_scan
from ...recon.measurement import Scan


def read_one_of_several(path: Path, options: Mapping[str, Any], *, sweeps: bool) -> Scan:
    """An option that this file refuses may be meant for another, so it only earns a warning."""
    options, notes = dict(options), []
    while True:
        try:
            scan = read_scan(path, sweeps=sweeps, **options)
        except UnfitOption as refusal:
            notes.append(f"{refusal.message.removeprefix(f'{path}: ')}.")
            given = options.pop(refusal.option)
            if refusal.quantity:
                options[refusal.option] = {q: u for q, u in given.items() if q != refusal.quantity}
        else:
            metadata = {**scan.metadata, "notes": [*scan.notes, *notes]}
            return replace(scan, metadata=metadata) if notes else scan
