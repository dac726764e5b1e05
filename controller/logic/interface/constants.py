"""Fitted constants as the model takes them."""

from dataclasses import replace

import numpy as np

from controller.logic.interface.recall import Constants, Survey
from model.planning.fit import Fit
from model.planning.physics import FanCurve, Physics


def physics_of(constants: Constants, survey: Survey | None = None) -> Physics:
    still_air = constants.natural_convection, constants.mixing_speed_m_s, constants.emissivity
    physics = Physics(np.array(constants.row_factors), *still_air)
    if survey is None:
        return physics
    return replace(
        physics,
        air_shares=np.array(survey.air_shares) if survey.air_shares else None,
        own_factors=np.array(survey.factors),
        own_emissivities=np.array(survey.emissivities),
    )


def fan_of(constants: Constants) -> FanCurve:
    return FanCurve(constants.max_air_speed_m_s, constants.fan_exponent)


def constants_of(fit: Fit, *, throttled: bool) -> Constants:
    physics, fan = fit.physics, fit.fan
    single = physics.natural_convection, physics.mixing_speed_m_s, physics.emissivity, *fan
    natural, mixing, emissivity, top, exponent, factor, offset_k = np.round(
        [*single, fit.outlet_factor, fit.outlet_offset_k], 4
    ).tolist()
    row_factors, throttle = (tuple(each.round(4).tolist()) for each in (physics.row_factors, fit.throttle))
    return Constants(row_factors, natural, mixing, emissivity, top, exponent, throttle * throttled, factor, offset_k)
