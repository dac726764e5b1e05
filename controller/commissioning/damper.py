"""The damper's part of `check --outputs`. The fans stand still meanwhile."""

import math

from controller.commissioning.trial import Findings, Output, Trial
from controller.logic.interface.process_image import NOT_WIRED, Outputs
from controller.logic.interface.setup import Damper

_OFF_BY_PERCENT = 5.0  # a feedback within this follows its command
_TIMED_SHARE = 0.9  # of the way, as `Move.seconds` has it
_SLOWER_SHARE = 1.2  # of damper.stroke_s: a stroke within this passes
_SPARE_S = 180.0  # beyond two strokes, since the set stroke may be far too short
_BY_EYE_S = 5.0


async def check_damper(damper: Damper, trial: Trial, findings: Findings) -> None:
    """It is left open, so that the fans do not blow against it."""
    output = Output(
        "the damper",
        "damper",
        lambda percent: Outputs(0.0, False, damper_percent=percent),
        lambda: trial.field.readings.get("damper_feedback", NOT_WIRED),
        within_s=2.0 * damper.stroke_s + _SPARE_S,
    )
    shut = damper.min_percent
    settings = [shut + share * (100.0 - shut) for share in (0.0, 0.25, 0.5, 1.0)]
    if output.feedback() is NOT_WIRED:
        for percent in settings:
            await trial.show(output, percent, damper.stroke_s + _BY_EYE_S)
        findings.report(False, "With no signals.damper_feedback, the damper is not proven. Time its stroke yourself.")
        return
    moves, follows = [], True
    for percent in (*settings, shut, 100.0):
        moves.append(move := await trial.move(output, percent))
        there = abs(move.percent - percent) <= _OFF_BY_PERCENT
        findings.report(there, f"Told {percent:g} %, the damper reports {move.percent:.1f} %.")
        follows = follows and there
    if not follows:
        print("      So its stroke is not timed. Check both scales, and that the actuator opens on a rising signal.")
        return
    shutting_s, opening_s = (move.seconds / _TIMED_SHARE * 100.0 / (100.0 - shut) for move in moves[-2:])
    stroke_s = max(shutting_s, opening_s, 1.0)
    quick = stroke_s <= _SLOWER_SHARE * damper.stroke_s + trial.period_s
    advice = "" if quick else f" That is longer than damper.stroke_s, {damper.stroke_s:g}."
    findings.report(quick, f"It shuts in {shutting_s:.0f} s, and opens in {opening_s:.0f} s.{advice}")
    findings.advise("damper", "stroke_s", float(math.ceil(round(stroke_s, 1))))
