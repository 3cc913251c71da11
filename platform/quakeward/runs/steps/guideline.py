"""The guideline step: the PRESSS checks on one frame's pushover, without P-Delta."""

from collections.abc import Iterator, Sequence
from typing import Any

from quakeward.runs.inputs import Inputs
from quakeward.store.objects import Output
from quakeward.structures import guideline
from quakeward.structures.frame import Frame
from quakeward.structures.solver import Solver

VERSION = 1


def run(steps: Sequence[dict[str, Any]], inputs: Inputs) -> Iterator[Output]:
    for params in steps:
        checks = guideline.checks(Solver(Frame.of(inputs.json(params["frame"])), p_delta=False))
        rows = [
            {"frame": params["name"], **dict(zip(("check", "value", "limit", "met"), own, strict=True))}
            for own in checks
        ]
        yield Output(tables={"guideline": rows})
