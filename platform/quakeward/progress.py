"""The callback through which long work reports how far it is."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]
"""Called with what is being done, how much of it is done, and the total if that is known."""


def silent(activity: str, done: int, total: int | None) -> None:
    """Report to nobody."""
