"""What several commands print alike."""

import json
import math
import sys
from typing import Any


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(result: dict[str, Any] | list[Any]) -> None:
    """JSON has no infinity, so a time that never comes is null."""
    print(json.dumps(_finite(result), indent=2, allow_nan=False))


def print_warnings(warnings: list[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def hours_text(hours: float | None) -> str:
    return f"{hours:.2f}" if hours is not None and math.isfinite(hours) else "-"
