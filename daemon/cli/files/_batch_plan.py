"""Which slices `thztomo reconstruct` works on, and where each result goes."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ....recon import InputError
from ....recon.files.formats import check_writable
from ....recon.files.scans import count_rows
from ...batch import Job
from ._outputs import check_hdf5_output, check_picture_name

MAX_SLICES = 10_000


def planned_jobs(
    pattern: Job, scans: list[Path], inputs: list[Path], *, heights: str | None, volume: bool
) -> list[Job]:
    """One job a slice, like `pattern`. Every output is known to be writable."""
    output, picture = pattern.output, pattern.picture
    jobs = [job for scan in scans for job in _slices(replace(pattern, scan=scan), volume)]
    if len(jobs) > MAX_SLICES:
        raise InputError(f"{len(jobs)} slices are past the limit of {MAX_SLICES}")
    if heights:
        pairs = zip(jobs, _heights_mm(heights, len(jobs)), strict=True)
        jobs = [replace(job, height_mm=height_mm) for job, height_mm in pairs]
    stems, is_many = _distinct_stems(jobs), len(scans) > 1
    if volume:
        jobs = [replace(job, output=None) for job in jobs]
    elif output and (is_many or output.is_dir()):
        _make_folder(output, "give a folder, or stack the scans into one file with --volume")
        jobs = [replace(j, output=output / f"{s}.h5") for j, s in zip(jobs, stems, strict=True)]
    if picture and (is_many or volume or picture.is_dir()):
        _make_folder(picture, "give a folder for the pictures")
        jobs = [replace(j, picture=picture / f"{s}.png") for j, s in zip(jobs, stems, strict=True)]
    files = [output] if volume and output else [job.output for job in jobs if job.output]
    check_writable(files + [job.picture for job in jobs if job.picture], inputs)
    check_picture_name(jobs[0].picture)
    for file in files:
        check_hdf5_output(file)
    return jobs


def _slices(job: Job, volume: bool) -> list[Job]:
    try:
        takes_all = volume and job.scan_options["row"] is None
        count = count_rows(job.scan, **job.scan_options) if takes_all else 1
    except InputError:
        count = 1  # Its job fails with the same message, and the others go on.
    if count == 1:
        return [job]
    rows = range(min(count, MAX_SLICES + 1))
    return [replace(job, scan_options={**job.scan_options, "row": row}) for row in rows]


def _heights_mm(text: str, count: int) -> list[float]:
    try:
        if ":" in text:
            first, step = map(float, text.split(":"))
            heights = [first + step * index for index in range(count)]
        else:
            heights = [float(word) for word in text.split(",")]
    except ValueError:
        heights = [math.nan]
    if not all(map(math.isfinite, heights)):
        raise InputError(f"--heights: expected a list like 2,4.5,7, or FIRST:STEP, not {text!r}")
    if len(heights) != count:
        raise InputError(f"--heights: {len(heights)} heights for {count} slices")
    return heights


def _distinct_stems(jobs: list[Job]) -> list[str]:
    """Scans of one name in different folders are told apart by the folder, else by a number."""
    paths = [job.scan.absolute() for job in jobs]
    rows = [job.scan_options["row"] for job in jobs]
    stems = [p.stem + ("" if r is None else f"-row{r}") for p, r in zip(paths, rows, strict=True)]
    for prefixes in ([path.parent.name for path in paths], range(1, len(jobs) + 1)):
        counts = Counter(stem.casefold() for stem in stems)
        stems = [
            f"{prefix}-{stem}" if counts[stem.casefold()] > 1 else stem
            for prefix, stem in zip(prefixes, stems, strict=True)
        ]
    return stems


def _make_folder(folder: Path, advice: str) -> None:
    names_a_file = folder.suffix.lower() in (".h5", ".hdf5", ".nxs", ".png", ".svg", ".pdf")
    if not folder.is_dir() and (names_a_file or folder.exists()):
        raise InputError(f"{folder}: one file cannot hold several results; {advice}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from error
