"""Our HDF5 file: a scan, its drawing and its reconstruction, each of them optional."""

from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...geometry import Part
from ...inverse import (
    Defect,
    Inspection,
    MeasuredOutline,
    Pose,
    RayCounts,
    Reconstruction,
    RegionValues,
    ShapeDeviation,
)
from ...measurement import Scan
from .. import part_from_toml, part_to_toml
from ..formats import (
    Group,
    check_our_format,
    is_hdf5,
    is_our_format,
    load_array,
    load_json,
    load_note,
    new_field,
    new_group,
    new_json,
    new_nexus_file,
    new_note,
    open_hdf5,
    text_attribute,
)
from ..scans import store_scan

_TOML = "application/toml"
_PLAIN_FINDINGS = (
    "method",
    "fits_drawing",
    "frequency_ghz",
    "height_mm",
    "scale_known",
    "diagnostics",
)
_OUTLINE_ARRAYS = "points", "deviation", "error_modes"

_INSPECTION_IMAGES = {
    "score": ("defect_score", "defect score; 1 is the threshold"),
    "delta_n": ("delta_n", "n minus that of the good part"),
    "delta_alpha_per_cm": ("delta_alpha", "alpha minus that of the good part"),
    "sphere_map_mm": ("smallest_sphere", "diameter of the smallest void that would show (mm)"),
    "gap_map_mm": ("smallest_gap", "width of the thinnest gap that would show (mm)"),
}


def write_file(
    path: Path | str,
    *,
    scan: Scan | None = None,
    part: Part | None = None,
    reconstruction: Reconstruction | None = None,
) -> None:
    """The file appears whole and synced to the disk, or not at all."""
    with new_nexus_file(Path(path)) as entry:
        if scan is not None:
            store_scan(entry, scan)
            entry.attrs["default"] = "scan"
        if part is not None:
            new_note(entry, "part", part_to_toml(part), _TOML)
        if reconstruction is not None:
            store_reconstruction(entry, reconstruction)


def file_contents(path: Path | str) -> frozenset[str]:
    """Which of "scan", "part", "reconstruction" and "volume" a file holds; none unless ours."""
    if not is_hdf5(Path(path)):
        return frozenset()
    with open_hdf5(path) as file:
        members = file["entry"] if is_our_format(file) else ()
        return frozenset(members) & {"scan", "part", "reconstruction", "volume"}


def read_metadata(path: Path | str) -> dict[str, Any]:
    """That of the file's scan or volume, without loading any array."""
    with open_hdf5(path) as file:
        return dict(load_json(file, "entry/metadata")) if "entry/metadata" in file else {}


def creator_version(path: Path | str) -> str:
    """The version of thztomo that wrote the file."""
    with open_hdf5(path) as file:
        return text_attribute(file, "creator_version")


def read_reconstruction(path: Path | str) -> Reconstruction:
    with open_hdf5(path) as file:
        check_our_format(file, "reconstruction", "reconstruction of one slice")
        return load_reconstruction(file["entry"])


def image_channels(result: Reconstruction) -> dict[str, tuple[Any, str, str]]:
    """Each image's name in files, with its values, units and label."""
    per_length = "1/cm" if result.scale_known else "1/(10 pixel)"
    channels = {
        "n": (result.n, "", "refractive index n"),
        "alpha": (result.alpha_per_cm, per_length, f"absorption coefficient alpha ({per_length})"),
        "kappa": (result.kappa, "", "extinction coefficient kappa"),
        "coverage": (result.coverage, "", "usable ray length in each pixel (pixel widths)"),
    }
    for attribute, (name, label) in _INSPECTION_IMAGES.items():
        if (image := getattr(result.inspection, attribute, None)) is not None:
            units = per_length if name == "delta_alpha" else "mm" * attribute.endswith("_mm")
            channels[name] = (image, units, label)
    return channels


def new_image_group(entry: Group, name: str, axes: list[str], like: Reconstruction) -> Group:
    """The entry's default plot: n, or alpha where the scan gave no n."""
    signals = ["n", "alpha"] if like.has_n else ["alpha", "n"]
    entry.attrs["default"] = name
    indices = {f"{axis}_indices": index for index, axis in enumerate(axes)}
    return new_group(
        entry,
        name,
        "NXdata",
        signal=signals[0],
        auxiliary_signals=signals[1:],
        axes=axes,
        **indices,
    )


