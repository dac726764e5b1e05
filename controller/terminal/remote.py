"""A running chamber from a terminal, for `watch` and `send`."""

import asyncio
from collections.abc import Callable
from typing import Any

from rich.console import Console

from controller.hmi.client import Chamber, Login, UnreachableError, connected
from controller.runtime.process import stop_on_signals
from controller.terminal.live_view import chamber_view, paths

_POLL_S, _RETRY_S = 0.25, 1.0
_SILENCE_S = 5.0  # after which the service is taken for gone
_LOST = "The connection is lost. Trying again."


async def follow(login: Login) -> None:
    """Show the chamber until a signal comes."""
    stop, has_answered = asyncio.Event(), False
    with stop_on_signals(stop), chamber_view(Console()) as show:
        while not stop.is_set():
            try:
                async with connected(login, _SILENCE_S) as chamber:
                    has_answered = True
                    await _poll(chamber, show, stop)
            except UnreachableError as error:
                if not has_answered:  # the address may be wrong
                    raise
                show(f"{_LOST} {error}")
                await asyncio.sleep(_RETRY_S)


async def _poll(chamber: Chamber, show: Callable[[Any], None], stop: asyncio.Event) -> None:
    try:
        wanted = paths(await chamber.positions())
        while not stop.is_set():
            show(dict(zip(wanted, await chamber.read(wanted), strict=True)))
            await asyncio.sleep(_POLL_S)
    except Exception:  # say so now, since closing a dead connection takes as long again
        show(_LOST)
        raise


async def give(login: Login, method: str, arguments: list[Any]) -> bool:
    """Whether it was carried out. An acknowledgement that names no alarm is for all that are waiting."""
    async with connected(login) as chamber:
        calls, all_good = [arguments], True
        if method == "AcknowledgeAlarm" and not arguments[0]:
            calls = [[alarm, *arguments[1:]] for alarm in await chamber.waiting_alarms()]
        if not calls:
            print("No alarm is waiting to be acknowledged.")
        for each in calls:
            status, message = await chamber.call(method, each)
            print(message if status == "Good" else f"Refused ({status}): {message}")
            all_good &= status == "Good"
        return all_good
