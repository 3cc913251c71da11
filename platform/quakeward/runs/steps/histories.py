"""The histories step: a block of records through one frame, each in every case.

A case may have `level_g`, to which a record's Sa at `period_s` is scaled (with no period, by which it is multiplied),
and the `gdp` at which the frame starts. Its members have their strengths times `factor`, or a random `variation`.
"""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from quakeward.arrays import Floats
from quakeward.errors import InputError
from quakeward.formats.kinds import records as stored
from quakeward.runs.inputs import Inputs
from quakeward.runs.steps.motions import Ensembles
from quakeward.stopping import checkpoint
from quakeward.store.objects import Output
from quakeward.structures import statics
from quakeward.structures.frame import Frame
from quakeward.structures.solver import History, Solver, State

VERSION = 1

DRIFT, GDP = range(2)
"""A history's results. Both are infinite after a collapse, and NaN where no time step converged."""

_RETRIES = (2, 8)


def solver_of(inputs: Inputs, key: str) -> Solver:
    return Solver(Frame.of(inputs.json(key)))


def run(steps: Sequence[dict[str, Any]], inputs: Inputs) -> Iterator[Output]:
    return (_block(params, inputs) for params in steps)


def _block(params: dict[str, Any], inputs: Inputs) -> Output:
    solver, block, cases = inputs.shared(params["frame"], solver_of), params["motions"], params["cases"]
    numbers = range(*block["numbers"])
    if block["stored"]:
        records = list(stored.stored(inputs.table(block["key"])))
    else:
        records = inputs.shared(block["key"], Ensembles.read).records(numbers)
    nominal = solver.new_state(params.get("factor", 1.0), params.get("factor", 1.0))
    yield_m = statics.yield_roof_m(solver, nominal) if "gdp" in cases[0] else None
    if "gdp" in cases[0] and yield_m is None:
        raise InputError("No member of the frame yields below a roof drift of 6 %, so it has no GDP.")

    @cache
    def start(sample: int | None, gdp: float) -> State:
        state = nominal if sample is None else solver.random_state(params["variation"], params["seed"], sample)
        return statics.damaged(solver, statics.roof_at_m(solver, gdp, yield_m), state) if gdp and yield_m else state

    histories = []
    for number, record in zip(numbers, records, strict=False):
        per_g = 1.0 if params.get("period_s") is None else record.factor_to(1.0, params["period_s"])
        sample = number if "variation" in params else None
        histories += [
            History(record, per_g * case.get("level_g", 1.0), start=start(sample, case.get("gdp", 0))) for case in cases
        ]
        checkpoint()
    found = np.full((len(numbers) * len(cases), 2), np.nan)
    limits, left = (
        [params.get(key, math.inf) for key in ("drift_limit", "roof_drift_limit")],
        list(range(len(histories))),
    )
    for divisions in (1, *_RETRIES):
        tried = (replace(histories[at], dt_s=solver.step_s(histories[at].record) / divisions) for at in left)
        for place, response in solver.shake(tried, *limits):
            checkpoint()
            if response.converged:
                peaks = response.peak_storey_drift.max(), statics.global_damage(solver, response.peak_roof_m, yield_m)
                found[left[place]] = np.inf if response.collapsed else peaks
        left = [at for at in left if np.isnan(found[at, DRIFT])]
    return Output({"data": found.astype("<f8").tobytes(), "names": json.dumps([own.name for own in records]).encode()})


def results(keys: Sequence[str], cases: int, inputs: Inputs) -> Floats:
    """What some blocks found, as (records, cases, results)."""
    return np.frombuffer(b"".join(inputs.each(keys, "data")), "<f8").reshape(-1, cases, 2)


def unconverged(frame: str, drift: Floats) -> list[dict[str, str]]:
    """The warning, if one is due."""
    count = int(np.isnan(drift).sum())
    text = f"Frame {frame}: {count:,} of {drift.size:,} histories did not converge at any time step, and are left out."
    return [{"warning": text}] if count else []
