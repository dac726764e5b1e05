"""One scan as a pure step: no I/O, no clock, and no change to the state that was passed in."""
