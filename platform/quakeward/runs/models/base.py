"""What every vulnerability model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from quakeward.arrays import Flags, Floats, Ints
from quakeward.names import fold
from quakeward.risk.damage import Group
from quakeward.runs.buildings import Buildings, Coded, per_combination
from quakeward.runs.city import City
from quakeward.runs.inputs import Inputs
from quakeward.runs.plan import Plan
from quakeward.runs.sites import Centres
from quakeward.runs.where import Where
from quakeward.settings import EVERY, Name, OneOrEach, Positive, Settings


@dataclass(frozen=True)
class Prepared:
    """What planning found out. `data` (JSON) goes to `classifier`, and may name the objects in `needs`.

    `not_over_time` tells why the model cannot take hazard over time, if it cannot. `classes` can be targets.
    A model whose steps need the hazard adds them in `finish`. `derived` then names those that hold its curves, by class
    and district. `context` is the model's own, for `strengthened`.
    """

    states: Sequence[str]
    measures: Sequence[str]
    data: Any = None
    needs: Sequence[str] = ()
    not_over_time: str | None = None
    classes: Sequence[str] = ()
    finish: "Callable[[Centres], Prepared] | None" = None
    derived: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    context: Any = None


@dataclass(frozen=True)
class Classified:
    """`label` is a building's class if it is in a group, and otherwise the reason why it is not.

    `cautions` mark buildings whose result deserves a warning. `collapse` is the share of complete damage that is a
    collapse, where the model tells it. `blends` gives the curves and weights of taxonomies that have several.
    `passed_over` is the reason why a target does nothing for a building, or ""; None if the model has no target.
    """

    label: Coded
    groups: Sequence[Group]
    cautions: dict[str, Flags] = field(default_factory=dict)
    collapse: Coded | None = None
    blends: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    passed_over: Coded | None = None
    tallies: Mapping[str, Floats] = field(default_factory=dict)


NO_TARGET_CLASS = "there is no target class for it"
IN_TARGET_CLASS = "it is of the target class already"

Classifier = Callable[[Buildings], Classified]


Mix = Annotated[
    dict[Literal["slight", "moderate", "extensive", "complete", "collapsed"], Positive],
    Field(min_length=1),
    BeforeValidator(lambda value: {value: 1.0} if isinstance(value, str) else value),
]
"""The one state of Hazus that a state counts as, or several in proportion."""


class Target(Settings):
    """What a programme makes of the buildings that it picks. Each model takes the keys in its `TARGETS`."""

    target_is: Annotated[float, Field(gt=0, le=20)] | None = None
    add_wall_cm2: Positive | None = None
    add_wall_cm2_per_m2: Positive | None = None
    target_class: OneOrEach[Name] | None = None
    target_frame: OneOrEach[Name] | None = None

    def stated(self) -> list[str]:
        return [key for key in Target.model_fields if getattr(self, key)]


class Model(Settings, ABC):
    """A rule of a scenario. `states` maps the model's own states onto the scale that the run reports.

    `TALLIES` name what the model counts in each district besides damage, for the table `screening`.
    """

    VERSION: ClassVar[int] = 1
    CONSEQUENCE_STATES: ClassVar[Mapping[str, str | Mapping[str, float]]] = {}
    TARGETS: ClassVar[Sequence[str]] = ()
    TALLIES: ClassVar[Sequence[str]] = ()

    model: str
    where: Where | None = None
    states: dict[str, Name] | None = None
    consequence_states: dict[str, Mix] | None = None

    @property
    def carries_damage(self) -> bool:
        """Whether it has matrices, by which a damaged building is weaker in the next earthquake."""
        return False

    @abstractmethod
    def prepare(self, plan: Plan, city: City) -> Prepared:
        """Check the model against the city and resolve its inputs."""

    def strengthened(self, plan: Plan, city: City, prepared: Prepared, target: Target) -> Prepared:
        """As `prepare`, for a classifier that gives the `strengthened` rows their target, and takes the same rows."""
        return replace(prepared, data=prepared.data | {key: getattr(target, key) for key in self.TARGETS})

    def takes_class(self, prepared: Prepared, name: str) -> bool:
        """Whether a programme can make a building one of this class."""
        return fold(name) in map(fold, prepared.classes)

    @abstractmethod
    def classifier(self, data: Any, inputs: Inputs) -> Classifier:
        """Build, on a worker, the function that gives buildings their curves."""


def swap_classes(
    classes: Coded, targets: Mapping[str, str], exists: Callable[[str | None], object], strengthened: Flags
) -> tuple[Coded, Coded]:
    """The buildings' classes once the strengthened have their targets, and why a building would be passed over."""
    named = {fold(old): new for old, new in targets.items()}
    wanted = [named.get(fold(old or ""), named.get(EVERY)) for old in classes.values]
    pairs = list(zip(classes.values, wanted, strict=True))
    reasons = [
        NO_TARGET_CLASS if not (exists(old) and exists(new)) else IN_TARGET_CLASS * (fold(old) == fold(new or ""))
        for old, new in pairs
    ]
    changed = strengthened & np.array([not reason for reason in reasons])[classes.codes]
    return Coded(classes.codes + len(wanted) * changed, [*classes.values, *wanted]), Coded(classes.codes, reasons)


def look_up(columns: Sequence[Coded], decide: Callable[..., tuple[str, int]]) -> tuple[Coded, Ints]:
    """Each building's label and curve (-1 for none), from a function of its values in these columns."""
    which, answers = per_combination(columns, decide)
    labels, curves = zip(*answers, strict=True)
    return Coded(which, labels), np.array(curves)[which]
