"""The `myolite` command. Each module here with an `app` adds its commands to it."""

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from myolite import cli
from myolite.errors import MyoliteError, explained


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"myolite {version('myolite')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="From surface EMG recordings to a microcontroller that names the gesture.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for found in pkgutil.iter_modules(cli.__path__):
        module = importlib.import_module(f"{cli.__name__}.{found.name}")
        if hasattr(module, "app"):
            app.add_typer(module.app)
    return app


def run_guarded(command: Callable[[], object]) -> None:
    """Run a command, and turn what a user can mend into a message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        # A pipe on Windows has a code page, which lacks most letters of the world.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with explained():
            command()
    except MyoliteError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)


def main() -> None:
    run_guarded(build_app())
