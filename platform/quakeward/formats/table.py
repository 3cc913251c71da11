"""Rows on their way out, in a form that needs no heavy import."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Table:
    """`rows` may be a stream that is read once. A `geometry` column holds WKB."""

    columns: Sequence[str]
    rows: Iterable[Row]

    @classmethod
    def of(cls, rows: Sequence[Row], columns: Sequence[str] = ()) -> "Table":
        return cls(list(dict.fromkeys([*columns, *(name for row in rows for name in row)])), rows)
