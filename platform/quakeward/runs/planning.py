"""Turning a scenario into its graph of steps."""

from typing import Any

from quakeward.errors import InputError, listing
from quakeward.names import OUTSIDE
from quakeward.runs.city import City, divide
from quakeward.runs.plan import Plan
from quakeward.runs.rules import plan_rules
from quakeward.runs.scenario import Scenario
from quakeward.runs.settings import SettingError, under
from quakeward.runs.zoning import zoning_for

# Rough costs of a damage step, by which steps are packed into tasks. No result depends on them.
_STEP_SECONDS = 3e-4
_ROW_SECONDS = 3e-6
_LEVEL_SECONDS = 2e-9
_LEVELS_OVER_TIME = 5000
_ROW_BYTES = 600


def plan_scenario(plan: Plan, scenario: Scenario) -> City:
    with under("inventory"):
        inventory = plan.dataset("inventory", scenario.inventory)
    with under("districts"):
        city = divide(plan, inventory, zoning_for(plan, scenario.districts, inventory))
    if inventory.loading["refused"]:
        plan.note(f"{inventory.loading['refused']:,} invalid rows of {inventory.reference} are in no result.")
    if not scenario.vulnerability:
        with under("hazard"):
            hazard = scenario.hazard.prepare(plan, city, [])
        if not hazard.years:
            raise SettingError("vulnerability", "is missing. Only hazard over time can run without it.")
        return city
    rules = plan_rules(plan, city, scenario.vulnerability, scenario.consequences)
    with under("hazard"):
        hazard = scenario.hazard.prepare(plan, city, rules.measures)
    levels = _LEVELS_OVER_TIME if hazard.years else len(hazard.fields)

    shared = {"kind": scenario.hazard.kind, "version": scenario.hazard.VERSION, "params": hazard.common.params}
    parts = []
    for part in city.parts:
        params: dict[str, Any] = {"district": part.district, "part": part.key, "rules": rules.key, "hazard": None}
        needs = [part.key, *rules.needs]
        if part.district != OUTSIDE:
            own = hazard.own(part)
            params |= {"hazard": shared, "shaking": own.params}
            needs += [*hazard.common.needs, *own.needs]
        seconds = _STEP_SECONDS + part.rows * (_ROW_SECONDS + levels * _LEVEL_SECONDS)
        key = plan.step("damage", part.district, params, needs, seconds=seconds, memory_bytes=part.rows * _ROW_BYTES)
        parts.append([part.district, part.key, key])

    with under("survey"):
        survey = _survey(plan, scenario.survey, city, rules.states) if scenario.survey else None
    totals = {
        "states": rules.states,
        "parts": parts,
        "fields": list(hazard.fields),
        "years": hazard.years,
        "survey": survey,
    }
    plan.step("totals", "the city", totals, [key for _, _, key in parts] + ([survey] if survey else []))
    return city


def _survey(plan: Plan, reference: str, city: City, states: list[str]) -> str:
    dataset = plan.dataset("survey", reference)
    if not set(dataset.meta["states"]) & set(states):
        raise InputError(f"has the states {listing(dataset.meta['states'])}, but the run has {listing(states)}.")
    for name in plan.rows_of(dataset)["district"].unique().to_pylist():
        try:
            city.district(name)
        except InputError as error:
            plan.note(f"Survey {dataset.reference}: {error}")
    return plan.use(dataset.digest)
