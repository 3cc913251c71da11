"""Rows on their way out, in a form that needs no heavy import."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from quakeward.errors import InputError

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Table:
    """`rows` may be a stream that is read once. A `geometry` column holds WKB."""

    columns: Sequence[str]
    rows: Iterable[Row]

    @classmethod
    def of(cls, rows: Sequence[Row], columns: Sequence[str] = ()) -> "Table":
        return cls(list(dict.fromkeys([*columns, *(name for row in rows for name in row)])), rows)


def require_places(table: Table) -> None:
    if "geometry" not in table.columns and not {"lon", "lat"} <= set(table.columns):
        raise InputError("These rows have no place on a map. Use the format json or csv.")
