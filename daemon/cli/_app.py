"""Finds the command that was asked for, runs it, and turns errors into messages."""

import atexit
import gc
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from ...recon import InputError
from ._console import CommandError, ExitCode, printable, stderr

# Help panel -> command -> the module that defines `<command>_command`.
COMMANDS = {
    "Try it": {"demo": "_demo", "simulate": "_simulate"},
    "Set up and run the service": {
        "config": "_config",
        "doctor": "_doctor",
        "keys": "_keys",
        "serve": "_serve",
        "web": "_web",
    },
    "Operate the tomograph": {
        "scan": "_scan",
        "watch": "_scan",
        "status": "_control",
        "list": "_control",
        "pause": "_control",
        "resume": "_control",
        "abort": "_control",
        "home": "_control",
        "calibrate": "_control",
        "fetch": "_control",
    },
    "Work with files": {
        "part": "_part",
        "reconstruct": "_reconstruct",
        "report": "_report",
        "export": "_export",
    },
}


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
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_thztomo)
    known = any(first_word in commands for commands in COMMANDS.values())
    for panel, commands in COMMANDS.items():
        for name, module in commands.items():
            if name == first_word or not known:
                function = getattr(import_module(f".{module}", __package__), f"{name}_command")
                app.command(name, rich_help_panel=panel)(function)
    return app


def _fail(message: str, exit_code: ExitCode) -> NoReturn:
    stderr.print(f"error: {printable(message)}", soft_wrap=True)
    sys.exit(exit_code)


def _spare_the_collector(first_word: str) -> None:
    """Walking numba's objects again and again would take a third of a short command's time."""
    atexit.register(gc.freeze)
    if first_word in COMMANDS["Work with files"]:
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
