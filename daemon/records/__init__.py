"""What the command line and the page share: drawings, lots, tables and recipe files."""

from ._csv import scans_to_csv
from ._drawings import (
    GAUGE_DIAMETER_MM,
    GAUGE_OFFSET_MM,
    gapless_heights_mm,
    gauge_request,
    gauge_rod,
    specified,
)
from ._lots import Chart, Lot, all_scans, summarize_lot
from ._recipe_file import MAX_RECIPE_BYTES, export_recipe, import_recipe
from ._results import download_result

__all__ = [
    "GAUGE_DIAMETER_MM",
    "GAUGE_OFFSET_MM",
    "MAX_RECIPE_BYTES",
    "Chart",
    "Lot",
    "all_scans",
    "download_result",
    "export_recipe",
    "gapless_heights_mm",
    "gauge_request",
    "gauge_rod",
    "import_recipe",
    "scans_to_csv",
    "specified",
    "summarize_lot",
]
