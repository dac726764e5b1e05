"""The controller joined to the simulated plant, for `simulate` and `demo`."""
