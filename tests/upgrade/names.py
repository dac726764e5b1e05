"""The names that users' scripts, SCADA screens and dashboards rely on, as the code offers them now.

`names/RELEASE.txt` has those that each release added. `python -m tests.upgrade.names` adds any new ones to the file of
the installed version, and never removes one.
"""

import asyncio
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

from asyncua import Server

from controller.hmi.address_space import add_chamber, add_types
from controller.hmi.nodes import INDEX, NAMESPACE, variables
from controller.panel.status import status_of_scan
from controller.records.batches import find_batch
from controller.records.influx.lines import batch_line, event_line, sample_lines
from controller.records.reader import opened
from controller.settings.messages import _tables_in
from controller.settings.root import Settings
from sim_plant.settings import PlantSettings
from tests.replay.record import unpack
from tests.support.air_wiring import DAMPER
from tests.support.commands import COMMANDS, call
from tests.support.journals import cooled
from tests.support.rig import ROOT, chamber_document, chamber_settings, merged, write_toml
from tests.upgrade.release import unpack_state

LISTS = Path(__file__).with_name("names")
_DOOR = {"signals": {"interlocks": {"door": {"device": "io", "table": "discrete", "address": 0, "trips_when": False}}}}


def listed():
    return {line for path in LISTS.glob("*.txt") for line in path.read_text(encoding="utf-8").splitlines()}


def command_names(_folder):
    """Each command, its flags, its arguments by their place, and the choices of either."""
    for words, command in COMMANDS.items():
        name, context = " ".join(("ingotcool", *words)), command.context_class(command)
        yield name
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            choices = re.search(r"[<\[]([\w-]+(?:\|[\w-]+)+)[>\]]", each.get_help_record(context)[0])
            for label in [f"argument-{arguments.index(each) + 1}"] if each in arguments else each.opts:
                yield f"{name} {label}"
                yield from (f"{name} {label} {choice}" for choice in (choices[1].split("|") if choices else ()))


def setting_names(_folder):
    def keys(model, prefix):
        for name, field in model.model_fields.items():
            yield prefix + name
            yield from (key for table in _tables_in(field.annotation) for key in keys(table, f"{prefix}{name}."))

    yield from keys(Settings, "chamber ")
    yield from keys(PlantSettings, "plant ")


def json_names(folder):
    """The cases are chosen so that no list is empty and no table is null."""
    state = ("--state-dir", unpack_state(folder / "state"))
    unpack("operated", folder)  # a batch with an alarm
    short = {"diameter_m": 0.24, "length_m": 12.0, "start_temperature_c": 312.0}
    ingots = [short, short, short, {**short, "diameter_m": 0.3}, {**short, "probed": False}]
    changes = {"load": {"ingots": ingots}, "recipe": {"discharge_temperature_c": 290.0}}
    config = write_toml(folder / "chamber.toml", chamber_document(**changes))
    plant = write_toml(folder / "plant.toml", {"faults": [{"kind": "open", "probe": 1, "at_s": 60.0}]})
    for words, *arguments in (
        ("predict", config, "--air-speed", 1),
        ("plan", config),
        ("sweep", config, "--air-speed", 1),
        ("simulate", config, "--plant", plant),
        ("calibrate", config, *state),
        ("calc billet", "--diameter", 0.1, "--length", 1, "--temperature", 450),
        (
            "calc roll-warmup",
            "--radius=0.05",
            "--bore-radius=0.01",
            "--length=1",
            "--temperature=99",
            "--coefficient=9",
        ),
        ("calc twin-roll", "--speed", 5, "--arc", 0.05, "--pressure", 2e8),
        ("audit", ROOT / "tests/audit/logs/verdict_one_spike.csv"),
        ("batches", *state),
        ("report", "@1", *state, "--output", folder / "report.html"),
        ("verify", *state),
        ("replay", "@1", *state),
        ("replay", "@1", "--state-dir", folder),
        ("memory", "--rebuild", *state),
        ("memory", "--clear", *state),
    ):
        if (ended := call(*words.split(), *arguments, "--json")).out:
            yield from (f"{words} {path}" for path in _paths(ended.json))
    yield from (f"/api/status {path}" for path in _status_paths())


def _status_paths():
    """Only these are promised, and the page may change the rest."""
    snapshot, _ = cooled(until_s=10.0)[1][-1]
    promised = r"state|ingots(\[\]\.(position|temperature_c|rate_c_per_h|basis))?"
    return [path for path in _paths(status_of_scan(snapshot)) if re.fullmatch(promised, path)]


def _paths(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield (inner := f"{path}.{key}".lstrip("."))
            yield from _paths(item, inner)
    elif isinstance(value, list | tuple):
        yield from (inner for item in value for inner in _paths(item, f"{path}[]"))


def column_names(folder):
    exported = call("export", "@1", "--state-dir", unpack_state(folder / "state")).out
    return [f"export {name}" for name in exported.partition("\n")[0].split(",") if not re.match("ingot_[2-9]", name)]


def node_names(_folder):
    """The first ingot stands for all of them."""

    async def built():
        server = Server()
        await server.init()
        await add_types(server)
        await add_chamber(server, variables(chamber_settings(**merged(DAMPER, _DOOR))))
        return server.iserver.aspace.keys()

    ids = (node.to_string() for node in asyncio.run(built()) if node.NamespaceIndex == INDEX)
    return [NAMESPACE, *(each for each in ids if not re.search(r"\.Ingots\.[2-9]", each))]


def influx_names(folder):
    """Each field with its type, since InfluxDB refuses a field whose type has changed."""
    with opened(unpack_state(folder / "state")) as db:
        batch = find_batch(db, "@1")
        sample, event = list(batch.samples(db))[100], batch.events(db)[0]
    more = {"pulse_s": 10.0, "damper_command": 50.0, "damper_feedback": 50.0, "starts": [1], "run_h": [1.0]}
    lines = sample_lines(sample._replace(readings=sample.readings | more), "c", "b", True)
    lines += [event_line(event, "c", "b", 0), batch_line(batch._replace(verdict="pass", seal="0"), "c")]
    for line in filter(None, lines):
        head, fields, _ = re.sub(r'"(\\.|[^"\\])*"', '""', line).split(" ")
        measurement, *tags = head.split(",")
        yield measurement
        yield from (f"{measurement} tag {tag.partition('=')[0]}" for tag in tags)
        for name, value in (field.split("=") for field in fields.split(",")):
            kind = {'"': "string", "e": "boolean", "i": "integer"}.get(value[-1], "float")
            yield f"{measurement} field {name} {kind}"


KINDS = {
    "command": command_names,
    "setting": setting_names,
    "json": json_names,
    "csv": column_names,
    "opcua": node_names,
    "influxdb": influx_names,
}


def offered(kind, folder):
    return {f"{kind}: {name}" for name in KINDS[kind](folder)}


def add_new_names():
    path, found = LISTS / f"{version('ingotcool')}.txt", set()
    for kind in KINDS:
        with tempfile.TemporaryDirectory() as folder:
            found |= offered(kind, Path(folder))
    added = found - listed()
    kept = set(path.read_text(encoding="utf-8").splitlines()) if path.exists() else set()
    path.write_text("".join(f"{name}\n" for name in sorted(kept | added)), encoding="utf-8")
    print(f"{len(added)} names are new in {path.name}.")


if __name__ == "__main__":
    add_new_names()
