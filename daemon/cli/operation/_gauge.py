"""`thztomo gauge`."""

from pathlib import Path
from typing import Annotated

import typer

from ....recon import InputError
from ....recon.files import beam_from_toml
from ....recon.files.formats import check_writable, replacing
from ...client._client import Client
from ...protocol import BeamInfo
from ...records import GAUGE_DIAMETER_MM, GAUGE_OFFSET_MM, gauge_request, gauge_rod
from .._connection import with_client
from .._inputs import AxisOption, UnitsOption, ask_model, can_ask
from ._following import attend, check_done
from ._labels import LoadOption
from ._loading import say_how_it_starts
from ._scan import print_estimate
from ._status_text import say, time_text


@with_client
def gauge_command(
    client: Client,
    part: Annotated[
        Path | None, typer.Argument(help="The gauge's drawing, if it is not a round rod.")
    ] = None,
    diameter: Annotated[
        float, typer.Option(min=1, max=100, help="Of the rod, in mm.")
    ] = GAUGE_DIAMETER_MM,
    offset: Annotated[
        float, typer.Option(min=0, max=500, help="From the rotation axis to its centre, in mm.")
    ] = GAUGE_OFFSET_MM,
    units: UnitsOption = None,
    axis: AxisOption = None,
    load: LoadOption = None,
    show: Annotated[bool, typer.Option("--show", help="Only show the latest beam.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also write the beam to this TOML file.")
    ] = None,
    picture: Annotated[Path | None, typer.Option(help="Draw the beam into this PNG.")] = None,
) -> None:
    """Measure the beam on a PMMA rod beside the axis. The service uses it from then on."""
    check_writable(filter(None, (output, picture)), [part] if part else [])
    if picture and picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{picture}: a picture's name ends in .png, .svg or .pdf")
    beam_id = None
    if not show:
        if not (diameter > 0 and offset >= 0):
            raise InputError("--diameter, --offset: expected numbers")
        gauge = gauge_rod(diameter, offset)
        if part:
            gauge = ask_model(part, units=units, axis=axis).part_at()
        else:
            say(f"The gauge is a PMMA rod of {diameter:g} mm, at x = {offset:g} mm, y = 0.")
        request = gauge_request(gauge, wait_for_part=can_ask() if load is None else load)
        print_estimate(client, request)
        say_how_it_starts(scan := client.start(request))
        check_done(attend(client, scan.id))
        beam_id = scan.id
    _show(client.beam(beam_id), output, picture)


def _show(beam: BeamInfo, output: Path | None, picture: Path | None) -> None:
    use = " The service uses it for every scan." if beam.in_use else ""
    say(f"Beam {beam.id}, measured on {time_text(beam.measured_at)}.{use}", "bold")
    say(f"Its waist is {beam.waist_mm:.2f} mm in the middle of the band.")
    for sentence in beam.advice:
        say(f"  {sentence}")
    for warning in filter(None, (*beam.warnings, beam.problem)):
        say(f"warning: {warning}", "yellow")
    assert beam.beam_toml
    if output:
        with replacing(output) as draft:
            draft.write_text(beam.beam_toml, encoding="utf-8")
        say(f"Wrote {output}")
    if picture:
        from ....recon.reporting import save_beam_picture

        save_beam_picture(beam_from_toml(beam.beam_toml), picture)
        say(f"Wrote {picture}")
