"""The [station] section of the plant's settings."""

from sim_plant.section import Section


class StationSettings(Section):
    pass
