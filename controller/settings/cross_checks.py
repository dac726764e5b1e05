"""Rules that span sections. They read the raw file, so they are reported together with any other mistake."""

from dataclasses import replace
from typing import Any

from controller.logic.batch.recipes import DEFAULT_RECIPE, UnknownRecipeError
from controller.settings.chamber import MAX_FANS, ScanSettings
from controller.settings.devices import ModbusOverSerial
from controller.settings.load import MAX_LOAD_NAME, stated_positions
from controller.settings.recipe import LOAD_RECIPE, recipe_for

_LINE_KEYS = ("baud_rate", "parity", "stop_bits")


def problems_across_sections(document: dict[str, Any], *, commands: bool = True) -> list[str]:
    """Unless the settings are to give `commands`, they need no outputs."""
    signals = _table(document, "signals")
    problems = _load_problems(document, _entries(signals, "ingot_temperatures"))
    if signals and _table(document, "scan").get("clock") == "lockstep" and "heartbeat" not in signals:
        problems.append("signals.heartbeat is missing, and the lock-step clock steps the plant by it. Add it.")
    limited = "max_exhaust_temperature_c" in _table(document, "chamber")
    if signals and limited and "air_outlet_temperature" not in signals:
        problems.append("signals.air_outlet_temperature is missing, and the exhaust limit needs it. Add it.")
    if signals:
        problems += _fan_problems(_table(document, "fan"), signals, commands)
        problems += _damper_problems(document, signals, commands) + _hand_over_problems(document, signals)
    return problems + _device_problems(_table(document, "devices"), _table(document, "scan"))


def _fan_problems(fan: dict[str, Any], signals: dict[str, Any], commands: bool) -> list[str]:
    problems, count, more = [], fan.get("count", 1), _entries(signals, "more_fans")
    if type(count) is int and 1 <= count <= MAX_FANS and count != 1 + len(more):
        problems.append(
            f"fan.count is {count}, and [signals] has {1 + len(more)}. Give each fan after the first an entry in "
            "signals.more_fans, and count them all. Fans that share one command count as one."
        )
    for key, own in {"signals": signals, **{f"signals.more_fans[{k}]": each for k, each in enumerate(more)}}.items():
        if "fan_command" in own or not commands:
            continue
        if not fan.get("on_off"):
            switched = " If the fan has no drive, set fan.on_off = true instead." * ("fan_run" in own)
            problems.append(f"{key}.fan_command is missing. Add it.{switched}")
        elif "fan_run" not in own:
            problems.append(f"{key}.fan_run is missing, and an on/off fan is switched by it. Add it.")
    return problems


def _damper_problems(document: dict[str, Any], signals: dict[str, Any], commands: bool) -> list[str]:
    problems = []
    key = "damper_command" if commands or "damper_command" in signals else "damper_feedback"
    if key in signals and "damper" not in document:
        problems.append(f"damper.stroke_s is missing, and signals.{key} needs it. Add it under [damper].")
    if commands and "damper_command" not in signals and ("damper" in document or "damper_feedback" in signals):
        given = "[damper]" if "damper" in document else "signals.damper_feedback"
        problems.append(f"signals.damper_command is missing, and {given} needs it. Add it, or remove {given}.")
    return problems


def _hand_over_problems(document: dict[str, Any], signals: dict[str, Any]) -> list[str]:
    """A take-over goes on from what the fans and the damper are doing."""
    if "hand_over" not in signals:
        return []
    fans = {"": signals, **{f"more_fans[{k}].": each for k, each in enumerate(_entries(signals, "more_fans"))}}
    signs = {"fan_feedback", "drive_running"} if _table(document, "fan").get("on_off") else {"fan_feedback"}
    missing = [f"{prefix}fan_feedback" for prefix, own in fans.items() if not signs & own.keys()]
    missing += ["damper_feedback"] * ("damper" in document and "damper_feedback" not in signals)
    return [f"signals.{key} is missing, and signals.hand_over needs it. Add it." for key in missing]


def _load_problems(document: dict[str, Any], probes: list[dict[str, Any]]) -> list[str]:
    named = _table(document, "loads")
    problems = [
        f"loads has the name {name[:80]!r}. Give 1 to {MAX_LOAD_NAME} printable characters, with no space at an end."
        for name in named
        if not (0 < len(name) <= MAX_LOAD_NAME and name.isprintable() and name == name.strip())
    ]
    loads = {"load": _table(document, "load"), **{f"loads.{name}": _table(named, name) for name in named}}
    for key, load in loads.items():
        problems += _probe_problems(key, _entries(load, "ingots"), probes)
        if load:
            problems += _recipe_problems(document, key, load)
    return problems


