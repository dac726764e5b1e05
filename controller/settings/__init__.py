"""The chamber's settings file: its sections, and a loader that reports every mistake at once."""
