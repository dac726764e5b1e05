"""What `ingotcool check` says of settings that are valid."""

from pathlib import Path

from controller.settings.loader import load_file
from controller.settings.profiles import Profile, profile_path
from controller.settings.root import Settings
from controller.settings.signals import SignalsSettings, Temperature

_QUICKEST_STROKE_S = 10.0


def print_review(settings: Settings, config: Path) -> None:
    batch = settings.batch("")
    recipe = batch.recipe
    limits = ", ".join(f"{band.max_rate_c_per_h:g} °C/h above {band.above_c:g} °C" for band in recipe.bands)
    print(f"{config} is valid: {settings.name}, ingots: {len(batch.load.ingots)}, scan: {settings.scan.period_s:g} s.")
    print(f"Recipe {recipe.name!r}: at most {limits}, discharge at {recipe.discharge_temperature_c:g} °C.")
    _print_devices(settings, config.absolute().parent)
    _print_doubts(settings.signals)
    if settings.damper and (stroke_s := settings.damper.stroke_s) < _QUICKEST_STROKE_S:
        print(
            f"damper.stroke_s is {stroke_s:g} seconds, which few dampers manage. If that is minutes, give "
            f"{60 * stroke_s:g}: too short a stroke starts the fan into an open damper."
        )


def _print_devices(settings: Settings, folder: Path) -> None:
    """What is taken on trust."""
    for name, device in settings.devices.items():
        if device.profile:
            profile = load_file(profile_path(device.profile, folder), Profile)
            print(f"Device {name}: {profile.description}")
            if not profile.tried_on_hardware:
                print("    This profile was not tried on hardware.")
            if profile.unconfirmed:
                print(f"    Unconfirmed: {profile.unconfirmed}")


def _print_doubts(signals: SignalsSettings) -> None:
    """What is valid, and most likely a mistake."""
    first_at: dict[tuple[object, ...], str] = {}
    for key, signal in signals.inputs.items():
        place = signal.device, signal.table, signal.address, signal.node, signal.index
        if isinstance(signal, Temperature) and (first := first_at.setdefault(place, key)) != key:
            print(f"signals.{key} reads the same input as {first}, so one of them is not measured. Give each its own.")
    for prefix, fan in signals.fans.items():
        if fan.fan_run and fan.fan_run.run == fan.fan_run.stop:
            print(
                f"signals.{prefix}fan_run has the same word for run and stop, so it cannot stop the drive. Check both."
            )
        elif fan.fan_command and not fan.can_stop:
            print(f"signals.{prefix}fan_command cannot hold 0, so it cannot stop the fan. Add {prefix}fan_run.")
        needs_a_sign = signals.more_fans or not fan.fan_command or (fan.fan_run and fan.fan_run.start_words)
        if needs_a_sign and not (fan.fan_feedback or fan.drive_running):
            print(
                f"With neither {prefix}fan_feedback nor {prefix}drive_running, a drive that has stopped may go "
                "unnoticed. Add either."
            )
