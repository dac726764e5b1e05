"""`ingotcool watch` and `ingotcool send`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.passwords import read_password
from controller.errors import InputError

if TYPE_CHECKING:
    from controller.hmi.client import Login

Endpoint = Annotated[str, typer.Argument(metavar="ENDPOINT", help="Such as opc.tcp://127.0.0.1:4840.")]
User = Annotated[str | None, typer.Option(metavar="NAME", help="The password is asked for, or is $INGOTCOOL_PASSWORD.")]
Trusted = Annotated[Path | None, typer.Option(metavar="FILE", help="Encrypt, and trust this server alone.")]
_POLL_S = 0.25


class Order(StrEnum):
    START = "start"
    HOLD = "hold"
    RESUME = "resume"
    ABORT = "abort"
    RESET = "reset"
    SET_MODE = "set-mode"
    SET_MANUAL_FAN = "set-manual-fan"


def _login(endpoint: str, user: str | None, server_certificate: Path | None) -> "Login":
    from controller.hmi.client import Login
    from controller.logs import start_logging

    start_logging()
    return Login(
        endpoint, user, read_password() if user else "", server_certificate, Path(typer.get_app_dir("ingotcool"))
    )


def watch(endpoint: Endpoint, user: User = None, server_certificate: Trusted = None) -> None:
    """Show a running chamber, until Ctrl-C.

    Example: ingotcool watch opc.tcp://127.0.0.1:4840
    """
    import asyncio

    from rich.console import Console

    from controller.cli.live_view import chamber_view, paths
    from controller.hmi.client import connected
    from controller.runtime.process import stop_on_signals

    async def follow(login: "Login") -> None:
        stop = asyncio.Event()
        async with connected(login) as chamber:
            wanted = paths(await chamber.positions())
            with stop_on_signals(stop), chamber_view(Console()) as show:
                while not stop.is_set():
                    show(dict(zip(wanted, await chamber.read(wanted), strict=True)))
                    await asyncio.sleep(_POLL_S)

    asyncio.run(follow(_login(endpoint, user, server_certificate)))


def send(
    endpoint: Endpoint,
    command: Order,
    value: Annotated[str, typer.Argument(metavar="[VALUE]", help="The batch id, auto or manual, or the fan's %.")] = "",
    user: User = None,
    server_certificate: Trusted = None,
    recipe: Annotated[str, typer.Option(metavar="NAME", help="For start. By default the alloy chooses.")] = "",
    alloy: Annotated[str, typer.Option(metavar="NAME", help="For start.")] = "",
    ingots: Annotated[
        str, typer.Option(metavar="LIST", help="For start: diameter x length in m by position, as 0.24x12,empty,0.3x9.")
    ] = "",
) -> None:
    """Give a running chamber a command. Exits with 1 if it is refused.

    Example: ingotcool send opc.tcp://127.0.0.1:4840 start B-17 --alloy 5083 --ingots 0.24x12,0.3x9 --user shift-a
    """
    import asyncio

    from controller.hmi.client import connected

    arguments: list[Any] = [value] if value or command is Order.SET_MODE else []
    try:
        if command is Order.START:
            entries = (entry.strip().replace("empty", "0x0").split("x") for entry in ingots.split(",") if ingots)
            sizes = [(float(diameter), float(length)) for diameter, length in entries]
            arguments = [value, recipe, alloy, [size[0] for size in sizes], [size[1] for size in sizes]]
        elif command is Order.SET_MANUAL_FAN:
            arguments = [float(value)]
    except ValueError:
        wanted = "--ingots such as 0.24x12,empty,0.3x9" if command is Order.START else "a number"
        raise InputError(f"{command} needs {wanted}.") from None

    async def call(login: "Login") -> tuple[str, str]:
        async with connected(login) as chamber:
            return await chamber.call(command.title().replace("-", ""), arguments)

    status, message = asyncio.run(call(_login(endpoint, user, server_certificate)))
    print(message if status == "Good" else f"Refused ({status}): {message}")
    raise typer.Exit(0 if status == "Good" else 1)


def register(app: typer.Typer) -> None:
    app.command()(watch)
    app.command()(send)
