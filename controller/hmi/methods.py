"""The chamber's methods: their arguments, who may call them, and the command that each becomes."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from asyncua import ua

from controller.errors import InputError
from controller.hmi.accounts import Role
from controller.hmi.nodes import NUMBER, TEXT
from controller.logic.commands import Abort, Command, Hold, Mode, Reset, Resume, SetManualFan, SetMode, Start
from controller.logic.recipes import UnknownRecipeError
from controller.settings.load import LoadSettings
from controller.settings.loader import validate
from controller.settings.root import Settings

MAX_TEXT = 200
MAX_BATCH_ID = 64


class RefusedError(Exception):
    def __init__(self, reason: str, status: int = ua.StatusCodes.BadInvalidArgument) -> None:
        super().__init__(reason)
        self.status = status


class Argument(NamedTuple):
    name: str
    type: Any
    description: str
    array: bool = False

    def described(self) -> Any:
        rank, dimensions = (1, [0]) if self.array else (-1, [])
        return ua.Argument(self.name, ua.NodeId(self.type.value), rank, dimensions, ua.LocalizedText(self.description))

    def checked(self, variant: Any) -> Any:
        """Clients send a null for an empty text or array."""
        value = variant.Value
        if value is None and (self.array or self.type == TEXT):
            return [] if self.array else ""
        nested = isinstance(value, list) and any(isinstance(item, list) for item in value)
        if variant.VariantType != self.type or value is None or isinstance(value, list) != self.array or nested:
            raise RefusedError(
                f"{self.name} must be {self.type.name}{'[]' * self.array}.", ua.StatusCodes.BadTypeMismatch
            )
        text = getattr(value, "Text", value)
        if isinstance(text, str) and len(text) > MAX_TEXT:
            raise RefusedError(f"{self.name} is over {MAX_TEXT} characters.")
        return value


def checked(arguments: tuple[Argument, ...], variants: list[Any]) -> list[Any]:
    if len(variants) != len(arguments):
        status = (
            ua.StatusCodes.BadArgumentsMissing if len(variants) < len(arguments) else ua.StatusCodes.BadTooManyArguments
        )
        raise RefusedError(f"It takes {', '.join(argument.name for argument in arguments) or 'no arguments'}.", status)
    return [argument.checked(variant) for argument, variant in zip(arguments, variants, strict=True)]


class Method(NamedTuple):
    name: str
    role: Role
    command: Callable[..., Command]  # from the settings and the arguments
    arguments: tuple[Argument, ...] = ()
    results: tuple[Argument, ...] = (Argument("Message", TEXT, "What was done, or why not"),)


def _start(
    settings: Settings, batch_id: str, recipe: str, alloy: str, diameters: list[float], lengths: list[float]
) -> Command:
    if not (batch_id.strip() and batch_id.isprintable() and len(batch_id) <= MAX_BATCH_ID):
        raise RefusedError(f"BatchId must be 1 to {MAX_BATCH_ID} printable characters.")
    if len(diameters) != len(lengths) or len(diameters) > settings.logic.positions:
        raise RefusedError(f"Give as many Lengths as Diameters, for at most {settings.logic.positions} positions.")
    try:
        load = replace(settings.load.to_logic(), alloy=alloy) if alloy else None
        if diameters:
            wired = settings.signals.probe_positions
            ingots = [
                {"position": position, "diameter_m": diameter, "length_m": length, "probed": position in wired}
                for position, (diameter, length) in enumerate(zip(diameters, lengths, strict=True), 1)
                if diameter != 0.0
            ]
            load = validate({"alloy": alloy, "ingots": ingots}, LoadSettings, Path("The load")).to_logic()
        return Start(settings.batch(batch_id, recipe, load))
    except (InputError, UnknownRecipeError) as error:
        raise RefusedError(str(error).splitlines()[0]) from None


def _set_mode(_: Settings, mode: str) -> Command:
    if mode.title() not in tuple(Mode):
        raise RefusedError(f"Mode must be {' or '.join(Mode)}.")
    return SetMode(Mode(mode.title()))


METHODS = (
    Method(
        "Start",
        Role.OPERATOR,
        _start,
        (
            Argument("BatchId", TEXT, "Names the batch in the records"),
            Argument("Recipe", TEXT, "Empty: the alloy chooses"),
            Argument("Alloy", TEXT, "Empty, with no Diameters: that of the settings file"),
            Argument(
                "Diameters", NUMBER, "In m, by position, with 0 for an empty one. None: the file's load", array=True
            ),
            Argument("Lengths", NUMBER, "In m, by position", array=True),
        ),
    ),
    Method("Hold", Role.OPERATOR, lambda _: Hold()),
    Method("Resume", Role.OPERATOR, lambda _: Resume()),
    Method("Abort", Role.OPERATOR, lambda _: Abort()),
    Method("Reset", Role.OPERATOR, lambda _: Reset()),
    Method("SetMode", Role.ENGINEER, _set_mode, (Argument("Mode", TEXT, "Auto or Manual"),)),
    Method(
        "SetManualFan",
        Role.ENGINEER,
        lambda _, percent: SetManualFan(percent),
        (Argument("Percent", NUMBER, "0 to 100"),),
    ),
)
