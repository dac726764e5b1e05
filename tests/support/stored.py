"""Compare what an earlier release stored with what this one makes of it."""


def holds(loaded, stored):
    """A later version may have further keys."""
    if isinstance(stored, dict):
        return all(holds(loaded[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return all(holds(*pair) for pair in zip(loaded, stored, strict=True))
    return loaded == stored
