"""Change the product's own tuning numbers for a benchmark, by name."""

import ast
import importlib
from dataclasses import fields, is_dataclass

_PACKAGES = ("logic.sensing", "logic.estimation", "logic.regulation", "logic.actuation", "memory")

# What switches each mechanism off.
MECHANISMS = {
    "The margin for a growing draught": ["GUARD.horizon_s=0"],
    "The margin for a lull of the draught": ["DISTURBANCE.recent_s=1e-3"],
    "The margin for what a disturbance hides": ["GUARD.unseen_sds=(0,0,0,0)"],
    "The same with few probes": ["GUARD.few_probes_share=0"],
    "More deviations in a disturbed chamber": ["GUARD.sds=(2.3,2.3,2.3,2.3)"],
    "The margin for colder air": ["GUARD.reaction_s=0"],
    "The margin for untried air": ["GUARD.untried_share=0"],
    "The margin for the earlier rate": ["GUARD.unsure_reserve=-1"],
    "Smaller steps for a flat gain": ["GUARD.flat_gain=0"],
    "The margin for air that is held back": ["HELD_BACK.steepness=0"],
    "The outlet shows lifting louvres": ["OUTLET.outrun_sd=1e9"],
    "The allowance for readings that rise": ["GUARD.rising_sd=0"],
    "The gain is drawn up at new speeds": ["PROCESS.steepens_per_v=0"],
    "A flat gain wanders more": ["PROCESS.flat_gain=0"],
    "Small moves teach the gain less": ["PROCESS.unstirred_hold=0"],
    "The doubt of a remembered strength": ["GUARD.stronger=(0,0)", "RECALL.joint_share=.05", "RECALL.fan_share=.05"],
    "The trust in the probes' habits": ["RECALL.habit_odds=0"],
    "More deviations for a remembered swing": ["GUARD.swing_share=0"],
    "The cut for a sudden fall of the air": ["AIR.fall_lead=0"],
    "The lower command for a coasting fan": ["DEMAND.coasting_gain=0"],
    "The margin of a release": ["RELEASE.margin_k=0", "RELEASE.air_cooling_share=0"],
    "The worst air cooling in a release": ["REBOUND.disturbed_odds=1e9", "REBOUND.suspected_k=1e9"],
}


def numbers():
    """Each number's structure, by its name, as in `GUARD.horizon_s`."""
    modules = (importlib.import_module(f"controller.{package}.tuning") for package in _PACKAGES)
    found = {name: each for module in modules for name, each in vars(module).items() if name.isupper()}
    return {
        f"{name}.{field.name}": each for name, each in found.items() if is_dataclass(each) for field in fields(each)
    }


def parsed(setting):
    """`GUARD.horizon_s=60` as its name and its value. Raises `ValueError` for anything else."""
    name, _, text = setting.partition("=")
    if name not in numbers():
        raise ValueError(f"{name} is in no tuning.py")
    try:
        return name, ast.literal_eval(text)
    except SyntaxError:
        raise ValueError(f"{text!r} is no number") from None


def retune(settings):
    """For this process. Call it before the logic is imported, which works some tables out of these numbers."""
    for name, value in map(parsed, settings):
        object.__setattr__(numbers()[name], name.partition(".")[2], value)
