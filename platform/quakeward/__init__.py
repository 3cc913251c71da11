"""Regional earthquake risk. Start with `quakeward.connect()`.

The names listed here are the public interface. Everything else may change between versions.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from quakeward.errors import InputError, NotFoundError, QuakewardError, RunFailedError, ServiceError
from quakeward.version import VERSION

if TYPE_CHECKING:
    from quakeward.api import Comparison, Connection, FamilyStatus, Loaded, RunStatus, connect

__version__ = VERSION
__all__ = [
    "Comparison",
    "Connection",
    "FamilyStatus",
    "InputError",
    "Loaded",
    "NotFoundError",
    "QuakewardError",
    "RunFailedError",
    "RunStatus",
    "ServiceError",
    "connect",
]


def __getattr__(name: str) -> Any:
    # The command line imports this package too, and must not pay for pandas.
    if name == "hazard":
        return import_module("quakeward.hazard")
    if name in __all__:
        return getattr(import_module("quakeward.api"), name)
    raise AttributeError(f"module 'quakeward' has no attribute {name!r}")
