"""What every kind of field device offers."""

from typing import NamedTuple, Protocol

from controller.logic.process_image import Quality
from controller.settings.signals import Place

Raw = int | float | Quality  # a value before scaling, or why there is none


class DeviceError(Exception):
    """The device is away. It is not used again until `recover` has succeeded."""


class RefusedError(DeviceError):
    """The device is there, and will not do this."""


class Image(NamedTuple):
    raws: list[Raw]  # one for each of the device's inputs
    refusal: str = ""  # why some are missing


class Device(Protocol):
    ready: bool  # whether it can be read at first without `recover`

    @property
    def shares_line(self) -> bool:
        """Whether trying it holds up other devices."""

    async def recover(self) -> None:
        """Connect afresh, and make sure that nothing from before is still on its way."""

    async def read(self) -> Image: ...

    async def write(self, place: Place, raw: int | float) -> None: ...

    async def close(self) -> None: ...
