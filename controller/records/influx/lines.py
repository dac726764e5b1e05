"""Journal rows as line protocol. Names and types here are promised to stay.

influxdb-client's own points would write 5.0 as an integer, and are slow for a backlog.
"""

import re
from functools import lru_cache

from controller.records.batches import StoredBatch
from controller.records.reader import Sample, StoredEvent


@lru_cache(maxsize=1024)
def _tag(name: str, text: str) -> str:
    # The protocol cannot write a backslash before a separator, nor a line break: look-alikes stand in.
    text = re.sub(r"\\(?=[\\, =]|$)", "＼", re.sub(r"[\x00-\x1f]", " ", text))
    return f",{name}=" + re.sub(r"([, =])", r"\\\1", text) if text else ""


def _text(text: str) -> str:
    return '"' + " ".join(text.splitlines()).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _numbers(**fields: object) -> list[str]:
    """What is not known is left out. With no `i` after it, a number is a float."""
    return [f"{name}={value}" for name, value in fields.items() if isinstance(value, float | int)]


def sample_lines(sample: Sample, chamber: str, batch: str, simulated: bool) -> list[str]:
    tags, readings = _tag("batch", batch) + _tag("chamber", chamber), sample.readings
    numbers = _numbers(
        fan_percent=sample.fan_percent,
        fan_feedback_percent=readings["fan_feedback"],
        air_inlet_c=readings["air_inlet"],
        air_outlet_c=readings["air_outlet"],
        air_percent=sample.air_percent,
        pulse_s=readings.get("pulse_s"),
        damper_percent=readings.get("damper_command"),
        damper_feedback_percent=readings.get("damper_feedback"),
    )
    words = f'state="{sample.state}",mode="{sample.mode}",stage={sample.stage}i,simulated={simulated}'
    words += ",watching=true" * sample.watching
    lines = [f"chamber{tags} {words},{','.join(numbers)} {sample.time_ms}"]
    for position, reading in enumerate(readings["ingots"], 1):
        fields = _numbers(temperature_c=reading)
        if estimate := sample.estimates.get(position):
            fields += _numbers(estimate_c=estimate.temperature_c, rate_c_per_h=estimate.rate_c_per_h)
            fields.append(f'probe="{estimate.probe}",released={estimate.released}')
        if fields:
            lines.append(f"ingot{tags},position={position} {','.join(fields)} {sample.time_ms}")
    return lines + _fan_lines(sample, tags)


def _fan_lines(sample: Sample, tags: str) -> list[str]:
    """The journal does not hold the counters of a single plain fan."""
    lines = []
    for number, fan in enumerate(sample.fans, 1):
        fields = [f"running={fan.running},failed={fan.failed}", *[f"starts={fan.starts}i"] * (fan.starts is not None)]
        fields += _numbers(run_h=fan.run_h, feedback_percent=fan.feedback)
        lines.append(f"fan{tags},number={number} {','.join(fields)} {sample.time_ms}")
    return lines


def event_line(event: StoredEvent, chamber: str, batch: str, slot: int) -> str:
    """`slot` counts the events of one instant, which would otherwise overwrite each other."""
    tags = _tag("batch", batch) + _tag("chamber", chamber) + f",kind={event.kind},slot={slot}"
    texts = {"code": event.code, "message": event.message, "user": event.user, "refusal": event.refusal or ""}
    return f"event{tags} {','.join(f'{name}={_text(text)}' for name, text in texts.items())} {event.time_ms}"


def batch_line(batch: StoredBatch, chamber: str) -> str:
    texts = {"outcome": batch.outcome, "verdict": batch.verdict, "seal": batch.seal}
    fields = "".join(f",{name}={_text(text)}" for name, text in texts.items() if text)
    tags = _tag("batch", batch.name) + _tag("chamber", chamber)
    return f"batch{tags} number={batch.number}i{fields} {batch.ended_ms or batch.started_ms}"
