"""A calculator's result, one quantity on each line. A key ends with its unit."""

from typing import Any

from controller.terminal.printing import print_json, print_warnings

_UNITS = {
    "_m_per_sqrt_s": "m/√s",
    "_w_m2_k": "W/(m² K)",
    "_c": "°C",
    "_k": "K",
    "_j": "J",
    "_w": "W",
    "_s": "s",
    "_m": "m",
    "_pa": "Pa",
}
_REMARKS = {
    "contact_coefficient_w_m2_k": ", for the nominal contact area",
    "real_area_coefficient_w_m2_k": ", for the area that really touches",
}


def print_quantities(result: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(result)
        return
    warnings = result.pop("warnings")
    for key, value in result.items():
        suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
        label = key.removesuffix(suffix).replace("_", " ").capitalize()
        if isinstance(value, float):
            value = f"{value:{',.0f' if abs(value) >= 1000.0 else '.4g'}} {_UNITS.get(suffix, '')}".rstrip()
        print(f"{label:22}{'-' if value is None else value}{_REMARKS.get(key, '')}")
    print_warnings(warnings)
