"""The commands that set up and run a deployment."""

import os
import socket
import sys

import click

from quakeward.cli.common import Command, broker, database
from quakeward.errors import InputError


@click.command(cls=Command)
def migrate() -> None:
    """Set up the database, or bring it to this version. Every other command does so too."""
    click.echo(f"The database {database()} is up to date.")


@click.command(cls=Command)
@click.option("--concurrency", type=click.IntRange(min=1), help="Tasks at once. Default: one per core.")
def worker(concurrency: int | None) -> None:
    """Start a Celery worker, which runs until it is stopped."""
    from quakeward.runs.broker import Broker
    from quakeward.runs.executing import cores

    if (url := broker()) is None:
        raise InputError("A worker needs a broker. Set QUAKEWARD_BROKER or give --broker redis://HOST:6379/0.")
    if sys.platform == "win32":
        raise InputError("Celery does not support Windows. Run without a broker, or put the workers in containers.")
    Broker(url).check()
    opened = database()
    opened.close()
    celery = [sys.executable, "-P", "-m", "celery", "--app", "quakeward.tasks.app", "--quiet", "worker"]
    options = [
        f"--concurrency={concurrency or cores()}",
        f"--hostname={os.getpid()}@{socket.gethostname()}",
        "--loglevel=INFO",
    ]
    # Workers need not know of each other, as the database holds all their shared state.
    apart = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    os.execve(
        sys.executable,
        [*celery, *options, *apart],
        os.environ | {"QUAKEWARD_DB": opened.address, "QUAKEWARD_BROKER": url},
    )


COMMANDS = [migrate, worker]
