"""A reconstruction as every command prints it."""

from collections.abc import Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from ...recon.files.results import material_names
from ...recon.geometry import Part, nominal
from ...recon.inspection import (
    NO_VALUE,
    Check,
    check_dimensions,
    decimals_for,
    describe_defects,
    describe_inspection,
    describe_limits,
    describe_pose,
    describe_rays,
    describe_resolution,
    describe_shape,
    describe_stack_defect,
    describe_stack_limits,
    figure,
    stack_defects,
    with_uncertainty,
)
from ...recon.inverse import Inspection, Reconstruction
from ._console import printable, stdout

MOST_MATERIALS = 3


def print_reconstruction(
    result: Reconstruction, *, truth: Part | None = None, title: str | None = None
) -> None:
    """`truth` is the simulated part, whose values are put beside the measured ones."""
    if title:
        print_line(title, "bold")
    if result.regions:
        stdout.print(_region_table(result, truth))
    if dimensions := check_dimensions(result):
        stdout.print(_dimension_table(dimensions))
    print_line(f"Method {result.method}; {describe_rays(result.rays)}", "dim")
    if result.pose:
        print_line(describe_pose(result))
    if resolution := describe_resolution(result):
        print_line(resolution, "dim")
    if result.inspection:
        _print_inspection(result.inspection)
    for warning in result.warnings:
        print_line(f"warning: {warning}", "yellow")


def print_stack(slices: Sequence[Reconstruction]) -> None:
    """Each defect once, and what the slices rule out; nothing if none was inspected."""
    if any(result.inspection for result in slices):
        for number, defect in enumerate(stack_defects(slices), 1):
            style = "bold red" if defect.is_sure else "yellow"
            print_line(describe_stack_defect(defect, number), style)
        for text in describe_stack_limits(slices):
            print_line(text)


def print_line(text: str, style: str = "") -> None:
    stdout.print(cell(text), style=style, soft_wrap=True)


def cell(text: str) -> Text:
    """Users' text as one line, in characters that the terminal can show."""
    text = printable(text).replace("\n", "\\n")
    if not stdout.encoding.startswith("utf"):
        text = text.replace("±", "+/-").replace(NO_VALUE, "-").replace("°", " deg")
    return Text(text.encode(stdout.encoding, "backslashreplace").decode(stdout.encoding))


def new_table(*headings: str) -> Table:
    """Cells fold rather than lose digits in a narrow terminal."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    return table


def _region_table(result: Reconstruction, truth: Part | None) -> Table:
    true = {region.name: nominal(region) for region in truth.regions} if truth else {}
    air = {region.name for region in result.part.regions if region.is_air} if result.part else ()
    headings = ["Region", "n", "true n", "alpha (1/cm)", "true alpha", "Fits"]
    shown = range(len(headings)) if truth else (0, 1, 3, 5)
    table = new_table(*(headings[column] for column in shown))
    for values in result.regions:
        true_n, true_alpha = true.get(values.name, (None, None))
        n_error, alpha_error = values.n_uncertainty, values.alpha_uncertainty_per_cm
        row = [
            values.name,
            with_uncertainty(values.n, n_error),
            figure(true_n, decimals_for(n_error)),
            with_uncertainty(values.alpha_per_cm, alpha_error),
            figure(true_alpha, decimals_for(alpha_error)),
            ", ".join(material_names(result, values)[:MOST_MATERIALS]) or NO_VALUE,
        ]
        if values.name in air:
            row[1:] = "1", "1", "0", "0", "air, as drawn"
        table.add_row(*(cell(row[column]) for column in shown))
    return table


def _dimension_table(dimensions: Sequence[Check]) -> Table:
    table, before = new_table("Region", "Dimension", "Measured (mm)", "Drawn", "At x, y"), None
    for each in dimensions:
        name, before = each.region * (each.region != before), each.region
        row = name, each.label, each.measured_text, figure(each.nominal, 2), each.place_text
        table.add_row(*map(cell, row))
    return table


def _print_inspection(inspection: Inspection) -> None:
    style = "yellow" if not inspection.conclusive else "bold red" if inspection.defects else "green"
    print_line(describe_inspection(inspection), style)
    limits = describe_limits(inspection) if inspection.conclusive else []
    for text in (*describe_defects(inspection), *limits):
        print_line(f"  {text}")
    if inspection.deviations:
        print_line(f"  {describe_shape(inspection.deviations)}")
