import asyncio
from types import SimpleNamespace

import pytest

from controller.logic.interface.commands import Abort, Hold, Refused
from controller.logic.interface.events import Event, EventKind, Refusal
from controller.operators.accounts import Role
from controller.operators.command_queue import MAX_WAITING, CommandQueue
from controller.operators.desk import Desk
from controller.operators.feed import Feed
from controller.operators.refusals import Cause, RefusedError


def desk_for(send):
    return Desk(1.0, SimpleNamespace(roles=lambda: {"a": Role.OPERATOR}), send)


async def test_two_desks_each_get_their_own_answer_even_before_their_first_snapshot():
    queue = CommandQueue()
    desks = [desk_for(queue.put), desk_for(queue.put)]
    asked = asyncio.gather(*(desk.carry_out("a", "Hold", Hold) for desk in desks))
    await asyncio.sleep(0)
    events = [Event(EventKind.COMMAND, "Hold", str(k), ticket=each.ticket) for k, each in enumerate(queue.take())]
    for desk in desks:
        desk.answer(events)
    assert await asked == ["0", "1"]


async def test_a_command_that_finds_the_queue_full_is_refused_at_once_with_the_reason():
    queue, heard = CommandQueue(), []
    desk = desk_for(lambda command: heard[0](queue.put(command)))
    Feed(SimpleNamespace(listen=heard.append), desk)
    assert not any(queue.put(Hold()) for _ in range(MAX_WAITING))
    with pytest.raises(RefusedError, match="Too many commands are waiting") as refused:
        await desk.carry_out("a", "Abort", Abort)
    assert (refused.value.cause, len(queue.take())) == (Cause.BUSY, MAX_WAITING)


def test_a_flood_of_refusals_leaves_room_for_an_abort():
    queue = CommandQueue()
    for _ in range(2 * MAX_WAITING):
        queue.put(Refused("Hold", "No.", Refusal.NOT_ALLOWED))
    assert queue.put(Abort()) is None
