"""The whole settings file."""

import unicodedata
from collections.abc import Collection
from functools import cached_property, partial
from pathlib import Path

from pydantic import Field, field_validator

from controller.logic.batch.recipes import DEFAULT_RECIPE
from controller.logic.interface.setup import Batch, Chamber, Load, Recipe
from controller.settings.base import Section
from controller.settings.calibration import CalibrationSettings
from controller.settings.chamber import ChamberSettings, DamperSettings, FanSettings, ScanSettings
from controller.settings.cross_checks import problems_across_sections
from controller.settings.devices import DeviceSettings
from controller.settings.load import LoadSettings
from controller.settings.loader import read_toml, validate
from controller.settings.notifications import NotificationSettings
from controller.settings.opcua import OpcUaSettings
from controller.settings.panel import PanelSettings
from controller.settings.probe_register import ProbeRegister
from controller.settings.recipe import LOAD_RECIPE, NamedRecipeSettings, RecipeSettings, recipe_for
from controller.settings.records import InfluxSettings, JournalSettings
from controller.settings.signals import SignalsSettings


class Settings(Section):
    name: str = Field(default="chamber", min_length=1, max_length=64)
    chamber: ChamberSettings
    fan: FanSettings
    damper: DamperSettings | None = None
    load: LoadSettings
    loads: dict[str, LoadSettings] = Field(default_factory=dict)
    recipe: RecipeSettings | None = None
    recipes: dict[str, NamedRecipeSettings] = Field(default_factory=dict)
    calibration: CalibrationSettings | None = None
    scan: ScanSettings = ScanSettings()
    devices: dict[str, DeviceSettings]
    signals: SignalsSettings
    probe_register: ProbeRegister = Field(default_factory=list)
    opcua: OpcUaSettings = Field(default_factory=OpcUaSettings)
    panel: PanelSettings | None = None
    notifications: NotificationSettings | None = None
    journal: JournalSettings = Field(default_factory=JournalSettings)
    influxdb: InfluxSettings | None = None

    @field_validator("name")
    @classmethod
    def _printable(cls, name: str) -> str:
        if any(unicodedata.category(letter) in ("Cc", "Zl", "Zp") for letter in name):
            raise ValueError("holds a line break or a control character. Remove it.")
        return name

    @cached_property
    def logic(self) -> Chamber:
        recipes: dict[str, Recipe] = {}
        if self.recipe is not None:
            recipes[LOAD_RECIPE] = self.recipe.to_logic(LOAD_RECIPE, [self.load.alloy])
        recipes |= {name: recipe.to_logic(name, recipe.alloys) for name, recipe in self.recipes.items()}
        recipes.setdefault(DEFAULT_RECIPE.name, DEFAULT_RECIPE)
        last = (load.to_logic().ingots[-1].position for load in (self.load, *self.loads.values()))
        positions = max(self.signals.probe_positions[-1], *last)
        return Chamber(
            name=self.name,
            positions=positions,
            channel_width_m=self.chamber.channel_width_m,
            fan=self.fan.to_logic(),
            probe_tolerance_k=self.chamber.probe_tolerance_k,
            max_exhaust_c=self.chamber.max_exhaust_temperature_c,
            interlocks=tuple(self.signals.interlocks),
            recipes=recipes,
            calibration=self.calibration.fitted.constants if self.calibration else None,
            damper=self.damper.to_logic() if self.damper else None,
            probe_positions=tuple(self.signals.probe_positions),
        )

    def batch(self, batch_id: str, recipe: str = "", load: Load | None = None) -> Batch:
        """By default, the file's load with its recipe. Raises `UnknownRecipeError`."""
        if load is None:
            load = self.load.to_logic()
            recipe = recipe or self.load.recipe or (LOAD_RECIPE if self.recipe else "")
        return Batch(batch_id, load, recipe_for(self.logic.recipes, load.alloy, recipe))


def load_settings(path: Path, without: Collection[str] = (), *, commands: bool = True) -> Settings:
    """`without` names optional sections to pass over. Unless they are to give `commands`, they need no outputs."""
    document = {key: value for key, value in read_toml(path).items() if key not in without}
    return validate(document, Settings, path, partial(problems_across_sections, commands=commands))
