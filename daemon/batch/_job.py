"""One slice from its file to its result, the same wherever it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import msgspec

from ...recon import InputError
from ...recon.files.cad import Model, read_part
from ...recon.files.formats import UnitsQuestion, reading
from ...recon.files.results import file_contents, write_file
from ...recon.files.scans import read_scan
from ...recon.geometry import Part
from ...recon.inverse import Reconstruction
from ...recon.measurement import Scan
from ...recon.pipeline import Settings
from ._reading import read_one_of_several

Compute: TypeAlias = Callable[[Scan, Part | None, Settings, Scan | None], Reconstruction]


@dataclass(frozen=True, kw_only=True)
class Job:
    scan: Path
    settings: Settings
    scan_options: Mapping[str, Any] = field(default_factory=dict)
    """For `read_scan`, of both this scan and the good one."""
    shares_options: bool = False
    """Other files of the same command are read with the same options."""
    model: Model | None = None
    use_stored_part: bool = False
    mirror: bool = False
    """Of the drawing, whichever it is."""
    height_mm: float | None = None
    """Takes the place of the scan's own."""
    needs_height: bool = False
    """A slice of a volume must not fall back on cutting its solid half way up."""
    good_scan: Path | None = None
    align_if_needed: bool = False
    """Align a scan whose file does not say where the rotation axis is."""
    output: Path | None = None
    picture: Path | None = None

    @property
    def name(self) -> str:
        row = self.scan_options.get("row")
        return str(self.scan) if row is None else f"{self.scan}, row {row}"


@dataclass(frozen=True)
class Done:
    result: Reconstruction
    metadata: Mapping[str, Any]


@dataclass(frozen=True)
class Failed:
    message: str
    question: UnitsQuestion | None = None

    @classmethod
    def because(cls, error: Exception, job: Job) -> "Failed":
        message = str(error)
        if not isinstance(error, InputError | OSError):
            message = f"{type(error).__name__}: {error}"
        if not message.startswith(str(job.scan)):
            message = f"{job.name}: {message}"
        return cls(message, error if isinstance(error, UnitsQuestion) else None)


def compute_here(
    scan: Scan,
    part: Part | None,
    settings: Settings,
    good_scan: Scan | None,
    progress: Callable[[str, float], None] | None = None,
) -> Reconstruction:
    from ...recon.pipeline import reconstruct

    return reconstruct(scan, part, settings, compare_with=good_scan, progress=progress)


def run_job(job: Job, compute: Compute = compute_here) -> Done:
    """Files are read and written by the caller's process, whichever one computes."""
    sweeps = job.settings.method == "wave" or job.good_scan is not None
    if job.shares_options or job.good_scan:
        scan = read_one_of_several(job.scan, job.scan_options, sweeps=sweeps)
    else:
        scan = read_scan(job.scan, sweeps=sweeps, **job.scan_options)
    if job.height_mm is not None:
        scan = replace(scan, height_mm=job.height_mm)
    good_scan = None
    if job.good_scan:
        good_scan = read_one_of_several(job.good_scan, job.scan_options, sweeps=True)
    part, warnings = _drawing(job, scan)
    part = part.mirrored() if part and job.mirror else part
    if good_scan is not None:
        warnings += [f"The good scan: {note}" for note in good_scan.notes if note not in scan.notes]
    settings, center_column = job.settings, scan.metadata.get("center_column")
    if job.align_if_needed and center_column is not None:
        settings = msgspec.structs.replace(settings, align=True)
    if scan.metadata.get("complete") is False:
        warnings.append("The scan was stopped before its end.")
    try:
        result = compute(scan, part, settings, good_scan)
    except InputError as error:
        raise InputError(f"{job.name}: {error}") from error
    diagnostics = dict(result.diagnostics)
    if result.pose and center_column is not None:
        pitch_mm = scan.offset_mm[-1] / center_column
        diagnostics["axis_column"] = float(center_column + result.pose.axis_offset_mm / pitch_mm)
    result = replace(result, warnings=(*result.warnings, *warnings), diagnostics=diagnostics)
    metadata = {**scan.metadata, "copied_from": job.scan.name}
    if job.model and (notes := (*job.model.notes, *job.model.notes_at(scan.height_mm))):
        metadata["drawing_notes"] = notes
    if job.good_scan:
        metadata.pop("reference", None)  # The good scan of an earlier comparison.
        metadata["compare_with"] = job.good_scan.name
    if job.output:
        kept = replace(scan, s21=None, metadata=metadata)
        write_file(job.output, scan=kept, part=part, reconstruction=result)
    if job.picture:
        from ...recon.reporting import save_picture

        save_picture(result, job.picture, title=job.scan.name)
    return Done(result, metadata)


def _drawing(job: Job, scan: Scan) -> tuple[Part | None, list[str]]:
    if job.model is None and not job.use_stored_part:
        has_own = "part" in file_contents(job.scan)
        return None, ["The file holds a drawing, which --stored-part would use."] * has_own
    with reading(job.scan, "scan"):
        if not scan.scale_known:
            raise InputError("a drawing cannot be placed without the pixel size; give --pitch")
        if job.model and job.model.is_solid and scan.height_mm is None and job.needs_height:
            raise InputError("does not say at which height to cut the STL; give --heights")
    if job.model is None:
        return read_part(job.scan), []
    is_guess = job.model.is_solid and scan.height_mm is None
    warnings = ["The STL was cut half way up; --height changes that."] * is_guess
    return job.model.part_at(scan.height_mm), warnings
