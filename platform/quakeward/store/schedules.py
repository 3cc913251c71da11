"""Schedules and their firings.

A schedule fires by moving its mark, in the transaction that records the firing. Of two schedulers, only one can.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from quakeward.errors import InputError, NotFoundError, suggest
from quakeward.store.database import Database, clock, timestamp
from quakeward.store.tables import firings, schedules, series

LEASE_SECONDS = 60.0
_MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Schedule:
    id: int
    name: str
    scenario: dict[str, Any]
    trigger: dict[str, Any]
    paused: bool
    mark: float | None
    created_at: str


def every(connection: sa.Connection) -> list[Schedule]:
    return [Schedule(**row) for row in connection.execute(sa.select(schedules).order_by(schedules.c.name)).mappings()]


def find(connection: sa.Connection, name: str) -> Schedule:
    """By its name, or else by its id."""
    known = every(connection)
    found = [own for own in known if own.name == name] or [own for own in known if str(own.id) == name]
    if not found:
        raise NotFoundError(f"There is no schedule {name!r}. {suggest(name, (own.name for own in known))}")
    return found[0]


def add(database: Database, name: str, values: Mapping[str, Any], *, numbered: bool) -> Schedule:
    """With `numbered`, a name that is taken gets a number after it."""
    with database.write(exclusive=True) as connection:
        taken = {own.name for own in every(connection)}
        if name in taken and not numbered:
            raise InputError(f"There is a schedule called {name!r} already. Remove it first, or choose another name.")
        name = next(own for own in [name, *(f"{name}-{n}" for n in range(2, len(taken) + 2))] if own not in taken)
        connection.execute(sa.insert(schedules).values(name=name, paused=False, created_at=timestamp(), **values))
        return find(connection, name)


def change(connection: sa.Connection, schedule: Schedule, **values: Any) -> None:
    connection.execute(sa.update(schedules).where(schedules.c.id == schedule.id).values(values))


def remove(database: Database, name: str) -> Schedule:
    with database.write() as connection:
        schedule = find(connection, name)
        connection.execute(sa.delete(schedules).where(schedules.c.id == schedule.id))
    return schedule


def versions_given(connection: sa.Connection, kind: str | None, name: str) -> int:
    """How many versions a name has had, as one kind of dataset or as any."""
    of_kind = series.c.kind != "run" if kind is None else series.c.kind == kind
    return int(
        connection.scalar(sa.select(sa.func.sum(series.c.last_version)).where(of_kind, series.c.name == name)) or 0
    )


def fire(
    database: Database, schedule: Schedule, mark: float | None, due: Sequence[tuple[str, Mapping[str, Any]]]
) -> None:
    """Move the mark and record a firing for each cause and scenario, unless another scheduler has done so."""
    with database.write() as connection:
        unmoved = sa.and_(schedules.c.id == schedule.id, schedules.c.mark == schedule.mark, ~schedules.c.paused)
        if connection.execute(sa.update(schedules).where(unmoved).values(mark=mark)).rowcount and due:
            blank = {"schedule_id": schedule.id, "fired_at": timestamp(), "status": "pending", "attempts": 0}
            rows = [blank | {"lease_until": 0, "runs": [], "cause": cause, "scenario": own} for cause, own in due]
            connection.execute(sa.insert(firings), rows)


def claim(database: Database) -> tuple[int, dict[str, Any]] | None:
    """A pending firing that nobody holds, with its scenario. Submitting one twice gives the same run."""
    with database.read() as connection:
        free = sa.and_(firings.c.status == "pending", firings.c.lease_until <= clock(connection))
        waiting = list(connection.scalars(sa.select(firings.c.id).where(free).order_by(firings.c.id)))
    for number in waiting:
        with database.write() as connection:
            taken = sa.update(firings).where(free, firings.c.id == number)
            taken = taken.values(attempts=firings.c.attempts + 1, lease_until=clock(connection) + LEASE_SECONDS)
            row = connection.execute(taken.returning(firings.c.attempts, firings.c.scenario)).first()
        if row and row.attempts <= _MOST_ATTEMPTS:
            return number, row.scenario
        if row:
            settle(database, number, [], f"The process was lost {_MOST_ATTEMPTS} times while it planned the run.")
    return None


def settle(database: Database, number: int, runs: Sequence[str], error: str | None) -> None:
    with database.write() as connection:
        outcome = {"status": "failed" if error else "submitted", "runs": list(runs), "error": error}
        connection.execute(sa.update(firings).where(firings.c.id == number).values(outcome))


def history(connection: sa.Connection, schedule: Schedule, limit: int | None = None) -> list[dict[str, Any]]:
    """The newest first."""
    query = sa.select(*(firings.c[name] for name in ("fired_at", "cause", "status", "runs", "error")))
    query = query.where(firings.c.schedule_id == schedule.id).order_by(firings.c.id.desc()).limit(limit)
    return list(map(dict, connection.execute(query).mappings()))