def _device_problems(devices: dict[str, Any], scan: dict[str, Any]) -> list[str]:
    problems, period_s = [], scan.get("period_s", ScanSettings().period_s)
    lines: dict[str, tuple[str, list[Any]]] = {}
    for name in devices:
        device = _table(devices, name)
        timeout_s = device.get("timeout_s")
        numbers = isinstance(timeout_s, int | float) and isinstance(period_s, int | float)
        if numbers and timeout_s >= period_s and scan.get("clock") != "lockstep":
            problems.append(
                f"devices.{name}.timeout_s is {timeout_s:g}, not shorter than the scan: scan.period_s is {period_s:g}. "
                "Lower the timeout, or raise the period if the device is that slow."
            )
        if isinstance(port := device.get("serial_port"), str):
            line = [device.get(key, ModbusOverSerial.model_fields[key].default) for key in _LINE_KEYS]
            first, first_line = lines.setdefault(port, (name, line))
            if line != first_line:
                problems.append(
                    f"devices.{name} shares {port} with {first}. Give both the same {', '.join(_LINE_KEYS)}."
                )
    return problems


def _probe_problems(key: str, ingots: list[dict[str, Any]], probes: list[dict[str, Any]]) -> list[str]:
    if not ingots or not probes:
        return []
    wired = set(stated_positions(probes))
    loaded = dict(zip(stated_positions(ingots), ingots, strict=True))
    if any("channel" in ingot for ingot in ingots):
        return _channel_problems(key, loaded, stated_positions(probes))
    counts = f"signals.ingot_temperatures has {len(probes)} probes for the {len(ingots)} of {key}.ingots"
    unwired = [place for place, ingot in loaded.items() if place not in wired and ingot.get("probed") is not False]
    if unwired:
        return [f"{counts}, and none at position {_listed(unwired)}. Add the probe, or give the ingot probed = false."]
    # A forgotten ingot would go unguarded, so empty positions must be asked for.
    empty = sorted(wired - set(loaded))
    if empty and not any("position" in ingot for ingot in ingots):
        return [
            f"{counts}, with no ingot at position {_listed(empty)}. Add the ingot, "
            "or give an ingot its position to show that the others are meant to be empty."
        ]
    return []


def _channel_problems(key: str, loaded: dict[int, dict[str, Any]], wired: list[int]) -> list[str]:
    """An ingot that names no channel has that of its own position."""
    own, unwired = {position: number for number, position in enumerate(wired, 1)}, []
    taken: dict[int | None, int] = {}
    for position, ingot in loaded.items():
        channel = ingot.get("channel", own.get(position))
        if ingot.get("probed") is False or not isinstance(channel, int | None):
            continue
        if channel is None:
            unwired.append(position)
        elif channel > len(wired):
            return [f"{key}.ingots has channel {channel}, and signals.ingot_temperatures has {len(wired)}. Lower it."]
        elif channel in taken:
            return [
                f"{key}.ingots has channel {channel} at positions {taken[channel]} and {position}. "
                "Give one of them another channel, or probed = false."
            ]
        taken[channel] = position
    mend = "Give the ingot a channel, or probed = false."
    return [f"{key}.ingots has no probe at position {_listed(unwired)}. {mend}"] if unwired else []


def _recipe_problems(document: dict[str, Any], key: str, load: dict[str, Any]) -> list[str]:
    alloy, name = str(load.get("alloy", "")), str(load.get("recipe", ""))
    named = _table(document, "recipes")
    if LOAD_RECIPE in named:
        return [f"recipes.{LOAD_RECIPE} has the name that [recipe] goes by. Rename it."]
    if "recipe" in document and key == "load":
        return ["load.recipe is set, and so is a [recipe] section. Keep one."] if name else []
    recipes = {DEFAULT_RECIPE.name: DEFAULT_RECIPE}
    if "recipe" in document:
        recipes[LOAD_RECIPE] = replace(DEFAULT_RECIPE, alloys=(str(_table(document, "load").get("alloy", "")),))
    for recipe in named:
        alloys = _table(named, recipe).get("alloys")
        recipes[recipe] = replace(DEFAULT_RECIPE, alloys=tuple(map(str, alloys)) if isinstance(alloys, list) else ())
    try:
        recipe_for(recipes, alloy, name)
    except UnknownRecipeError as error:
        return [f"{key}.{'recipe' if name else 'alloy'}: {error}"]
    return []


def _table(parent: dict[str, Any], key: str) -> dict[str, Any]:
    value = parent.get(key)
    return value if isinstance(value, dict) else {}


def _entries(parent: dict[str, Any], key: str) -> list[dict[str, Any]]:
    value = parent.get(key)
    return [entry if isinstance(entry, dict) else {} for entry in value] if isinstance(value, list) else []


def _listed(positions: list[int]) -> str:
    return ", ".join(map(str, positions[:8])) + (" and more" if len(positions) > 8 else "")
