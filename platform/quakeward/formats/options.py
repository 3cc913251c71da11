"""What a user can say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field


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
