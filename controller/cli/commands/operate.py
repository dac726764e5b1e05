"""`ingotcool watch` and `ingotcool send`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.passwords import read_password
from controller.cli.value_lists import comma_hint
from controller.errors import InputError
from controller.settings.short_load import EXAMPLE, is_short_load

if TYPE_CHECKING:
    from controller.hmi.client import Login

Endpoint = Annotated[str, typer.Argument(metavar="ENDPOINT", help="Such as opc.tcp://127.0.0.1:4840.")]
User = Annotated[str | None, typer.Option(metavar="NAME", help="The password is asked for, or is $INGOTCOOL_PASSWORD.")]
Trusted = Annotated[Path | None, typer.Option(metavar="FILE", help="Encrypt, and trust this server alone.")]
_SHELVED_MINUTES = 60.0


class Order(StrEnum):
    START = "start"
    HOLD = "hold"
    RESUME = "resume"
    ABORT = "abort"
    RESET = "reset"
    SET_MODE = "set-mode"
    SET_MANUAL_FAN = "set-manual-fan"
    ACKNOWLEDGE = "acknowledge"
    SHELVE = "shelve"
    UNSHELVE = "unshelve"


def _login(endpoint: str, user: str | None, server_certificate: Path | None) -> "Login":
    from controller.hmi.client import Login
    from controller.service_log import start_logging

    start_logging()
    return Login(
        endpoint, user, read_password() if user else "", server_certificate, Path(typer.get_app_dir("ingotcool"))
    )


def watch(endpoint: Endpoint, user: User = None, server_certificate: Trusted = None) -> None:
    """Show a running chamber, until Ctrl-C. If the service goes away, wait for it.

    Example: ingotcool watch opc.tcp://127.0.0.1:4840
    """
    import asyncio

    from controller.terminal.remote import follow

    asyncio.run(follow(_login(endpoint, user, server_certificate)))


def _start_call(described: list[str], ingots: str, more: list[str]) -> tuple[str, list[Any]]:
    if is_short_load(ingots):
        if more[0]:
            raise InputError("--ingots and --load each give the load. Keep one.")
        return "StartBatch", [*described, [], [], ingots, *more[1:]]
    try:
        entries = (entry.strip().replace("empty", "0x0").split("x") for entry in ingots.split(",") if ingots)
        sizes = [(float(diameter), float(length)) for diameter, length in entries]
    except ValueError:
        hint = comma_hint(ingots) if any(entry.strip().isdecimal() for entry in ingots.split(",")) else ""
        raise InputError(f"start needs --ingots such as 0.24x12,empty,0.3x9 or {EXAMPLE!r}.{hint}") from None
    arguments = [*described, [size[0] for size in sizes], [size[1] for size in sizes]]
    return ("StartBatch", [*arguments, *more]) if any(more) else ("Start", arguments)


def _other_call(command: Order, value: str, comment: str, minutes: float | None) -> tuple[str, list[Any]]:
    match command:
        case Order.SET_MANUAL_FAN:
            try:
                return "SetManualFan", [float(value)]
            except ValueError:
                raise InputError(f"{command} needs a number.{comma_hint(value)}") from None
        case Order.SET_MODE:
            return "SetMode", [value]
        case Order.ACKNOWLEDGE:
            return "AcknowledgeAlarm", [value, comment]
        case Order.SHELVE:
            return "ShelveAlarm", [value, _SHELVED_MINUTES if minutes is None else minutes]
        case Order.UNSHELVE:
            return "UnshelveAlarm", [value]
    return command.title(), [value] if value else []


def send(
    endpoint: Endpoint,
    command: Order,
    value: Annotated[
        str, typer.Argument(metavar="[VALUE]", help="The batch id, auto or manual, the air's %, or an alarm's name.")
    ] = "",
    user: User = None,
    server_certificate: Trusted = None,
    recipe: Annotated[str, typer.Option(metavar="NAME", help="For start. By default the alloy chooses.")] = "",
    alloy: Annotated[str, typer.Option(metavar="NAME", help="For start.")] = "",
    ingots: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help=f"For start: diameter x length in m by position, as 0.24x12,empty,0.3x9. Or as {EXAMPLE!r}.",
        ),
    ] = "",
    load: Annotated[str, typer.Option(metavar="NAME", help="For start: a named load of the settings file.")] = "",
    heats: Annotated[str, typer.Option(metavar="LIST", help="For start: cast or heat numbers, as H81,H82.")] = "",
    note: Annotated[str, typer.Option(metavar="TEXT", help="For start. It goes into the report.")] = "",
    comment: Annotated[str, typer.Option(metavar="TEXT", help="For acknowledge.")] = "",
    minutes: Annotated[float | None, typer.Option(help=f"For shelve. By default {_SHELVED_MINUTES:g}.")] = None,
) -> None:
    """Give a running chamber a command. Exits with 1 if it is refused.

    With no alarm's name, acknowledge takes all that are waiting.

    Example: ingotcool send opc.tcp://127.0.0.1:4840 start B-17 --alloy 5083 --ingots 0.24x12,0.3x9 --user shift-a
    """
    import asyncio

    from controller.terminal.remote import give

    for owner, options, given in (
        (Order.START, "--load, --heats and --note go", load or heats or note),
        (Order.ACKNOWLEDGE, "--comment goes", comment),
        (Order.SHELVE, "--minutes goes", minutes is not None),
    ):
        if given and command is not owner:
            raise InputError(f"{options} only with {owner}.")
    if command is Order.START:
        method, arguments = _start_call([value, recipe, alloy], ingots, [load, heats, note])
    else:
        method, arguments = _other_call(command, value, comment, minutes)
    raise typer.Exit(0 if asyncio.run(give(_login(endpoint, user, server_certificate), method, arguments)) else 1)


def register(app: typer.Typer) -> None:
    app.command()(watch)
    app.command()(send)
