"""Closed-form scans of a disc on the axis, and the command run as a process."""

import json
import subprocess
import sys

import numpy as np

COMMAND = [sys.executable, "-P", "-m", "thztomo.daemon.cli"]
PATIENCE_S = 200


def write_disc_scan(path, n=1.5, radius_mm=12.0, **extra):
    """Thin rays refracted through a disc without absorption."""
    angle_deg, offset_mm = np.arange(0, 360, 15.0), np.arange(-16, 16.1, 1.0)
    sine = np.minimum(np.abs(offset_mm) / radius_mm, 1)
    outside, inside = np.sqrt(1 - sine**2), np.sqrt(1 - (sine / n) ** 2)
    reflected = ((outside - n * inside) / (outside + n * inside)) ** 2
    tau = np.where(sine < 1, (1 - reflected) ** 2, 1)
    d_mm = np.where(sine < 1, (n - 1) * 2 * radius_mm * inside, 0)
    readings = {"tau": np.tile(tau, (24, 1)), "d_mm": np.tile(d_mm, (24, 1))}
    np.savez(path, angle_deg=angle_deg, offset_mm=offset_mm, **readings, **extra)
    return path


def write_disc_drawing(path):
    path.write_text('[[region]]\nname = "disc"\ncircle = { center = [0, 0], radius = 12 }')
    return path


def thztomo(*arguments):
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        words, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=PATIENCE_S
    )


def strict_json(text):
    def refuse(constant):
        raise ValueError(constant)

    return json.loads(text, parse_constant=refuse)
