"""A Dask cluster, and a stop flag that its workers can see."""

import time
import uuid
from contextlib import ExitStack, suppress
from typing import Any

from loopwright.io.errors import InputError, Problem

SECONDS_BETWEEN_LOOKS = 0.3


def connect(address: str, stack: ExitStack) -> Any:
    """A client of the scheduler, which closes with the stack."""
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install Loopwright with its `dask` extra."
        raise InputError(Problem("A scheduler needs dask.distributed.", remedy)) from None
    try:
        return stack.enter_context(Client(address, set_as_default=False, timeout=10))
    except (OSError, ValueError) as error:
        message = f"No Dask scheduler answers at {address} ({error})."
        remedy = "Start one there, or leave the scheduler out to solve on this machine."
        raise InputError(Problem(message, remedy)) from None


class ClusterFlag:
    """Dask cannot cancel a running task, so a task asks the scheduler whether it is still wanted.

    The scheduler holds an event while it is: clearing that leaves nothing behind.
    """

    def __init__(self, name: str, client: Any = None) -> None:
        self._name, self._client = name, client
        self._is_set, self._looked = False, -SECONDS_BETWEEN_LOOKS

    @classmethod
    def on(cls, client: Any) -> "ClusterFlag":
        flag = cls(f"loopwright-{uuid.uuid4().hex}", client)
        flag._wanted().set()
        return flag

    def set(self) -> None:
        self._is_set = True
        with suppress(OSError):
            self._wanted().clear()

    def is_set(self) -> bool:
        if not self._is_set and time.monotonic() - self._looked > SECONDS_BETWEEN_LOOKS:
            self._is_set, self._looked = not self._wanted().is_set(), time.monotonic()
        return self._is_set

    def _wanted(self) -> Any:
        from distributed import Event

        return Event(self._name, self._client)

    def __reduce__(self) -> tuple[Any, ...]:
        return ClusterFlag, (self._name,)
