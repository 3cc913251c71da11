"""What a user can say about a file that the file does not say itself."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from quakeward.errors import InputError


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    crs: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    skip_invalid: bool = False
    timezone: str | None = None
    years: float | None = None
    dt_s: float | None = None
    confined: bool = False  # for uploads, which may name no file but those beside them


def pairs(option: str, items: Iterable[str], bare_key: str | None = None) -> dict[str, str]:
    """`KEY=VALUE` arguments. One without a key goes under `bare_key`, if that is allowed."""
    found: dict[str, str] = {}
    for item in items:
        key, equals, value = item.partition("=")
        if not equals and bare_key is None:
            raise InputError(f"{option} takes NAME=VALUE, not {item!r}.")
        key, value = (key.strip(), value) if equals else (bare_key or "", item)
        if found.setdefault(key, value) != value:
            raise InputError(f"{option} gives {key!r} twice.")
    return found
