"""What a client's session may do. asyncua's defaults are open, and each is closed here."""

import asyncio
import logging
from dataclasses import dataclass, field
from typing import Any, NoReturn

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_session import InternalSession

from controller.errors import InputError
from controller.hmi.accounts import Accounts, Throttle
from controller.hmi.certificates import Store
from controller.hmi.conditions import Conditions
from controller.hmi.desk import Desk
from controller.hmi.history import MAX_NODES, History
from controller.settings.opcua import OpcUaSettings

log = logging.getLogger(__name__)

MAX_SESSIONS, MAX_CONNECTIONS = 40, 80
MAX_SUBSCRIPTIONS, MAX_ITEMS = 10, 4000  # for each session
MAX_OPERATIONS, MAX_CALLS = 10_000, 10  # in one request
MAX_MESSAGE_BYTES = 4 << 20
MAX_QUEUED, MAX_UNACKNOWLEDGED = 100, 10  # for each item, and each subscription
MAX_IDLE_MS, MIN_INTERVAL_MS = 60_000.0, 50.0

_CODES = ua.StatusCodes
_REFRESH = {
    ua.NodeId(ua.ObjectIds.ConditionType_ConditionRefresh),
    ua.NodeId(ua.ObjectIds.ConditionType_ConditionRefresh2),
}
_SERVICES = (
    *("CloseSecureChannel", "Read", "HistoryRead", "Write", "Call"),
    *("Browse", "BrowseNext", "TranslateBrowsePathsToNodeIds", "RegisterNodes", "UnregisterNodes"),
    *("CreateSubscription", "ModifySubscription", "DeleteSubscriptions", "SetPublishingMode", "Publish", "Republish"),
    *("CreateMonitoredItems", "ModifyMonitoredItems", "DeleteMonitoredItems", "SetMonitoringMode"),
)


class AllowedServices:
    """Nobody adds or removes nodes, changes history, or takes over another's subscription."""

    _allowed = frozenset(
        ua.NodeId(getattr(ua.ObjectIds, f"{name}Request_Encoding_DefaultBinary")) for name in _SERVICES
    )

    def check_validity(self, user: Any, action_type_id: Any, body: Any) -> bool:
        return action_type_id in self._allowed


@dataclass
class Services:
    settings: OpcUaSettings
    accounts: Accounts
    certificates: Store
    desk: Desk
    conditions: Conditions
    history: History
    throttle: Throttle = field(default_factory=Throttle)


def install(server: Any, services: Services) -> None:
    """Call it before the server starts."""
    inner = server.iserver
    inner.create_session = lambda name, **_: _Session(inner, name, services)
    # Tokens count up, and a session is attached before its credentials are checked. So none is ever looked up.
    inner.register_external_session = lambda _: None
    inner.register_server = inner.register_server2 = lambda *_: _refuse(_CODES.BadServiceUnsupported)
    inner.user_manager = None  # `_Session` logs users in: this one takes `admin` with any password
    inner.max_connections, inner.max_session_timeout_ms = MAX_CONNECTIONS, MAX_IDLE_MS
    inner.max_monitored_item_queue_size, inner.max_unacked_messages_per_subscription = MAX_QUEUED, MAX_UNACKNOWLEDGED
    InternalSession.max_connections = MAX_SESSIONS
    server.limits.max_message_size = MAX_MESSAGE_BYTES
    server.limits.max_chunk_count = MAX_MESSAGE_BYTES // 8192
    server.set_identity_tokens(
        [ua.UserNameIdentityToken, *[ua.AnonymousIdentityToken] * services.settings.anonymous_reads]
    )


def drop_stalled_clients(server: Any) -> None:
    """One that asks and never reads would fill the memory with its answers."""
    for transport in list(server.iserver.asyncio_transports):
        if transport.get_write_buffer_size() > MAX_MESSAGE_BYTES:
            transport.abort()


def _refuse(status: int) -> NoReturn:
    raise ServiceError(status)


