"""`thztomo reevaluate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ....recon.files import part_to_toml
from ...client._client import Client
from ...protocol import Slice
from .._connection import with_client
from .._inputs import AxisOption, HeightOption, LayerOption, SkipOpenOption, UnitsOption, ask_model
from ..operation._following import attend
from ..operation._inspect import VersionOption, end_with_verdict
from ..operation._labels import NoteOption, OperatorOption, labels
from ..operation._requests import check_output
from ..operation._scan import OutputOption
from ..operation._status_text import say


@with_client
def reevaluate_command(
    client: Client,
    scan_id: Annotated[int, typer.Argument(min=1, help="As `thztomo list` shows it.")],
    part: Annotated[Path | None, typer.Option(help="A corrected drawing.")] = None,
    recipe: Annotated[str | None, typer.Option(help="Or judge it by this recipe.")] = None,
    version: VersionOption = None,
    beam: Annotated[int | None, typer.Option(min=1, help="Another beam: its gauge scan.")] = None,
    units: UnitsOption = None,
    height: HeightOption = None,
    axis: AxisOption = None,
    layer: LayerOption = None,
    skip_open: SkipOpenOption = False,
    operator: OperatorOption = "",
    note: NoteOption = "",
    output: OutputOption = None,
) -> None:
    """Take a second look at a past scan. Its earlier verdict stays on record."""
    check_output(output, part)
    changes: dict[str, Any] = labels(operator=operator, note=note)
    if part:
        model = ask_model(part, units=units, axis=axis, layers=layer, skip_open=skip_open)
        request = client.snapshot(scan_id, slice_index=0).request
        if model.is_solid and request.slices:
            changes["slices"] = [
                Slice(
                    height_mm=each.height_mm, part_toml=part_to_toml(model.part_at(each.height_mm))
                )
                for each in request.slices
            ]
        else:
            cut_mm = request.plan.height_mm if height is None else height
            changes["part_toml"] = part_to_toml(model.part_at(cut_mm if model.is_solid else None))
    scan = client.reevaluate(scan_id, recipe=recipe, version=version, beam_id=beam, **changes)
    say(f"Scan {scan.id} is the second look at scan {scan_id}.")
    end_with_verdict(client, attend(client, scan.id), output)
