"""`thztomo recipe` and its subcommands."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ....recon import InputError
from ....recon._text import read_text
from ....recon.files.formats import check_writable, replacing
from ....recon.geometry import Part
from ...client._client import Client
from ...protocol import Recipe, RecipeInfo
from ...records import MAX_RECIPE_BYTES, export_recipe, import_recipe, specified
from .._connection import with_client
from .._inputs import AxisOption, LayerOption, SkipOpenOption, UnitsOption, ask_model
from ..files._outputs import check_suffix
from ..operation._inspect import VersionOption
from ..operation._labels import labels
from ..operation._requests import drawing_fields, validated
from ..operation._scan import SMALLEST_DEFECT_MM
from ..operation._status_text import (
    JsonOption,
    duration_text,
    print_json,
    print_table,
    say,
    time_text,
)

recipe_command = typer.Typer(
    no_args_is_help=True, help="Keep the recipes by which `thztomo inspect` judges parts."
)

_Name = Annotated[str, typer.Argument(help="The recipe's name.")]
_GoodPart = Annotated[int | None, typer.Option(min=1, help="The id of a good part's scan.")]
_DEFECT_SEARCH = {None: "not looked for", "wave": "wave model", "compare": "good part"}


def _limit(text: str) -> Any:
    return typer.Option(min=1e-6, max=1e3, help=f"{text}, for every region.")


def _by_region(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=f"{text}; may be repeated.", metavar=f"[REGION=]{metavar}")


@recipe_command.command("list")
@with_client
def list_recipes(client: Client, as_json: JsonOption = False) -> None:
    """List the latest version of each."""
    recipes = client.recipes()
    if as_json:
        print_json(recipes)
    elif recipes:
        print_table(("Recipe", "Version", "Defects", "Scan", "Saved"), map(_row, recipes))
    else:
        say("No recipes; `thztomo recipe save` makes one.")


@recipe_command.command()
@with_client
def save(
    client: Client,
    name: _Name,
    part: Annotated[Path, typer.Argument(help="The drawing: TOML, DXF or STL.")],
    material: Annotated[list[str] | None, _by_region("Gives nominal values", "NAME")] = None,
    n: Annotated[list[str] | None, _by_region("The nominal n", "N", "--n")] = None,
    alpha: Annotated[list[str] | None, _by_region("The nominal alpha, in 1/cm", "ALPHA")] = None,
    n_tolerance: Annotated[float | None, _limit("Allowed deviation of n")] = None,
    alpha_tolerance: Annotated[float | None, _limit("Allowed deviation of alpha in 1/cm")] = None,
    profile_tolerance: Annotated[
        float | None, _limit("Width in mm of the zone about the drawn faces")
    ] = None,
    least_wall: Annotated[float | None, _limit("Thinnest wall allowed in mm")] = None,
    method: Annotated[
        Literal["auto", "wave"] | None,
        typer.Option(case_sensitive=False, help="By default wave, which also looks for defects."),
    ] = None,
    smallest_defect: Annotated[
        float, typer.Option(help="The smallest void that matters, in mm.")
    ] = SMALLEST_DEFECT_MM,
    good_part: _GoodPart = None,
    height: Annotated[float | None, typer.Option(help="Of the slice, in mm.")] = None,
    heights: Annotated[str | None, typer.Option(help="A stack: FIRST:LAST[:STEP] in mm.")] = None,
    units: UnitsOption = None,
    axis: AxisOption = None,
    layer: LayerOption = None,
    skip_open: SkipOpenOption = False,
) -> None:
    """Save a recipe, or its next version, with the plan that the service proposes."""
    model = ask_model(part, units=units, axis=axis, layers=layer, skip_open=skip_open)
    unused = {text for texts in (material, n, alpha) for text in texts or () if "=" in text}

    def specify(drawn: Part) -> Part:
        names = [region.name for region in drawn.regions if not region.is_air]
        unused.difference_update({text for text in unused if text.rpartition("=")[0] in names})
        ns, alphas = _numbers("n", _assigned(n, names)), _numbers("alpha", _assigned(alpha, names))
        nominal = {region: (ns.get(region), alphas.get(region)) for region in names}
        return specified(
            drawn,
            _assigned(material, names),
            nominal,
            n_tolerance=n_tolerance,
            alpha_tolerance_per_cm=alpha_tolerance,
            profile_tolerance_mm=profile_tolerance,
            least_wall_mm=least_wall,
        )

    fields, height_mm = drawing_fields(client, model, height, heights, smallest_defect, specify)
    if unused:
        raise InputError(f"{min(unused)}: {part} has no such region")
    settings = {
        "method": method or ("auto" if good_part else "wave"),
        "align": True,
        "smallest_defect_mm": smallest_defect,
    }
    fields |= {"settings": settings, "plan": {"height_mm": height_mm}}
    request = validated(fields | {"compare_with": good_part, "propose_plan": True})
    _say_saved(client.save_recipe(labels(recipe=name)["recipe"], request))


@recipe_command.command()
@with_client
def export(
    client: Client,
    name: _Name,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A TOML file; by default it is printed.")
    ] = None,
    version: VersionOption = None,
) -> None:
    """Write a recipe as a file, which can be edited and imported."""
    text = export_recipe(client, labels(recipe=name)["recipe"], version)
    if output is None:
        sys.stdout.buffer.write(text.encode())
        return
    check_suffix(output, (".toml",), "a recipe")
    check_writable([output], [])
    with replacing(output) as draft:
        draft.write_text(text, encoding="utf-8")
    say(f"Wrote {output}")


@recipe_command.command("import")
@with_client
def import_file(
    client: Client,
    file: Annotated[Path, typer.Argument(help="As `thztomo recipe export` writes it.")],
    name: Annotated[str | None, typer.Option(help="By default the one in the file.")] = None,
    good_part: _GoodPart = None,
) -> None:
    """Save a file's recipe as the next version of its name."""
    text = read_text(file, MAX_RECIPE_BYTES)
    _say_saved(import_recipe(client, text, str(file), name=name, good_part=good_part))


@recipe_command.command()
@with_client
def retire(client: Client, name: _Name) -> None:
    """Take a recipe off the list. Its versions, and what they judged, stay on record."""
    client.retire_recipe(labels(recipe=name)["recipe"])
    say(f"Retired {name}.")


def _row(recipe: RecipeInfo) -> tuple[str, ...]:
    saved = f"{time_text(recipe.saved_at)} by {recipe.saved_by}"
    search = _DEFECT_SEARCH[recipe.inspection]
    return recipe.name, str(recipe.version), search, duration_text(recipe.duration_s), saved


def _say_saved(recipe: Recipe) -> None:
    request = recipe.request
    say(
        f"Recipe {recipe.name}, version {recipe.version}: "
        f"{request.first_angles or request.plan.angles} angles x {request.plan.offsets} offsets, "
        f"about {duration_text(recipe.duration_s)} of scanning."
    )


def _assigned(texts: list[str] | None, regions: Iterable[str]) -> dict[str, str]:
    """A value without a region's name is for all that are not named."""
    given = {text.rpartition("=")[0]: text.rpartition("=")[2] for text in texts or ()}
    return {region: value for region in regions if (value := given.get(region, given.get("")))}


def _numbers(option: str, texts: dict[str, str]) -> dict[str, float]:
    try:
        return {region: float(text.replace(",", ".")) for region, text in texts.items()}
    except ValueError as error:
        raise InputError(f"--{option}: {error}") from None
