"""Finds the command that was asked for, runs it, and turns errors into messages."""

import atexit
import gc
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from ...recon import InputError
from . import files, operation, records, setup, trial
from ._console import CommandError, ExitCode, printable, stderr

GROUPS = (trial, setup, operation, records, files)
"""Each has a help panel, and names for each command the module with its `<command>_command`."""


def _without_switch_types(parameters: list[Any]) -> list[Any]:
    """Typer would show `<bool>` after a switch, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_switch_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_switch_types(super().get_params(ctx))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"thztomo {version('thztomo')}")
        raise typer.Exit


def _thztomo(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Terahertz tomography of plastics: scan a part, reconstruct n and alpha, find voids."""


def _build_app(first_word: str) -> typer.Typer:
    """Load only the command that will run, so that each starts quickly."""
    app = typer.Typer(
        cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback()(_thztomo)
    known = any(first_word in group.COMMANDS for group in GROUPS)
    for group in GROUPS:
        for name, module in group.COMMANDS.items():
            if name == first_word or not known:
                command = getattr(import_module(f".{module}", group.__name__), f"{name}_command")
                if isinstance(command, typer.Typer):
                    for subcommand in command.registered_commands:
                        subcommand.cls = _Command
                    app.add_typer(command, name=name, cls=_Group, rich_help_panel=group.PANEL)
                else:
                    app.command(name, cls=_Command, rich_help_panel=group.PANEL)(command)
    return app


def _fail(message: str, exit_code: ExitCode) -> NoReturn:
    stderr.print(f"error: {printable(message)}", soft_wrap=True)
    sys.exit(exit_code)


def _spare_the_collector(first_word: str) -> None:
    """Walking numba's objects again and again would take a third of a short command's time."""
    atexit.register(gc.freeze)
    if first_word in files.COMMANDS:
        gc.set_threshold(200_000)


def main() -> None:
    first_word = sys.argv[1] if len(sys.argv) > 1 else ""
    _spare_the_collector(first_word)
    try:
        _build_app(first_word)(prog_name="thztomo")
    except CommandError as error:
        _fail(str(error), error.exit_code)
    except InputError as error:
        _fail(str(error), ExitCode.BAD_INPUT)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}", ExitCode.ERROR)
