"""A scenario's vulnerability rules: the first that fits a building gives it its curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quakeward.arrays import Flags, Ints
from quakeward.errors import listing, suggest
from quakeward.risk.damage import Group
from quakeward.runs import where
from quakeward.runs.buildings import Buildings, Coded, Labels
from quakeward.runs.city import City
from quakeward.runs.hazards.base import Shaken
from quakeward.runs.inputs import Inputs
from quakeward.runs.models import parse_model
from quakeward.runs.models.base import Model
from quakeward.runs.plan import Plan
from quakeward.runs.settings import SettingError, under

NO_RULE = "no vulnerability rule applies"


@dataclass(frozen=True)
class PlannedRules:
    """`key` is the object from which a worker builds `Rules`. `needs` includes it."""

    key: str
    needs: list[str]
    states: list[str]
    measures: list[str]


def plan_rules(plan: Plan, city: City, models: Sequence[Model]) -> PlannedRules:
    described = []
    needs: list[str] = []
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
        scale = list(picked)
        described.append(
            {"model": model.dump(), "version": model.VERSION, "data": prepared.data, "states": [*picked.values()]}
        )
        needs += prepared.needs
        measures += prepared.measures
    key = plan.keep_json(described)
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
class Assigned:
    """Each building's rule (-1 for none) and its label: its class, or the reason why it has none."""

    rule: Ints
    label: Labels
    groups: list[Group]
    cautions: dict[str, Flags]


class Rules:
    def __init__(self, inputs: Inputs, key: str) -> None:
        described: list[dict[str, Any]] = inputs.json(key)
        self.models = [parse_model(rule["model"]) for rule in described]
        self.states = len(described[0]["states"])
        self._picks = [np.array(rule["states"]) for rule in described]
        self._classifiers = [
            model.classifier(rule["data"], inputs) for model, rule in zip(self.models, described, strict=True)
        ]

    def assign(self, buildings: Buildings, shaken: Shaken) -> Assigned:
        """A building that a rule's model cannot describe goes on to the next rule, and keeps the first reason."""
        result = Assigned(np.full(len(buildings), -1), Labels(len(buildings), NO_RULE), [], {})
        result.label.set(shaken.site < 0, shaken.reason)
        explained = np.zeros(len(buildings), bool)
        for number, (model, classify) in enumerate(zip(self.models, self._classifiers, strict=True)):
            rows = np.flatnonzero((shaken.site >= 0) & (result.rule < 0) & where.matches(model.where or {}, buildings))
            if not len(rows):
                continue
            classified = classify(buildings.take(rows))
            unshaken = []
            for group in classified.groups:
                own = rows[group.rows]
                lacks = shaken.shaking.lacks(group.imt, shaken.site[own])
                unshaken.append((own[lacks & ~explained[own]], f"the hazard gives no {group.imt}"))
                if not lacks.all():
                    result.rule[own[~lacks]] = number
                    result.groups.append(
                        replace(group, rows=own[~lacks], curve=group.curve[~lacks], states=self._picks[number])
                    )
            taken = result.rule[rows] == number
            news = taken | ~explained[rows]
            result.label.set(rows[news], Coded(classified.label.codes[news], classified.label.values))
            for lacking, reason in unshaken:
                result.label.set(lacking, reason)
            explained[rows] = True
            for text, marked in classified.cautions.items():
                result.cautions.setdefault(text, np.zeros(len(buildings), bool))[rows] |= marked & taken
        return result
