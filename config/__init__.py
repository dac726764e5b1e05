"""Commented example files. A package only so that the wheel carries them."""
