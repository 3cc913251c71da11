"""Getting a stored run done: in this process on all cores, or by Celery workers."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from quakeward.errors import InputError, ServiceError
from quakeward.progress import Progress, silent
from quakeward.runs import queries
from quakeward.store import queue, runs
from quakeward.store.database import Database
from quakeward.store.runs import ACTIVE, Run, RunStatus
from quakeward.version import VERSION

if TYPE_CHECKING:
    from quakeward.runs.broker import Broker
    from quakeward.runs.scenario import Document

log = logging.getLogger("quakeward")

T = TypeVar("T")

_POLL_SECONDS = 0.2
_PATIENCE_SECONDS = 15
_OUTAGE_SECONDS = 120


def run(
    database: Database,
    broker_url: str | None,
    document: "Document",
    *,
    name: str | None = None,
    wait: bool = True,
    progress: Progress = silent,
) -> RunStatus:
    """Submit a scenario and see it through. An unchanged one that failed or was cancelled is taken up again."""
    from quakeward.runs.submitting import submit

    with _broker(broker_url) as broker:
        stored, is_new = submit(database, document, name, progress)
        if stored.status in {"failed", "cancelled"}:
            queue.reopen(database, stored.id)
        status = _carry_out(database, broker, stored, wait, progress)
    return replace(status, reused=status.steps) if stored.status == "finished" and not is_new else status


def resume(
    database: Database, broker_url: str | None, reference: str, *, wait: bool = True, progress: Progress = silent
) -> RunStatus:
    with database.read() as connection:
        stored = runs.find(connection, reference)
    if stored.status != "finished" and stored.program_version != VERSION:
        raise InputError(
            f"Run {stored.reference} was planned by Quakeward {stored.program_version}, and this is {VERSION}. "
            "Run its scenario again: the steps that still hold are reused."
        )
    with _broker(broker_url) as broker:
        queue.reopen(database, stored.id)
        return _carry_out(database, broker, stored, wait, progress)


def cancel(database: Database, reference: str) -> RunStatus:
    with database.read() as connection:
        stored = runs.find(connection, reference)
    queue.cancel(database, stored.id)
    status = queries.status(database, stored.reference)
    if status.status != "cancelled":
        raise InputError(f"Run {status} has {status.status} already, so there is nothing to cancel.")
    return status


@contextmanager
def _broker(url: str | None) -> Iterator["Broker | None"]:
    if not url:
        yield None
        return
    from quakeward.runs.broker import Broker

    with closing(Broker(url)) as broker:
        broker.check()
        yield broker


def _carry_out(database: Database, broker: "Broker | None", stored: Run, wait: bool, progress: Progress) -> RunStatus:
    for note in stored.notes:
        log.warning("%s", note)
    if stored.status != "finished":
        if broker:
            with database.read() as connection:
                broker.wake(queue.claimable(connection, stored.id))
            if wait:
                _watch(database, stored, progress, threading.Event(), on_workers=True)
        elif wait:
            _in_process(database, stored, progress)
        else:
            _in_background(database, stored)
    status = queries.status(database, stored.reference)
    if status.status == "finished":
        for row in queries.results(database, stored.reference, "warnings").rows:
            if row["warning"] not in stored.notes:
                log.warning("%s", row["warning"])
    return status


def _through_outages(action: Callable[[], T]) -> T:
    """Try again while the database is away, as it is during a restart."""
    deadline = time.monotonic() + _OUTAGE_SECONDS
    while True:
        try:
            return action()
        except ServiceError as error:
            if not error.passing or time.monotonic() > deadline:
                raise
            time.sleep(1)


def _watch(database: Database, stored: Run, progress: Progress, ended: threading.Event, *, on_workers: bool) -> None:
    warn_at = time.monotonic() + _PATIENCE_SECONDS if on_workers else None
    while True:
        started = time.monotonic()
        status = _through_outages(lambda: queries.status(database, stored.reference))
        progress("computing steps", status.finished, status.steps)
        if status.status not in {*ACTIVE, "stalled"} or ended.is_set():
            return
        if warn_at and time.monotonic() > warn_at and status.status != "running":
            log.warning(
                "No worker of Quakeward %s has taken run %s. Start one with `quakeward worker`.", VERSION, status
            )
            warn_at = None
        ended.wait(max(_POLL_SECONDS, 20 * (time.monotonic() - started)))


def _in_process(database: Database, stored: Run, progress: Progress) -> None:
    """Threads suffice: the time goes into NumPy, Arrow and compiled kernels, which release the interpreter."""
    from quakeward.runs.working import one_blas_thread, work

    ended = threading.Event()
    changed = threading.Condition()

    def turn() -> bool:
        if lease := queue.claim(database, stored.id):
            work(database, lease)
            with changed:
                changed.notify_all()
            return True
        with database.read() as connection:
            if runs.find(connection, stored.reference).status not in ACTIVE:
                return False
        with changed:
            changed.wait(_POLL_SECONDS)
        return True

    def loop() -> None:
        try:
            while not ended.is_set() and _through_outages(turn):
                pass
        finally:
            ended.set()

    with one_blas_thread(), ThreadPoolExecutor(cores()) as pool:
        loops = [pool.submit(loop) for _ in range(cores())]
        try:
            _watch(database, stored, progress, ended, on_workers=False)
        except KeyboardInterrupt:
            queue.cancel(database, stored.id)
            raise
        finally:
            ended.set()
    for finished in loops:
        finished.result()


def _in_background(database: Database, stored: Run) -> None:
    """A process of its own does the run, and outlives this one."""
    environment = os.environ | {"QUAKEWARD_DB": database.address, "QUAKEWARD_BROKER": ""}
    command = [sys.executable, "-P", "-m", "quakeward.runs.background", stored.reference]
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(
        command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True
    )
    threading.Thread(target=process.wait, daemon=True).start()


def finish_here(database: Database, reference: str) -> None:
    """Work on a run for as long as it is active. Unlike `resume`, this leaves a cancelled run cancelled."""
    with database.read() as connection:
        stored = runs.find(connection, reference)
    _in_process(database, stored, silent)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
