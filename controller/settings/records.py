"""The [journal] and [influxdb] sections."""

from controller.settings.base import Section


class JournalSettings(Section):
    pass


class InfluxSettings(Section):
    url: str
