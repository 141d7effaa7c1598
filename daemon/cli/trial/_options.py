"""The options by which commands set up the simulated bench, and put flaws into its part."""

from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import msgspec
import typer

from ....recon import InputError

if TYPE_CHECKING:
    from ....simulator import Crack, Sphere

Flaw = TypeVar("Flaw", bound=msgspec.Struct)

_SPHERE = "X,Y,DIAMETER[,HEIGHT[,N]]"
_CRACK = "X,Y,LENGTH[,WIDTH[,DEGREES]]"

BenchOption = Annotated[
    Literal["faulty", "ideal"] | None,
    typer.Option(case_sensitive=False, help="By default the simulated one has ordinary faults."),
]
SphereOption = Annotated[
    list[str] | None,
    typer.Option(metavar=_SPHERE, help="A void or inclusion in the simulated part, in mm."),
]
CrackOption = Annotated[
    list[str] | None,
    typer.Option(metavar=_CRACK, help="A crack in the simulated part, by its middle, in mm."),
]


def parse_spheres(texts: list[str] | None) -> "tuple[Sphere, ...]":
    from ....simulator import Sphere

    return tuple(_parsed(text, Sphere, "--sphere", _SPHERE) for text in texts or ())


def parse_cracks(texts: list[str] | None) -> "tuple[Crack, ...]":
    from ....simulator import Crack

    return tuple(_parsed(text, Crack, "--crack", _CRACK) for text in texts or ())


def _parsed(text: str, kind: type[Flaw], option: str, form: str) -> Flaw:
    """The numbers are the fields in their order. One that is left empty takes its default."""
    cells = [cell.strip() for cell in text.split(",")]
    try:
        pairs = zip(kind.__struct_fields__[: len(cells)], cells, strict=True)
        numbers = {name: float(cell) for name, cell in pairs if cell}
    except ValueError:
        raise InputError(f"{option} {text}: expected the numbers {form}") from None
    try:
        return msgspec.convert(numbers, kind)
    except msgspec.ValidationError as error:
        cause, _, key = str(error).partition(" - at `$.")
        cause = f"{key.rstrip('`')}: {cause}" if key else f"expected the numbers {form}"
        raise InputError(f"{option} {text}: {cause}") from error