class _Session(InternalSession):  # type: ignore[misc]
    def __init__(self, inner: Any, peer: Any, services: Services) -> None:
        super().__init__(inner, inner.aspace, inner.subscription_service, peer, User(UserRole.Anonymous), external=True)
        self._host, self._services = str(peer[0]), services

    def activate_session(self, params: Any, peer_certificate: bytes | None) -> Any:
        try:
            # A server that offers only SignAndEncrypt would still take an unsecured session.
            if not peer_certificate and self._services.settings.encrypted_only:
                _refuse(_CODES.BadSecurityModeRejected)
            if peer_certificate and not self._services.certificates.admits(peer_certificate):
                _refuse(_CODES.BadCertificateUntrusted)
            name = self._log_in(params.UserIdentityToken)
        except InputError as error:
            log.error("%s", error)
            _refuse(_CODES.BadUserAccessDenied)
        result = super().activate_session(params, peer_certificate)
        self.user = User(UserRole.User if name else UserRole.Anonymous, name)
        return result

    def _log_in(self, token: Any) -> str | None:
        if not isinstance(token, ua.UserNameIdentityToken):
            return None
        name, throttle = (token.UserName or "")[:100], self._services.throttle
        if throttle.blocks(self._host, name):
            _refuse(_CODES.BadUserAccessDenied)
        try:
            password = self.iserver.decrypt_user_token(self, token)[1] or ""
        except Exception:  # answered as a wrong password is, which tells nothing about the padding
            password = ""
        if not self._services.accounts.verify(name, password):
            throttle.failed(self._host, name)
            log.warning("A login as %r from %s failed.", name, self._host)
            _refuse(_CODES.BadUserAccessDenied)
        throttle.succeeded(self._host, name)
        return name

    async def read(self, params: Any) -> Any:
        _at_most(params.NodesToRead, MAX_OPERATIONS)
        return await super().read(params)

    async def browse(self, params: Any) -> Any:
        _at_most(params.NodesToBrowse, MAX_OPERATIONS)
        return await super().browse(params)

    async def write(self, params: Any) -> list[Any]:
        """Every change goes through a method, so that it is checked and journaled."""
        return [ua.StatusCode(_CODES.BadUserAccessDenied) for _ in params.NodesToWrite]

    async def history_read(self, params: Any) -> list[Any]:
        _at_most(params.NodesToRead, MAX_NODES)
        return await asyncio.to_thread(self._services.history.read, params)

    async def call(self, params: list[Any]) -> list[Any]:
        _at_most(params, MAX_CALLS)
        desk = self._services.desk
        return [
            await (self._refresh(each) if each.MethodId in _REFRESH else desk.call(self.user.name, each))
            for each in params
        ]

    async def _refresh(self, request: Any) -> Any:
        subscription_id = request.InputArguments[0].Value if request.InputArguments else None
        if not isinstance(subscription_id, int) or subscription_id not in self._mine():
            return ua.CallMethodResult(ua.StatusCode(_CODES.BadSubscriptionIdInvalid))
        await self._services.conditions.refresh(subscription_id)
        return ua.CallMethodResult()

    async def create_subscription(self, params: Any, *rest: Any, **keywords: Any) -> Any:
        if len(self._mine()) >= MAX_SUBSCRIPTIONS:
            _refuse(_CODES.BadTooManySubscriptions)
        if not params.RequestedPublishingInterval >= MIN_INTERVAL_MS:
            params.RequestedPublishingInterval = MIN_INTERVAL_MS
        return await super().create_subscription(params, *rest, **keywords)

    async def create_monitored_items(self, params: Any) -> Any:
        held = sum(len(each.monitored_item_srv._monitored_items) for each in self._mine().values())
        if held + len(params.ItemsToCreate or ()) > MAX_ITEMS:
            _refuse(_CODES.BadTooManyMonitoredItems)
        return await super().create_monitored_items(self._if_mine(params))

    # asyncua lets any session change any subscription.

    async def delete_subscriptions(self, ids: list[int]) -> Any:
        return await super().delete_subscriptions([each if each in self._mine() else 0 for each in ids])

    async def set_publishing_mode(self, params: Any) -> Any:
        params.SubscriptionIds = [each if each in self._mine() else 0 for each in params.SubscriptionIds]
        return await super().set_publishing_mode(params)

    async def modify_monitored_items(self, params: Any) -> Any:
        return await super().modify_monitored_items(self._if_mine(params))

    async def delete_monitored_items(self, params: Any) -> Any:
        return await super().delete_monitored_items(self._if_mine(params))

    async def set_monitoring_mode(self, params: Any) -> Any:
        return await super().set_monitoring_mode(self._if_mine(params))

    def republish(self, params: Any) -> Any:
        return super().republish(self._if_mine(params))

    def _mine(self) -> dict[int, Any]:
        return {
            key: each
            for key, each in self.subscription_service.subscriptions.items()
            if each.session_id == self.session_id
        }

    def _if_mine(self, params: Any) -> Any:
        return params if params.SubscriptionId in self._mine() else _refuse(_CODES.BadSubscriptionIdInvalid)


def _at_most(operations: list[Any] | None, limit: int) -> None:
    if not operations or len(operations) > limit:
        _refuse(_CODES.BadTooManyOperations if operations else _CODES.BadNothingToDo)
