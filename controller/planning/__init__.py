"""What `predict`, `plan`, `sweep` and `calibrate` are made of."""
