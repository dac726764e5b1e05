"""`ingotcool check --live`: read every input once, and write nothing."""

from controller.fieldbus.field import Field
from controller.fieldbus.hints import hint
from controller.logic.process_image import Quality
from controller.settings.root import Settings
from controller.settings.signals import FanFeedback, Interlock


async def check_live(settings: Settings) -> bool:
    """Whether all is well."""
    field = Field(settings)
    try:
        await field.connect()
        await field.read()
    finally:
        await field.close()
    print()
    for name, link in field.links.items():
        print(f"Device {name}: {link.fault or f'it answered in {1000 * link.round_trip_s:.1f} ms'}.")
    inputs, well = settings.signals.inputs, not any(link.fault for link in field.links.values())
    width = max(map(len, inputs))
    print(f"\n{'Signal':{width}} {'Raw':>12} {'Value':>12}  Quality")
    for key, signal in inputs.items():
        raw, reading = field.raws[key], field.readings[key]
        if isinstance(signal, Interlock):
            value = "tripped" if reading.value else "healthy"
        else:
            value = f"{reading.value:.5g} {'%' if isinstance(signal, FanFeedback) else '°C'}"
        shown = "-" if isinstance(raw, Quality) else f"{raw:.10g}"
        print(f"{key:{width}} {shown:>12} {value if reading.good else '-':>12}  {reading.quality}")
        advice, wrong = hint(signal, raw) or ("", False)
        if advice:
            print(f"    {advice}")
        well = well and reading.good and not wrong
    return well
