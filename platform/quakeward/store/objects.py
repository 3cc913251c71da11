"""Objects: bytes and result rows stored under the hash of what decides them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from quakeward.store.database import insert_new
from quakeward.store.tables import areas, blobs, datasets, objects, results, steps

_KEYS_PER_QUERY = 500


@dataclass(frozen=True)
class Output:
    """What an object holds: named blobs for later steps, and rows for users' result tables."""

    blobs: Mapping[str, bytes] = field(default_factory=dict)
    tables: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    areas: Sequence[Mapping[str, Any]] = ()


def in_chunks(keys: Iterable[str]) -> Iterator[list[str]]:
    ordered = sorted(set(keys))
    return (ordered[at : at + _KEYS_PER_QUERY] for at in range(0, len(ordered), _KEYS_PER_QUERY))


def stored(connection: sa.Connection, keys: Iterable[str]) -> set[str]:
    query = sa.select(objects.c.key)
    return {key for chunk in in_chunks(keys) for key in connection.scalars(query.where(objects.c.key.in_(chunk)))}


def put(connection: sa.Connection, outputs: Mapping[str, Output]) -> None:
    """Store those that are new. Keys go in sorted, so that two writers cannot lock each other out."""
    if not outputs:
        return
    claim = insert_new(connection, objects).returning(objects.c.key)
    new = list(connection.scalars(claim, [{"key": key} for key in sorted(outputs)]))
    rows: dict[sa.Table, list[dict[str, Any]]] = {blobs: [], results: [], areas: []}
    for key in new:
        output = outputs[key]
        rows[blobs] += [{"key": key, "name": name, "data": data} for name, data in output.blobs.items()]
        rows[areas] += [{"key": key, **area} for area in output.areas]
        for name, table in output.tables.items():
            rows[results] += [{"key": key, "name": name, **group} for group in _by_district(table)]
    for target, values in rows.items():
        if values:
            connection.execute(sa.insert(target), values)


def _by_district(table: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    groups: dict[str | None, list[Mapping[str, Any]]] = {}
    for row in table:
        groups.setdefault(row.get("district"), []).append(row)
    for position, (district, rows) in enumerate(groups.items() if groups else [(None, [])]):
        yield {"position": position, "district": district, "data": json.dumps(rows, allow_nan=False)}


def get(connection: sa.Connection, keys: Iterable[str], name: str) -> dict[str, bytes]:
    """The blob of this name from each object that has one."""
    query = sa.select(blobs.c.key, blobs.c.data).where(blobs.c.name == name)
    return {
        key: data for chunk in in_chunks(keys) for key, data in connection.execute(query.where(blobs.c.key.in_(chunk)))
    }


def drop_unused(connection: sa.Connection) -> None:
    in_a_run = sa.exists().where(steps.c.key == objects.c.key)
    connection.execute(sa.delete(objects).where(~in_a_run, objects.c.key.not_in(sa.select(datasets.c.digest))))
