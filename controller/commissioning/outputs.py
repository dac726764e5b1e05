"""`ingotcool check --outputs`: run the outputs of an empty chamber through a test, and say what to set."""

import asyncio

from controller.commissioning.damper import check_damper
from controller.commissioning.fans import FanCheck, trial_speeds
from controller.commissioning.trial import Findings, StoppedError, Trial
from controller.fieldbus.field import Field
from controller.logic.interface.process_image import Outputs
from controller.runtime.process import stop_on_signals
from controller.settings.root import Settings

WARNING = (
    "Any damper will open and shut. Each fan will start, run up to full speed, and be left to the drive's watchdog.\n"
    "This takes some minutes. Is the chamber free of hot metal, and is everyone clear of the fans and the damper?"
)


async def check_outputs(settings: Settings) -> bool:
    """Whether all was proven. The fans are stopped and the damper is shut however it ends."""
    # The least air is not known yet, so a drive is started at a speed that it surely can run at.
    fan = settings.fan.model_copy(update={"min_percent": trial_speeds(settings.fan.to_logic())[0]})
    devices, findings, stop = Field(settings.model_copy(update={"fan": fan})), Findings(), asyncio.Event()
    trial, begun = Trial(settings, devices, stop), False
    with stop_on_signals(stop):
        try:
            await trial.begin()
            begun = True
            if settings.damper:
                await check_damper(settings.damper.to_logic(), trial, findings)
            await FanCheck(settings, trial, findings).run()
        except StoppedError as error:
            findings.report(False, f"{error}{'' if begun else ' Nothing was written.'}")
        finally:
            if begun and not await devices.write_safe(Outputs(0.0, False)):
                shut = ", and that the damper is shut" * bool(settings.damper)
                findings.report(False, f"The command to stop was not taken. See that every fan stands still{shut}.")
            await devices.close()
    if findings.settings:
        print("\nSettings to use:")
    for section, keys in findings.settings.items():
        print(f"\n[{section}]", *(f"{key} = {value}" for key, value in keys.items()), sep="\n")
    return findings.well
