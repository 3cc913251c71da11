"""Planning time histories in blocks. A block's key holds nothing of the city, so any other can reuse it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from quakeward.errors import InputError
from quakeward.formats import limits
from quakeward.runs import motions
from quakeward.runs.plan import Plan
from quakeward.structures.frame import Frame
from quakeward.structures.solver import Solver

# Enough histories to keep the lanes full, and few enough to spread over workers.
_BLOCK_HISTORIES = 160
_MEMBER_STEP_SECONDS = 1e-7
_MEMORY_BYTES = 2**26


@dataclass(frozen=True)
class Analysed:
    """A frame under the name that results give it."""

    name: str
    frame: Frame

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.frame)

    @property
    def period_s(self) -> float:
        return float(self.solver.modes.periods_s[0])

    def key(self, plan: Plan) -> str:
        return plan.keep_json(asdict(self.frame) | {"name": "frame"})


@dataclass(frozen=True)
class Motions:
    """`count` records: those of a dataset, or the synthetic ones that the object `key` describes."""

    count: int
    key: str | None = None
    dataset: str | None = None
    samples: int = 2500

    @classmethod
    def recorded(cls, plan: Plan, reference: str, least: int) -> "Motions":
        dataset = plan.dataset("records", reference)
        rows = motions.horizontal(plan.rows_of(dataset))
        if rows.num_rows < least:
            raise InputError(f"{dataset.reference} has {rows.num_rows} horizontal records, and {least} are needed.")
        if vertical := dataset.rows - rows.num_rows:
            plan.note(f"Left out the {vertical:,} vertical records of {dataset.reference}.")
        return cls(rows.num_rows, dataset=dataset.reference, samples=int(rows["samples"].to_numpy().mean()))

    def blocks(self, plan: Plan, size: int) -> Iterator[tuple[dict[str, Any], str]]:
        rows = motions.horizontal(plan.rows_of(plan.dataset("records", self.dataset))) if self.dataset else None
        for first in range(0, self.count, size):
            key = self.key or plan.keep_table(rows.slice(first, size))  # type: ignore[union-attr]
            yield {"key": key, "stored": rows is not None, "numbers": [first, min(first + size, self.count)]}, key


def plan_histories(
    plan: Plan, frame: Analysed, records: Motions, cases: list[dict[str, Any]], **common: Any
) -> list[str]:
    """Steps that run every record in every case. `steps.histories` tells what a case and `common` hold."""
    plan.histories += records.count * len(cases)
    limits.enforce("This run", "time histories", plan.histories, limits.HISTORIES)
    frame_key, keys = frame.key(plan), []
    for block, key in records.blocks(plan, max(_BLOCK_HISTORIES // len(cases), 1)):
        first, end = block["numbers"]
        seconds = (end - first) * len(cases) * records.samples * len(frame.frame.members) * _MEMBER_STEP_SECONDS
        params = {"frame": frame_key, "motions": block, "cases": cases, **common}
        label = f"{frame.name}, records {first + 1} to {end}"
        keys.append(
            plan.step("histories", label, params, [frame_key, key], seconds=seconds, memory_bytes=_MEMORY_BYTES)
        )
    return keys
