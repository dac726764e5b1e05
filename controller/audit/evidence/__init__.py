"""What a probe's readings do and do not show. docs/verdict.md states the method."""
