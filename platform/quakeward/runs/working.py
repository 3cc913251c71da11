"""Doing one task. The in-process executor and the Celery workers both do it through `work`."""

import itertools
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from quakeward.errors import InputError, ServiceError
from quakeward.runs.inputs import Inputs, StoppedError
from quakeward.runs.steps import step_kind
from quakeward.store import queue
from quakeward.store.database import Database, hide_passwords
from quakeward.store.queue import Lease, TaskId
from quakeward.store.runs import LEASE_SECONDS

log = logging.getLogger("quakeward")

_CHECK_SECONDS = 1.0


def work(database: Database, lease: Lease) -> list[TaskId]:
    """Run a claimed task's steps and store the outcome. Returns the tasks that can be claimed as a result."""
    with _kept(database, lease) as stopped:
        inputs = Inputs(database, stopped)
        outputs = {}
        for kind, alike in itertools.groupby(lease.steps, lambda step: step.kind):
            steps = list(alike)
            try:
                for step, output in zip(
                    steps, step_kind(kind).run([step.params for step in steps], inputs), strict=True
                ):
                    outputs[step.key] = output
                    inputs.check()
            except StoppedError:
                return []
            except Exception as error:
                log.debug("A %s step raised:", kind, exc_info=True)
                told = isinstance(error, InputError | ServiceError)
                cause = hide_passwords(str(error) if told else f"{type(error).__name__}: {error}".strip(": "))
                place = queue.describe([step for step in steps if step.key not in outputs])
                # Bad input would fail in the same way again.
                return queue.fail(database, lease, f"{place}: {cause}", final=isinstance(error, InputError))
        return queue.finish(database, lease, outputs)


@contextmanager
def _kept(database: Database, lease: Lease) -> Iterator[threading.Event]:
    """Renew a lease while work goes on. The event is set once the lease is no longer ours."""
    stopped, done = threading.Event(), threading.Event()

    def keep() -> None:
        renewed = time.monotonic()
        while not done.wait(_CHECK_SECONDS) and not stopped.is_set():
            try:
                due = time.monotonic() - renewed > LEASE_SECONDS / 4
                if not (queue.renew if due else queue.is_held)(database, lease):
                    stopped.set()
                renewed = time.monotonic() if due else renewed
            except ServiceError as error:
                log.debug("%s", error)  # work goes on, and `finish` finds out whether the lease held

    keeper = threading.Thread(target=keep, name="lease", daemon=True)
    keeper.start()
    try:
        yield stopped
    finally:
        done.set()
        keeper.join()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """With more, the order of a matrix product's sums would depend on the machine's cores."""
    import scipy.special  # noqa: F401  (loads SciPy's own BLAS, so that the limit reaches it)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
