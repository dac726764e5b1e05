"""The simulated plant, alone for `plant`, and joined to the controller for `simulate` and `demo`."""
