"""One module for each command or family of commands, with a `register(app)` that adds it.

All are imported for every call, so each imports numpy, pydantic and the like inside its functions.
"""
