"""Judging a load from its recorded temperatures: `readers` for any recorder's log, `evidence` and the verdict."""
