"""Where the cracks and spheres of the settings lie in a part."""

from collections.abc import Sequence

import numpy as np

from ...recon import InputError
from ...recon.geometry import Outline, Part, Region
from .._settings import Crack, Sphere

_CORNERS = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2
_DISC = np.outer(np.linspace(0, 0.499, 9), np.exp(2j * np.pi * np.arange(48) / 48)).ravel()


def cracked(part: Part, cracks: Sequence[Crack]) -> Part:
    """With each crack painted over it as air."""
    gaps = []
    for number, crack in enumerate(cracks, 1):
        middle = complex(crack.x_mm, crack.y_mm)
        direction = np.exp(1j * np.radians(crack.direction_deg))
        line = middle + direction * crack.length_mm * np.linspace(-0.5, 0.5, 201)
        if not part.solid_labels[part.labels(line.real, line.imag)].any():
            raise InputError(f"cracks[{number}]: lies outside the material")
        corners = _CORNERS.real * crack.length_mm + 1j * _CORNERS.imag * crack.width_mm
        outline = Outline.polygon([(p.real, p.imag) for p in middle + direction * corners])
        gaps.append(Region(f"cracks[{number}]", outline, "air", 1.0, 0.0, defect=True))
    return Part((*part.regions, *gaps))


def hosts_of(part: Part, spheres: Sequence[Sphere]) -> list[int]:
    """The label of the region that holds each."""
    hosts = []
    for number, sphere in enumerate(spheres, 1):
        points = np.asarray(complex(sphere.x_mm, sphere.y_mm) + sphere.diameter_mm * _DISC, complex)
        host, *others = np.unique(part.labels(points.real, points.imag)).tolist()
        if others or not part.solid_labels[host]:
            raise InputError(f"spheres[{number}]: must lie wholly within one solid region")
        hosts.append(host)
    return hosts
