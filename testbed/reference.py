"""Simulated scans with known truth, made by code that shares nothing with the product."""

from pathlib import Path

import numpy as np

from thztomo.recon.files import part_from_toml
from thztomo.recon.measurement import Scan

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "reference"
MAXWELL = REFERENCE.with_name("maxwell")


def reference_part(name):
    """For example "block.part" (the drawing) or "block.truth" (what was scanned)."""
    return part_from_toml((REFERENCE / f"{name}.toml").read_text())


def reference_scan(name):
    """A scan of tau and d, for example "block-beam", read without the product's readers."""
    with np.load(REFERENCE / f"{name}.npz") as file:
        arrays = {key: file[key].astype(float) for key in file}
    return Scan(**{key: values if values.ndim else float(values) for key, values in arrays.items()})
