"""The exit codes, which scripts depend on."""

from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    OTHER = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    STOPPED = 4
