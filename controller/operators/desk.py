"""Check a user's role, pass the command to the scan under a ticket, and wait for the scan's answer."""

import asyncio
import logging
import secrets
from collections.abc import Callable, Iterable
from dataclasses import replace

from controller.errors import InputError
from controller.logic.interface.commands import Command, Refused
from controller.logic.interface.events import Event, Refusal
from controller.operators.accounts import Accounts, Role
from controller.operators.refusals import Cause, RefusedError
from controller.wording import say

log = logging.getLogger(__name__)

ROLES = {
    **dict.fromkeys(("Start", "Hold", "Resume", "Abort", "Reset", "Acknowledge", "Shelve", "Unshelve"), Role.OPERATOR),
    "AddComment": Role.OPERATOR,
    **dict.fromkeys(("SetMode", "SetManualFan"), Role.ENGINEER),
}
_ROLE_WORDS = {Role.VIEWER: say("viewer"), Role.OPERATOR: say("operator"), Role.ENGINEER: say("engineer")}
_ANSWER_PERIODS, _ANSWER_S = 2.0, 10.0  # an answer is waited for as long as the sum of these
_TICKET_BITS = 62  # drawn at random, so that neither another process nor this one after a restart has the same


class Desk:
    def __init__(self, period_s: float, accounts: Accounts, send: Callable[[Command], None]) -> None:
        self.scanning = True  # the scan has just started this process, though its first snapshot is yet to come
        self._patience_s = _ANSWER_PERIODS * period_s + _ANSWER_S
        self._accounts, self._send = accounts, send
        self._waiting: dict[int, asyncio.Future[str]] = {}

    def role_of(self, user: str | None) -> Role | None:
        """Read afresh, so that a removed user's open session can do nothing."""
        try:
            return self._accounts.roles().get(user) if user else None
        except InputError as error:
            log.error("%s", error)
            return None

    def require(self, user: str | None, needed: Role) -> None:
        role = self.role_of(user)
        if role is None or not role.covers(needed):
            raise RefusedError(
                say("It needs a login with the role {role}.", role=_ROLE_WORDS[needed]), Cause.NOT_ALLOWED
            )

    async def carry_out(self, user: str | None, name: str, build: Callable[[], Command]) -> str:
        """Returns what was done, or raises `RefusedError`, as `build` may. `name` is a key of `ROLES`."""
        try:
            self.require(user, ROLES[name])
            command = build()
        except RefusedError as refused:
            self._record(user, name, refused)
            raise
        if not self.scanning:  # it would otherwise be carried out at some unknown later time
            raise self._record(user, name, RefusedError(say("The scan is not running."), Cause.NO_SCAN))
        ticket = secrets.randbits(_TICKET_BITS) + 1
        self._waiting[ticket] = answer = asyncio.get_running_loop().create_future()
        try:
            self._send(replace(command, user=user or "", ticket=ticket))
            return await asyncio.wait_for(answer, self._patience_s)
        except TimeoutError:
            reason = say("The scan has not answered, and may yet act. Look at the state.")
            raise RefusedError(reason, Cause.NO_ANSWER) from None
        finally:
            del self._waiting[ticket]

    def answer(self, events: Iterable[Event]) -> None:
        for event in events:
            if waiting := self._open(event.ticket):
                if event.refusal:
                    waiting.set_exception(RefusedError(event.message, Cause[event.refusal.name]))
                else:
                    waiting.set_result(event.message)

    def dropped(self, ticket: int) -> None:
        if waiting := self._open(ticket):
            reason = say("Too many commands are waiting for the scan, so this one was not carried out. Give it again.")
            waiting.set_exception(RefusedError(reason, Cause.BUSY))

    def _record(self, user: str | None, name: str, refused: RefusedError) -> RefusedError:
        """Journal a refusal that the scan knows nothing of."""
        if user:  # anyone can be anonymous, and must not be able to fill the journal
            refusal = Refusal.__members__.get(refused.cause.name, Refusal.WRONG_STATE)
            self._send(Refused(name, str(refused), refusal, user=user))
        return refused

    def _open(self, ticket: int) -> asyncio.Future[str] | None:
        waiting = self._waiting.get(ticket)
        return None if waiting is None or waiting.done() else waiting
