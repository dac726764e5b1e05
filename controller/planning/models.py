"""The models that a plan can be made with. Apart from the rest, so that `--help` need not load numpy."""

from enum import StrEnum


class Model(StrEnum):
    PUBLISHED = "published"
    FULL = "full"
