"""How long work learns, in whatever layer, that its result is no longer wanted."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_signal: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class StoppedError(Exception):
    """The task's lease was lost, or its run was cancelled."""


@contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    token = _signal.set(event)
    try:
        yield
    finally:
        _signal.reset(token)


def checkpoint() -> None:
    """Call this at least every second or two of work. Outside a task it does nothing."""
    if (event := _signal.get()) and event.is_set():
        raise StoppedError