def store_reconstruction(entry: Group, result: Reconstruction) -> None:
    images = new_image_group(entry, "reconstruction", ["y", "x"], result)
    for name, channel in image_channels(result).items():
        new_field(images, name, *channel)
    for name, values in (("x", result.x_mm), ("y", result.y_mm)):
        new_field(images, name, values, result.length_unit, f"{name} ({result.length_unit})")
    process = new_group(entry, "process", "NXprocess")
    process["program"], process["version"] = "thztomo", version("thztomo")
    new_json(process, "settings", result.settings)
    new_json(process, "findings", _findings(result))
    if result.part is not None:
        new_note(process, "placed_part", part_to_toml(result.part), _TOML)
    for number, outline in enumerate(result.outlines, 1):
        group = new_group(process, f"outline_{number}", "NXcollection")
        for name in _OUTLINE_ARRAYS:
            new_field(group, name, getattr(outline, f"{name}_mm"), "mm", name.replace("_", " "))


def load_reconstruction(entry: Group) -> Reconstruction:
    images, process = entry["reconstruction"], entry["process"]
    findings = load_json(process, "findings")
    placed = load_note(process, "placed_part") if "placed_part" in process else None
    return Reconstruction(
        **{name: findings[name] for name in _PLAIN_FINDINGS},
        x_mm=load_array(images, "x"),
        y_mm=load_array(images, "y"),
        n=load_array(images, "n"),
        alpha_per_cm=load_array(images, "alpha"),
        coverage=load_array(images, "coverage"),
        rays=RayCounts(**findings["rays"]),
        regions=tuple(_region(region, findings["warnings"]) for region in findings["regions"]),
        part=part_from_toml(placed, "placed_part") if placed else None,
        outlines=tuple(
            _outline(name, process[f"outline_{number}"])
            for number, name in enumerate(findings.get("outlines", ()), 1)
        ),
        pose=Pose(**findings["pose"]) if findings["pose"] else None,
        inspection=_inspection(findings["inspection"], images) if findings["inspection"] else None,
        warnings=tuple(findings["warnings"]),
        suspected_options=tuple(findings.get("suspected_options", ())),
        settings=load_json(process, "settings"),
    )


def _findings(result: Reconstruction) -> dict[str, Any]:
    inspection = result.inspection
    return {name: getattr(result, name) for name in _PLAIN_FINDINGS} | {
        "rays": vars(result.rays),
        "regions": [asdict(region) for region in result.regions],
        "outlines": [outline.name for outline in result.outlines],
        "pose": result.pose and asdict(result.pose),
        "warnings": result.warnings,
        "suspected_options": result.suspected_options,
        "inspection": inspection
        and {
            name: value
            for name, value in asdict(inspection).items()
            if name not in _INSPECTION_IMAGES
        },
    }


def _region(stored: dict[str, Any], warnings: list[str]) -> RegionValues:
    """Version 1 told only by a warning that a region is not uniform."""
    is_uneven = any(text.startswith(f"Region {stored['name']!r}: not uniform") for text in warnings)
    return RegionValues(**(stored | {"is_uniform": False} if is_uneven else stored))


def _outline(name: str, group: Group) -> MeasuredOutline:
    arrays = {f"{array}_mm": load_array(group, array) for array in _OUTLINE_ARRAYS}
    return MeasuredOutline(name=name, **arrays)


def _inspection(findings: dict[str, Any], images: Group) -> Inspection:
    found: dict[str, Any] = {
        "defects": tuple(Defect(**defect) for defect in findings["defects"]),
        "reasons": tuple(findings.get("reasons", ())),
        "deviations": tuple(ShapeDeviation(**place) for place in findings["deviations"]),
    }
    for attribute, (name, _) in _INSPECTION_IMAGES.items():
        if name in images:
            found[attribute] = load_array(images, name)
    return Inspection(**findings | found)
