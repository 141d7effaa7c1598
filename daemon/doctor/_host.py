"""Checks of the computer: the data folder, its disk and the key files."""

import getpass
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from ...recon import InputError
from ..configuration import AccessTable, Configuration
from ._finding import Finding

_COMFORTABLE_MB = 1000


def check_host(configuration: Configuration) -> Iterator[Finding]:
    folder = configuration.data_folder.absolute()
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    yield _check_folder(folder, nearest)
    yield _check_disk(nearest, configuration.service.min_free_mb)
    if configuration.access is not None:
        yield _check_keys(configuration.access)


def _check_folder(folder: Path, nearest: Path) -> Finding:
    elsewhere = "or set another service.data_folder."
    if not nearest.is_dir():
        return Finding("fault", "data folder", f"{nearest} is a file", f"Move it, {elsewhere}")
    if not os.access(nearest, os.W_OK | os.X_OK):
        text = f"{getpass.getuser()} cannot write to {nearest}"
        return Finding("fault", "data folder", text, f"Give that user the folder, {elsewhere}")
    return Finding("ok", "data folder", f"{folder}{'' if nearest == folder else ' can be made'}")


def _check_disk(folder: Path, min_free_mb: float) -> Finding:
    free_mb = shutil.disk_usage(folder).free / 1e6
    text = f"{free_mb:,.0f} MB free; scanning stops at {min_free_mb:,.0f} MB"
    if free_mb > min_free_mb + _COMFORTABLE_MB:
        return Finding("ok", "disk", text)
    remedy = "Move finished scans elsewhere, or set service.data_folder to a larger disk."
    return Finding("fault" if free_mb < min_free_mb else "warning", "disk", text, remedy)


def _check_keys(access: AccessTable) -> Finding:
    try:
        return Finding("ok", "keys", access.check_files())
    except InputError as error:
        remedy = "Correct the path under [access], or make the key with `thztomo keys`."
        return Finding("fault", "keys", str(error), remedy)
