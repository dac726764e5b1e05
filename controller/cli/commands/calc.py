"""`ingotcool calc`. Each parameter has the name of the model's argument, so that an error can name the flag."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from controller.cli.options import Json
from controller.errors import InputError
from controller.terminal.quantities import print_quantities


def _flag(name: str, unit: str, text: str) -> Any:
    return typer.Option(f"--{name}", metavar=unit, help=text)


@contextmanager
def _naming_flags(context: typer.Context) -> Iterator[None]:
    from model.checks import ArgumentError

    try:
        yield
    except ArgumentError as error:
        named = (f"{each.opts[0]} ({each.metavar})" for each in context.command.params if each.name == error.argument)
        raise InputError(f"{next(named, error.argument)} {error.complaint}") from None


def billet(
    context: typer.Context,
    length_m: Annotated[float, _flag("length", "M", "Along the way that it moves.")],
    temperature_c: Annotated[float, _flag("temperature", "C", "As it leaves the furnace.")],
    diameter_m: Annotated[float | None, _flag("diameter", "M", "Of a round section.")] = None,
    width_m: Annotated[float | None, _flag("width", "M", "Of a rectangular section.")] = None,
    thickness_m: Annotated[float | None, _flag("thickness", "M", "Of a rectangular section.")] = None,
    transfer_time_s: Annotated[float, _flag("transfer-time", "S", "From the furnace to the dies.")] = 0.0,
    air_temperature_c: Annotated[float, _flag("air-temperature", "C", "Also that of the walls.")] = 20.0,
    speed_m_s: Annotated[float, _flag("speed", "M_S", "Relative to the air.")] = 1.0,
    angle_factor: Annotated[float, _flag("angle-factor", "SHARE", "0.5 along its axis, 1 in cross-flow.")] = 0.5,
    strip: Annotated[bool, typer.Option("--strip", help="Use the formula for a strip in turbulent flow.")] = False,
    emissivity: Annotated[float, _flag("emissivity", "SHARE", "Of the metal.")] = 0.15,
    wall_emissivity: Annotated[float, _flag("wall-emissivity", "SHARE", "Of an enclosure.")] = 1.0,
    area_ratio: Annotated[float, _flag("area-ratio", "SHARE", "The billet's surface / the enclosure's.")] = 0.0,
    view_factor: Annotated[float, _flag("view-factor", "SHARE", "Of its radiation, reaching the walls.")] = 1.0,
    plastic_work_j: Annotated[float, _flag("plastic-work", "J", "Of the pass.")] = 0.0,
    friction_work_j: Annotated[float, _flag("friction-work", "J", "The part that heats the billet.")] = 0.0,
    contact_coefficient_w_m2_k: Annotated[float, _flag("contact-coefficient", "W_M2_K", "To the dies.")] = 0.0,
    contact_area_m2: Annotated[float, _flag("contact-area", "M2", "With the dies.")] = 0.0,
    contact_time_s: Annotated[float, _flag("contact-time", "S", "With the dies.")] = 0.0,
    die_temperature_c: Annotated[float, _flag("die-temperature", "C", "Taken as constant.")] = 20.0,
    window_min_c: Annotated[float | None, _flag("window-min", "C", "Of the alloy's forming window.")] = None,
    window_max_c: Annotated[float | None, _flag("window-max", "C", "Of the alloy's forming window.")] = None,
    as_json: Json = False,
) -> None:
    """Find what an aluminium billet loses on its way from the furnace, and the balance of a forming pass.

    Exits with 1 if the billet is outside the forming window.

    Example: ingotcool calc billet --diameter 0.1 --length 1 --temperature 450 --transfer-time 60
    """
    from model.forming.billet import Billet, enclosed_emissivity, forming_pass, judge, transfer

    if (window_min_c is None) != (window_max_c is None):
        raise InputError("--window-min and --window-max go together. Give both.")
    with _naming_flags(context):
        piece = Billet(length_m, diameter_m, width_m, thickness_m)
        emissivity = enclosed_emissivity(emissivity, wall_emissivity, area_ratio, view_factor)
        way = transfer(
            piece, temperature_c, transfer_time_s, air_temperature_c, speed_m_s, emissivity, angle_factor, strip
        )
        dies = contact_coefficient_w_m2_k, contact_area_m2, contact_time_s, die_temperature_c
        formed = forming_pass(piece, way.arrival_temperature_c, plastic_work_j, friction_work_j, *dies)
        verdict = None
        if window_min_c is not None and window_max_c is not None:
            verdict = judge(
                [temperature_c, way.arrival_temperature_c, formed.exit_temperature_c], window_min_c, window_max_c
            )
    print_quantities({**way._asdict(), **formed._asdict(), "verdict": verdict}, as_json)
    raise typer.Exit(0 if verdict in (None, "within") else 1)


def roll_warmup(
    context: typer.Context,
    radius_m: Annotated[float, _flag("radius", "M", "Of the barrel.")],
    bore_radius_m: Annotated[float, _flag("bore-radius", "M", "Where the heater sits.")],
    barrel_length_m: Annotated[float, _flag("length", "M", "Of the barrel.")],
    temperature_c: Annotated[float, _flag("temperature", "C", "Wanted at the surface.")],
    coefficient_w_m2_k: Annotated[float, _flag("coefficient", "W_M2_K", "Of the surface's loss, at work.")],
    air_temperature_c: Annotated[float, _flag("air-temperature", "C", "Around the roll.")] = 30.0,
    preheat_c: Annotated[float | None, _flag("preheat", "C", "The roll's at first. Default: the air's.")] = None,
    shielding: Annotated[float, _flag("shielding", "SHARE", "Of the loss, cut during the warm-up.")] = 0.0,
    extra_power_w: Annotated[float, _flag("extra-power", "W", "Over the holding power.")] = 0.0,
    tolerance_k: Annotated[float, _flag("tolerance", "K", "The transient ends this near the target.")] = 5.0,
    heat_capacity_j_kg_k: Annotated[float, _flag("heat-capacity", "J_KG_K", "Of the roll.")] = 460.0,
    density_kg_m3: Annotated[float, _flag("density", "KG_M3", "Of the roll.")] = 7820.0,
    conductivity_w_m_k: Annotated[float, _flag("conductivity", "W_M_K", "Of the roll.")] = 17.4,
    as_json: Json = False,
) -> None:
    """Find the holding power and warm-up time of a roll that is heated from its bore.

    Example: ingotcool calc roll-warmup --radius 0.05 --bore-radius 0.01 --length 0.3 --temperature 200 --coefficient 50
    """
    from model.forming.roll_warmup import Roll, warm_up

    with _naming_flags(context):
        roll = Roll(radius_m, bore_radius_m, barrel_length_m, heat_capacity_j_kg_k, density_kg_m3, conductivity_w_m_k)
        aids = preheat_c, shielding, extra_power_w
        result = warm_up(roll, temperature_c, coefficient_w_m2_k, air_temperature_c, *aids, tolerance_k)
    print_quantities(result._asdict(), as_json)


def twin_roll(
    context: typer.Context,
    speed_m_s: Annotated[float, _flag("speed", "M_S", "Of the rolls' surface.")],
    arc_rad: Annotated[float, _flag("arc", "RAD", "Over which the shell freezes.")],
    pressure_pa: Annotated[float | None, _flag("pressure", "PA", "The force / the nominal contact area.")] = None,
    force_n: Annotated[float | None, _flag("force", "N", "Between the rolls, in place of --pressure.")] = None,
    width_m: Annotated[float | None, _flag("width", "M", "Of the strip, with --force.")] = None,
    radius_m: Annotated[float, _flag("radius", "M", "Of the rolls.")] = 0.2,
    flow_stress_pa: Annotated[float, _flag("flow-stress", "PA", "Of the shell.")] = 280e6,
    superheat_k: Annotated[float, _flag("superheat", "K", "Of the melt.")] = 30.0,
    roll_temperature_c: Annotated[float, _flag("roll-temperature", "C", "Taken as constant.")] = 20.0,
    freezing_temperature_c: Annotated[float, _flag("freezing-temperature", "C", "Of the metal.")] = 660.0,
    latent_heat_j_kg: Annotated[float, _flag("latent-heat", "J_KG", "Of the metal.")] = 397_000.0,
    heat_capacity_j_kg_k: Annotated[float, _flag("heat-capacity", "J_KG_K", "Of the shell.")] = 1100.0,
    density_kg_m3: Annotated[float, _flag("density", "KG_M3", "Of the shell.")] = 2700.0,
    conductivity_w_m_k: Annotated[float, _flag("conductivity", "W_M_K", "Of the shell.")] = 210.0,
    as_printed: Annotated[bool, typer.Option("--as-printed", help="Leave out the time, as the paper does.")] = False,
    as_json: Json = False,
) -> None:
    """Find the shell, the contact share and the contact coefficient in twin-roll quenching.

    The coefficient is for the nominal contact area: radius x arc x width. Give --pressure, or --force and --width.

    Example: ingotcool calc twin-roll --speed 5 --arc 0.05 --pressure 200e6
    """
    from model.forming.twin_roll import Metal, mean_pressure, twin_roll

    with _naming_flags(context):
        if pressure_pa is None and force_n is not None and width_m is not None:
            pressure_pa = mean_pressure(force_n, width_m, arc_rad, radius_m)
        elif pressure_pa is None or (force_n, width_m) != (None, None):
            raise InputError("Give either --pressure, or --force and --width.")
        metal = Metal(freezing_temperature_c, latent_heat_j_kg, heat_capacity_j_kg_k, density_kg_m3, conductivity_w_m_k)
        mill = speed_m_s, arc_rad, pressure_pa, radius_m
        result = twin_roll(metal, *mill, flow_stress_pa, superheat_k, roll_temperature_c, as_printed)
    print_quantities(result._asdict(), as_json)


def register(app: typer.Typer) -> None:
    calc = typer.Typer(
        help="Calculate the heat steps around the chamber, in SI units and °C.\n\n"
        "Example: ingotcool calc twin-roll --speed 5 --arc 0.05 --pressure 200e6",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    for command in (billet, roll_warmup, twin_roll):
        calc.command()(command)
    app.add_typer(calc, name="calc")
