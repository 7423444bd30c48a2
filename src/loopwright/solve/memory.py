"""Giving memory back between the stages of a large solve."""

import ctypes
import gc
import sys

from loopwright.program.stochastic import StochasticProgram

# Under this many columns in all blocks, there is too little to be worth a tenth of a second.
MANY_COLUMNS = 1_000_000


def release_memory(program: StochasticProgram) -> None:
    """glibc keeps what one thread has freed, and no other thread can use it."""
    if sum(part.width for part in program.programs) < MANY_COLUMNS:
        return
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
