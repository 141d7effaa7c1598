"""`thztomo part`: see how a drawing is read, and convert it to TOML."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._console import CommandError, ExitCode, stdout
from .._inputs import (
    AxisOption,
    HeightOption,
    LayerOption,
    MirrorOption,
    SkipOpenOption,
    UnitsOption,
    ask_model,
    print_notes,
)

if TYPE_CHECKING:
    from ....recon.geometry import Part


def part_command(
    file: Annotated[
        Path | None, typer.Argument(help="TOML, DXF, STL, or a scan file with its drawing.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the part as TOML.")
    ] = None,
    png: Annotated[Path | None, typer.Option(help="Write a picture of the part.")] = None,
    list_materials: Annotated[
        bool, typer.Option("--materials", help="List the known materials.")
    ] = False,
    units: UnitsOption = None,
    height: HeightOption = None,
    axis: AxisOption = None,
    layer: LayerOption = None,
    skip_open: SkipOpenOption = False,
    mirror: MirrorOption = False,
) -> None:
    """Preview a drawing, or convert it to TOML."""
    from ....recon.files import part_to_toml
    from ....recon.files.cad import OutlineError
    from ....recon.files.formats import check_writable, replacing
    from ....recon.reporting import save_fault_picture, save_part_picture
    from .._tables import print_line
    from ._outputs import check_picture_name, check_suffix

    if file is None and not list_materials:
        raise CommandError("give a drawing, or --materials", ExitCode.BAD_INPUT)
    drawing_options = output, png, units, height is not None, axis, layer, skip_open, mirror
    if file is None and any(drawing_options):
        raise CommandError("options other than --materials need a drawing", ExitCode.BAD_INPUT)
    if list_materials:
        _print_materials()
    if file is None:
        return
    outputs = [path for path in (output, png) if path]
    check_writable(outputs, [file])
    check_suffix(output, (".toml",), "a part")
    check_picture_name(png)
    try:
        model = ask_model(file, units=units, axis=axis, layers=layer, skip_open=skip_open)
        part, title = model.part_at(height), file.name
    except OutlineError as error:
        if png:
            save_fault_picture(error, png, title=file.name)
            print_line(f"Wrote {png}, with the fault marked")
        raise
    print_notes(model.notes_at(height))
    if model.height_mm is not None:
        cut_mm = model.height_mm / 2 if height is None else height
        title += f", cut at {cut_mm:.4g} of {model.height_mm:.4g} mm"
    elif height is not None:
        print_notes(["The drawing is flat, so it is the same at this --height as at any other."])
    if mirror:
        part, title = part.mirrored(), f"{title}, mirrored"
    print_line(title, "bold")
    _print_part(part)
    if output:
        with replacing(output) as draft:
            draft.write_text(part_to_toml(part), encoding="utf-8")
    if png:
        save_part_picture(part, png, title=title)
    for path in outputs:
        print_line(f"Wrote {path}")


def _print_part(part: "Part") -> None:
    from ....recon.geometry import find_material, nominal
    from ....recon.inspection import NO_VALUE
    from .._tables import cell, new_table, print_line

    table = new_table("Region", "Material", "n", "alpha (1/cm)", "Lines", "Arcs", "Encloses (mm2)")
    for region in part.regions:
        arcs = int((region.outline.edges.bulge != 0).sum())
        known = not region.material or region.is_air or find_material(region.material)
        row = [
            region.name + (" (defect)" if region.defect else ""),
            (region.material or NO_VALUE) + ("" if known else " (not in the table)"),
            *(NO_VALUE if value is None else f"{value:g}" for value in nominal(region)),
            str(len(region.outline.edges) - arcs),
            str(arcs),
            f"{region.outline.area_mm2:.5g}",
        ]
        table.add_row(*map(cell, row))
    stdout.print(table)
    x_min, y_min, x_max, y_max = part.bounds_mm
    print_line(
        f"{x_max - x_min:.5g} x {y_max - y_min:.5g} mm, "
        f"reaching {part.radius_mm:.4g} mm from the rotation axis"
    )


def _print_materials() -> None:
    from ....recon.geometry import materials, user_table_path
    from .._tables import cell, new_table, print_line

    table = new_table("Material", "n", "alpha (1/cm)", "Other names", "Source")
    for entry in materials():
        numbers = f"{entry.n:g}", f"{entry.alpha_per_cm:g}"
        table.add_row(
            *map(cell, (entry.name, *numbers, ", ".join(entry.other_names), entry.source))
        )
    stdout.print(table)
    print_line(f"Near 100 GHz. Add your own in {user_table_path()}")
