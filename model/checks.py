"""Refusal of non-physical input."""


class ArgumentError(ValueError):
    """The argument is named apart from the complaint, so that a command can name its own flag."""

    def __init__(self, argument: str, complaint: str) -> None:
        super().__init__(f"{argument} {complaint}")
        self.argument, self.complaint = argument, complaint


def require(low: float, high: float, **values: float | None) -> None:
    """Each value that is given must lie from `low` to `high`. NaN never does."""
    for name, value in values.items():
        if value is not None and not low <= value <= high:
            raise ArgumentError(name, f"is {value:g}. Give a value from {low:g} to {high:g}.")
