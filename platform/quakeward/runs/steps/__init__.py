"""The kinds of step. Each is a module with a `VERSION` and a `run`, which yields an output for each of some steps.

Raise a module's `VERSION` whenever a change to it, or to the science that it calls, changes an output.
"""

from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol, cast

if TYPE_CHECKING:
    from quakeward.runs.inputs import Inputs
    from quakeward.store.objects import Output


class StepKind(Protocol):
    VERSION: int

    def run(self, steps: Sequence[dict[str, Any]], inputs: "Inputs") -> "Iterable[Output]": ...


def step_kind(name: str) -> StepKind:
    return cast(StepKind, import_module(f"{__name__}.{name.replace('-', '_')}"))
