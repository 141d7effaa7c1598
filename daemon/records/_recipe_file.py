"""A recipe as a TOML file, to edit it, keep it, or take it to another station."""

from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct, field

from ...recon import InputError
from ...recon._toml import parse_toml, toml_string
from ...recon.pipeline import Settings
from ..acquisition import ScanPlan
from ..client._client import Client
from ..protocol import MAX_COMMAND_BYTES, MAX_SLICES, Recipe, RefusedError, ScanRequest, Slice

RECIPE_FORMAT_VERSION = 1
MAX_RECIPE_BYTES = MAX_COMMAND_BYTES


class _Version(Struct):
    format_version: int = RECIPE_FORMAT_VERSION


class _GoodPart(Struct, forbid_unknown_fields=True):
    scan: Annotated[int, Meta(ge=1, lt=2**53)]
    file: str | None = None
    """Tells this scan from one of the same id at another station."""


class _RecipeFile(Struct, kw_only=True, forbid_unknown_fields=True):
    format_version: int = RECIPE_FORMAT_VERSION
    name: Annotated[str, Meta(max_length=100, pattern=r"\S")]
    first_angles: Annotated[int, Meta(ge=1, le=7200)] | None = None
    stop_when_settled: bool = False
    trim_offsets: bool = False
    part_toml: str | None = None
    settings: Settings = field(default_factory=Settings)
    plan: ScanPlan | None = None
    good_part: _GoodPart | None = None
    slices: Annotated[tuple[Slice, ...], Meta(max_length=MAX_SLICES)] = ()


def export_recipe(client: Client, name: str, version: int | None = None) -> str:
    recipe = client.recipe(name, version=version)
    request = recipe.request
    top = {"format_version": RECIPE_FORMAT_VERSION, "name": recipe.name}
    for key in ("first_angles", "stop_when_settled", "part_toml"):
        top[key] = getattr(request, key) or None
    tables = [("[settings]", request.settings), ("[plan]", request.plan)]
    blocks = [f"# Version {recipe.version} of a thztomo recipe.\n{_keys(top)}"]
    blocks += [f"{heading}\n{_keys(msgspec.to_builtins(table))}" for heading, table in tables]
    if scan_id := request.compare_with:
        file = next(reversed(client.scan(scan_id).files), None)
        blocks.append(f"[good_part]\n{_keys({'scan': scan_id, 'file': file})}")
    blocks += [f"[[slices]]\n{_keys(msgspec.to_builtins(layer))}" for layer in request.slices]
    return "\n\n".join(blocks) + "\n"


def import_recipe(
    client: Client, text: str, source: str, *, name: str | None = None, good_part: int | None = None
) -> Recipe:
    """Saves it as the next version of its name. Without a `[plan]` the daemon proposes one."""
    version = parse_toml(text, _Version, source).format_version
    if version != RECIPE_FORMAT_VERSION:
        raise InputError(f"{source}: format_version: {version} needs a newer thztomo")
    file = parse_toml(text, _RecipeFile, source)
    if file.good_part and good_part is None:
        good_part = _same_scan(client, file.good_part, source)
    request = ScanRequest(
        part_toml=file.part_toml,
        plan=file.plan or ScanPlan(),
        settings=file.settings,
        compare_with=good_part,
        stop_when_settled=file.stop_when_settled,
        trim_offsets=file.trim_offsets,
        slices=file.slices,
        propose_plan=file.plan is None,
        first_angles=file.first_angles,
    )
    try:
        return client.save_recipe(name or file.name, request)
    except RefusedError as error:
        if error.code == "invalid":
            raise InputError(f"{source}: {error}") from error
        raise


def _same_scan(client: Client, good: _GoodPart, source: str) -> int:
    try:
        if good.file in (None, *client.scan(good.scan).files):
            return good.scan
    except RefusedError as error:
        if error.code != "not_found":
            raise
    raise InputError(
        f"{source}: good_part: its scan {good.scan} was not made at this station; scan a good "
        "part here, and give that scan's id with --good-part"
    )


def _keys(table: dict[str, Any]) -> str:
    return "\n".join(f"{key} = {_toml(value)}" for key, value in table.items() if value is not None)


def _toml(value: object) -> str:
    if not isinstance(value, str):
        return msgspec.json.encode(value).decode()
    is_readable = "\n" in value and "'''" not in value and value.replace("\n", "").isprintable()
    return f"'''\n{value}'''" if is_readable and value.endswith("\n") else toml_string(value)
