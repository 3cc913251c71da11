"""Bringing a database's tables to this program version, with Alembic."""

import logging
import sqlite3
from contextlib import closing

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from quakeward.errors import InputError
from quakeward.store.database import Database, revision_of
from quakeward.store.tables import REVISION, metadata

log = logging.getLogger("quakeward")


def configuration(connection: sa.Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "quakeward.migrations:")
    return config


def upgrade(database: Database) -> None:
    try:
        with database.write(exclusive=True) as connection:
            _upgrade(database, connection)
    except sa.exc.DBAPIError as error:
        hint = "" if database.is_sqlite else " It needs PostGIS: have its owner run CREATE EXTENSION postgis."
        cause = str(error.orig).partition("\n")[0]
        raise InputError(f"Cannot set up the database {database}: {cause}.{hint}") from None


def _upgrade(database: Database, connection: sa.Connection) -> None:
    current = revision_of(connection)
    if current == REVISION:  # another process was quicker
        return
    config = configuration(connection)
    if current is None:
        if taken := sorted(set(sa.inspect(connection).get_table_names()) & set(metadata.tables)):
            raise InputError(f"The database {database} has another program's table {taken[0]!r}. Use an empty one.")
    elif current not in {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}:
        raise InputError(
            f"The database {database} was made by a newer Quakeward or another program (its format is "
            f"{current}, and this one knows up to {REVISION}). Upgrade Quakeward."
        )
    elif database.is_sqlite:
        _back_up(str(database.url.database), current)
    command.upgrade(config, "head")


def _back_up(path: str, revision: str) -> None:
    backup = f"{path}.format-{revision}.backup"
    with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(backup)) as target:
        source.backup(target)
    log.warning("Upgrading the database. The old one is kept as %s.", backup)
