"""A scenario's vulnerability rules, checked against the city and brought onto one scale of states."""

from collections.abc import Sequence
from dataclasses import dataclass

from quakeward.errors import listing, suggest
from quakeward.runs import where
from quakeward.runs.city import City
from quakeward.runs.consequences import Consequences, ConsequenceSettings, on_scale, plan_consequences
from quakeward.runs.inputs import Inputs
from quakeward.runs.models import parse_model
from quakeward.runs.models.base import Classifier, Model
from quakeward.runs.plan import Plan
from quakeward.runs.settings import SettingError, under


@dataclass(frozen=True)
class PlannedRules:
    """`key` is the object from which a worker builds `Rules`. `needs` includes it."""

    key: str
    needs: list[str]
    states: list[str]
    measures: list[str]


def plan_rules(plan: Plan, city: City, models: Sequence[Model], settings: ConsequenceSettings) -> PlannedRules:
    with under("consequences"):
        consequences = plan_consequences(plan, city, settings)
    described = []
    needs: list[str] = [consequences["table"]] * bool(consequences["table"])
    measures: list[str] = []
    scale: list[str] = []
    for number, model in enumerate(models):
        with under("vulnerability", number):
            where.check(model.where or {}, city)
            prepared = model.prepare(plan, city)
            picked = _mapped(model, prepared.states)
            if list(picked) != (scale or list(picked)):
                example = ", ".join(f'{own} = "{common}"' for own, common in zip(prepared.states, scale, strict=False))
                raise SettingError(
                    "states",
                    f"this rule gives {listing(picked)}, but the first gives {listing(scale)}. They can be added up "
                    f"only on one scale: say which state stands for which, as in states = {{ {example} }}.",
                )
            equivalents = on_scale(plan, model, prepared.states, consequences)
        scale = list(picked)
        states = {"states": list(prepared.states), "picks": list(picked.values()), "scale": equivalents}
        described.append({"model": model.dump(), "version": model.VERSION, "data": prepared.data, **states})
        needs += prepared.needs
        measures += prepared.measures
    key = plan.keep_json({"rules": described, "consequences": consequences})
    return PlannedRules(key, [key, *needs], scale, list(dict.fromkeys(measures)))


def _mapped(model: Model, own: Sequence[str]) -> dict[str, int]:
    """Each reported state, and the position of the model's lightest state that counts as it."""
    mapping = {state: state for state in own} if model.states is None else model.states
    for state in mapping:
        if state not in own:
            raise SettingError(("states", state), f"is not a state of model {model.model}. {suggest(state, own)}")
    picked: dict[str, int] = {}
    for position, state in enumerate(own):
        if state in mapping and picked.setdefault(mapping[state], position) != max(picked.values()):
            raise SettingError("states", f"maps {state!r} onto a lighter state than the one before it.")
    if not picked:
        raise SettingError("states", "maps no state.")
    return picked


@dataclass(frozen=True)
class Rule:
    """`states` are the model's own. `picks` are those that the run reports, and `scale` their Hazus equivalents."""

    model: Model
    classify: Classifier
    states: list[str]
    picks: list[int]
    scale: list[str] | None


class Rules:
    """The rules as a worker has them."""

    def __init__(self, inputs: Inputs, key: str) -> None:
        described = inputs.json(key)
        self.consequences = Consequences(described["consequences"], inputs)
        self.rules = []
        for rule in described["rules"]:
            model = parse_model(rule["model"])
            classify = model.classifier(rule["data"], inputs)
            self.rules.append(Rule(model, classify, rule["states"], rule["picks"], rule["scale"]))
        self.states = len(self.rules[0].picks)
