"""A simulated chamber that behaves like hardware. Internal, as `controller` is."""
