"""The entry point: it gathers the commands, and turns bad input into a message and exit status 2."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from controller.cli import commands
from controller.errors import InputError


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ingotcool {version('ingotcool')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Cool aluminium ingots as fast as their quench limit allows.

    Example: ingotcool demo
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    # The matrices are small: further threads would only spin on the cores that the helpers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console with a legacy code page lacks some symbols
    try:
        build_app()(prog_name="ingotcool")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
