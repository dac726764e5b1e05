"""The report on a batch or a log."""
