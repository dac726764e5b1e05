"""Take a method call, check it, pass it to the scan, and wait for the scan's answer."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

from asyncua import ua

from controller.errors import InputError
from controller.hmi.accounts import Accounts, Role
from controller.hmi.conditions import Conditions
from controller.hmi.methods import METHODS, Argument, Method, RefusedError, checked
from controller.hmi.nodes import INDEX, TEXT, node_id
from controller.logic.commands import Command, Refused
from controller.logic.events import Event, Refusal
from controller.settings.root import Settings

_CODES = ua.StatusCodes
_REFUSALS = {Refusal.WRONG_STATE: _CODES.BadInvalidState, Refusal.BAD_ARGUMENT: _CODES.BadInvalidArgument}
_ACKNOWLEDGE = ua.NodeId(ua.ObjectIds.AcknowledgeableConditionType_Acknowledge)
_ACKNOWLEDGE_ARGUMENTS = (
    Argument("EventId", ua.VariantType.ByteString, ""),
    Argument("Comment", ua.VariantType.LocalizedText, ""),
)
_ANSWER_PERIODS, _ANSWER_S = 2.0, 10.0


class Desk:
    def __init__(
        self,
        settings: Settings,
        accounts: Accounts,
        conditions: Conditions,
        send: Callable[[Command], None],
        show_refusal: Callable[[str], Awaitable[None]],
    ) -> None:
        self.scanning = False
        self._settings, self._accounts, self._conditions = settings, accounts, conditions
        self._send, self._show_refusal = send, show_refusal
        self._waiting: dict[int, asyncio.Future[Event]] = {}
        # A client may name the instance's method or the type's.
        self._methods = {
            ua.NodeId(f"{root}.{m.name}", INDEX): m for m in METHODS for root in ("Chamber", "ChamberType")
        }

    def answer(self, event: Event) -> None:
        if (waiting := self._waiting.get(event.ticket)) and not waiting.done():
            waiting.set_result(event)

    async def call(self, user: str | None, request: Any) -> Any:
        """The reason for a refusal is in the output argument, and in `Chamber.LastRefusal` for clients that drop it."""
        status, method = _CODES.Good, self._method(request)
        if method is None:
            return ua.CallMethodResult(ua.StatusCode(_CODES.BadMethodInvalid if user else _CODES.BadUserAccessDenied))
        try:
            event = await self._ask(self._command(user, method, request))
            status, message = _REFUSALS[event.refusal] if event.refusal else status, event.message
        except RefusedError as refused:
            status, message = refused.status, str(refused)
            if user:  # anyone can be anonymous, and must not be able to fill the journal
                denied = status == _CODES.BadUserAccessDenied
                self._send(
                    Refused(method.name, message, Refusal.NOT_ALLOWED if denied else Refusal.BAD_ARGUMENT, user=user)
                )
        if status != _CODES.Good and user:
            await self._show_refusal(f"{method.name}: {message}")
        outputs = [ua.Variant(message, TEXT)] if method.results or status != _CODES.Good else []
        return ua.CallMethodResult(ua.StatusCode(status), OutputArguments=outputs)

    def _method(self, request: Any) -> Method | None:
        if request.MethodId == _ACKNOWLEDGE:

            def acknowledge(_: Settings, event_id: bytes, comment: Any) -> Command:
                return self._conditions.acknowledgement(request.ObjectId, event_id, comment.Text or "")

            return Method("Acknowledge", Role.OPERATOR, acknowledge, _ACKNOWLEDGE_ARGUMENTS, ())
        return self._methods.get(request.MethodId) if request.ObjectId == node_id("") else None

    def _command(self, user: str | None, method: Method, request: Any) -> Command:
        try:
            role = self._accounts.roles().get(
                user or ""
            )  # afresh, so that a removed user's open session can do nothing
        except InputError:
            role = None
        if not user or role is None or not role.covers(method.role):
            raise RefusedError(f"It needs a login with the role {method.role}.", _CODES.BadUserAccessDenied)
        command = method.command(self._settings, *checked(method.arguments, request.InputArguments or []))
        return replace(command, user=user, ticket=secrets.randbelow(1 << 62) + 1)

    async def _ask(self, command: Command) -> Event:
        if not self.scanning:  # it would otherwise be carried out at some unknown later time
            raise RefusedError("The scan is not running.", _CODES.BadOutOfService)
        self._waiting[command.ticket] = answer = asyncio.get_running_loop().create_future()
        self._send(command)
        try:
            return await asyncio.wait_for(answer, _ANSWER_PERIODS * self._settings.scan.period_s + _ANSWER_S)
        except TimeoutError:
            raise RefusedError(
                "The scan has not answered, and may yet act. Look at the state.", _CODES.BadTimeout
            ) from None
        finally:
            del self._waiting[command.ticket]
