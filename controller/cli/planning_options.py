"""Arguments that `predict`, `plan` and `sweep` share."""

from typing import Annotated

import typer

from controller.cli.options import within
from controller.planning.models import Model

ModelChoice = Annotated[Model | None, typer.Option(help="Default: full if the chamber is known, else published.")]
StartTemperature = Annotated[
    float | None,
    typer.Option(metavar="C", callback=within(-40.0, 660.0), help="Default: each ingot's in the file, or 500."),
]
AirTemperature = Annotated[float, typer.Option(metavar="C", callback=within(-40.0, 200.0), help="At the inlet.")]
