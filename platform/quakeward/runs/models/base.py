"""What every vulnerability model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from quakeward.arrays import Flags, Ints
from quakeward.risk.damage import Group
from quakeward.runs.buildings import Buildings, Coded, per_combination
from quakeward.runs.city import City
from quakeward.runs.inputs import Inputs
from quakeward.runs.plan import Plan
from quakeward.runs.settings import Name, Settings
from quakeward.runs.where import Where


@dataclass(frozen=True)
class Prepared:
    """What planning found out. `data` (JSON) goes to `classifier`, and may name the objects in `needs`."""

    states: Sequence[str]
    measures: Sequence[str]
    data: Any = None
    needs: Sequence[str] = ()


@dataclass(frozen=True)
class Classified:
    """`label` is a building's class if it is in a group, and otherwise the reason why it is not.

    `cautions` mark buildings whose result deserves a warning. `collapse` is the share of complete damage that is a
    collapse, where the model tells it. `blends` gives the curves and weights of taxonomies that have several.
    """

    label: Coded
    groups: Sequence[Group]
    cautions: dict[str, Flags] = field(default_factory=dict)
    collapse: Coded | None = None
    blends: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


Classifier = Callable[[Buildings], Classified]


class Model(Settings, ABC):
    """A rule of a scenario. `states` maps the model's own states onto the scale that the run reports."""

    VERSION: ClassVar[int] = 1
    CONSEQUENCE_STATES: ClassVar[Mapping[str, str]] = {}

    model: str
    where: Where | None = None
    states: dict[str, Name] | None = None
    consequence_states: dict[str, Literal["slight", "moderate", "extensive", "complete", "collapsed"]] | None = None

    @abstractmethod
    def prepare(self, plan: Plan, city: City) -> Prepared:
        """Check the model against the city and resolve its inputs."""

    @abstractmethod
    def classifier(self, data: Any, inputs: Inputs) -> Classifier:
        """Build, on a worker, the function that gives buildings their curves."""


def look_up(columns: Sequence[Coded], decide: Callable[..., tuple[str, int]]) -> tuple[Coded, Ints]:
    """Each building's label and curve (-1 for none), from a function of its values in these columns."""
    which, answers = per_combination(columns, decide)
    labels, curves = zip(*answers, strict=True)
    return Coded(which, labels), np.array(curves)[which]
