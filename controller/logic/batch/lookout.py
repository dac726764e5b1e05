"""Find where each batch begins and ends while another control has the fans, since nobody gives Start then."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from controller.logic.actuation.tuning import FANS
from controller.logic.batch.channels import placed
from controller.logic.batch.state import State
from controller.logic.interface.commands import Abort, Command, Finish, Reset, Start
from controller.logic.interface.process_image import ABSENT, Inputs, Reading
from controller.logic.interface.setup import Batch
from controller.logic.interface.status import Phase
from controller.logic.sensing.tuning import PLAIN


@dataclass(frozen=True)
class LookoutTuning:
    glitch_s: float = 30.0  # after control has passed away, no batch is begun for so long
    hot_k: float = 20.0  # above critical, a reading is of a new load, and not the last one's noise
    fitting_s: float = 600.0  # after the first probe, the others are waited for so long,
    unseen_s: float = 60.0  # or so long if the fan runs. A longer time could hide a breach
    taken_out_s: float = 60.0  # with no probe in warm metal, after which a load below critical has gone,
    given_up_s: float = 600.0  # and one that was still above


LOOKOUT = LookoutTuning()


class Lookout(NamedTuple):
    armed: bool = True  # no batch has had the load that is in the chamber
    hot_s: float = 0.0  # for which some probe has read hot, with no batch. After a hand-over it begins below 0
    unseen_s: float = math.inf  # since the chamber was last seen with no hot load
    empty_s: float = 0.0  # for which no probe of a running batch has been in warm metal


def first_lookout(state: State) -> Lookout:
    return Lookout(armed=state.phase is not Phase.ABORTED)


def look(
    lookout: Lookout, state: State, inputs: Inputs, usual: Batch, name: Callable[[], str], dt_s: float
) -> tuple[Lookout, list[Command]]:
    """Before a scan's step. Each load is taken to be the `usual` one."""
    if not inputs.watching:
        return first_lookout(state)._replace(hot_s=-LOOKOUT.glitch_s), []
    batch = state.batch if state.run and state.batch else usual
    ingots = placed(inputs, state.chamber, batch).ingots
    readings = [ingots[ingot.position - 1] for ingot in batch.load.ingots if ingot.probed]
    if all(reading.quality in ABSENT for reading in readings):
        return lookout._replace(unseen_s=lookout.unseen_s + dt_s), []
    hot = _count_above(readings, batch.recipe.critical_temperature_c + LOOKOUT.hot_k)
    if state.run is not None:
        warm = _count_above(readings, batch.recipe.discharge_temperature_c)
        return _during(lookout, state, warm, 2 * hot > len(readings), dt_s)
    blowing = not all(fan.feedback.value <= FANS.standing_percent for fan in inputs.fans)  # or it may be
    if not hot:  # probes that are unplugged do not show that there is no load
        seen = not blowing or any(reading.good for reading in readings)
        return Lookout(unseen_s=0.0 if seen else lookout.unseen_s + dt_s), []
    wait_s = 0.0 if hot == len(readings) else LOOKOUT.unseen_s if blowing else LOOKOUT.fitting_s
    if not lookout.armed or lookout.hot_s < wait_s:
        return lookout._replace(hot_s=lookout.hot_s + dt_s), []
    may_have_blown = blowing or state.chamber.fan.on_off or state.chamber.fan.pulses
    batch = replace(usual, id=name(), found_cooling=may_have_blown and lookout.unseen_s > LOOKOUT.unseen_s)
    return Lookout(armed=False), [*[Reset()] * (state.phase is Phase.ABORTED), Start(batch)]


def _during(lookout: Lookout, state: State, warm: int, hot: bool, dt_s: float) -> tuple[Lookout, list[Command]]:
    """A load that is exchanged before it is below critical is for the load's watch to find."""
    empty_s = 0.0 if warm else lookout.empty_s + dt_s
    if state.phase is Phase.FAST_COOLING and (hot or empty_s >= LOOKOUT.taken_out_s):
        return Lookout(unseen_s=lookout.unseen_s), [Finish()]
    if empty_s >= LOOKOUT.given_up_s:
        return Lookout(), [Abort()]
    return Lookout(armed=False, unseen_s=0.0, empty_s=empty_s), []


def _count_above(readings: list[Reading], from_c: float) -> int:
    return sum(reading.good and from_c < reading.value <= PLAIN.range_c[1] for reading in readings)
