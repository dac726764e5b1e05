"""The entry point: it gathers the commands, and turns bad input into a message and exit status 2."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated, Any

import typer

from controller.cli import commands
from controller.cli.complaints import PlainGroup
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


def build_command() -> Any:
    app = typer.Typer(
        cls=PlainGroup,
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return _with_plain_help(typer.main.get_command(app))


def _with_plain_help(command: Any) -> Any:
    """An example is never wrapped, so that it can be copied, and a summary is never cut short."""
    command.short_help = command.help.partition("\n")[0].partition(". ")[0].rstrip(".") + "."
    command.help = command.help.replace("Example:", "\b\nExample:")
    for inner in getattr(command, "commands", {}).values():
        _with_plain_help(inner)
    return command


def main() -> None:
    # The matrices are small: further threads would only spin on the cores that the helpers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console with a legacy code page lacks some symbols
    try:
        build_command()(prog_name="ingotcool")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
