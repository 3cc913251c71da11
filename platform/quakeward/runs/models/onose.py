"""`model = "onose"`: reinforced concrete of 2 to 6 storeys."""

import re
from functools import cache, partial
from types import MappingProxyType
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from quakeward.arrays import Flags, Floats, Ints
from quakeward.errors import InputError
from quakeward.formats.states import in_order
from quakeward.fragility import hazus, onose
from quakeward.fragility.curves import Lognormal, log_deviation, normal_nodes
from quakeward.names import PGA
from quakeward.risk.damage import Group
from quakeward.runs.buildings import Buildings, Coded
from quakeward.runs.city import City
from quakeward.runs.inputs import Inputs
from quakeward.runs.models.base import Classified, Classifier, Model, Prepared, Target, look_up
from quakeward.runs.plan import Plan
from quakeward.settings import EVERY, Name, NotNegative, OneOrEach, Positive, Settings, under

AREAS = ("column_area_cm2", "wall_area_cm2")
_PLAUSIBLE_CYS = (0.05, 20)
_CYS_NODES = 25


def _by_storeys(values: dict[str, float]) -> dict[str, float]:
    if unknown := values.keys() - {EVERY, *map(str, onose.STOREYS)}:
        raise InputError(f"is given by storeys from 2 to 6, not for {min(unknown)!r}.")
    return values


def _rising(ductility: dict[str, float]) -> dict[str, float]:
    states = sorted(in_order(list(ductility)), key=ductility.__getitem__)
    if states != in_order(states):
        raise InputError("must rise from each state to the next.")
    return {state: ductility[state] for state in states}


class Strength(Settings):
    """The population's Cys. Storeys that are left out keep the paper's values."""

    mean: Annotated[OneOrEach[Positive], AfterValidator(_by_storeys)] = Field(default_factory=dict)
    variation: Annotated[OneOrEach[NotNegative], AfterValidator(_by_storeys)] = Field(default_factory=dict)


class Load(Settings):
    """With `records`, the mean and the variation are theirs, at `period_s` or at each building's design period."""

    mean: Annotated[OneOrEach[Positive], AfterValidator(_by_storeys)] = Field(default_factory=dict)
    variation: Annotated[OneOrEach[Positive], AfterValidator(_by_storeys)] = Field(default_factory=dict)
    records: Name | None = None
    period_s: Annotated[float, Field(ge=0.02, le=10)] | None = None
    storey_height_m: Annotated[float, Field(ge=2, le=10)] = 3.5

    def resolved(self, plan: Plan) -> "Load":
        if self.records is None:
            return self
        if self.mean or self.variation:
            raise InputError("takes records, or a mean and a variation, not both.")
        from quakeward.runs.motions import amplification_of

        periods_s = [self.period_s or onose.PERIOD_S_PER_M * self.storey_height_m * n for n in onose.STOREYS]
        mean, variation = amplification_of(plan.rows_of(plan.dataset("records", self.records)), periods_s)
        by_storeys = (dict(zip(map(str, onose.STOREYS), own.tolist(), strict=True)) for own in (mean, variation))
        return Load.parse(dict(zip(("mean", "variation"), by_storeys, strict=True)))


def _chosen(given: dict[str, float], storeys: Floats, paper: Floats | float) -> Floats:
    """A setting for each of some numbers of storeys."""
    by_storeys = np.array([given.get(str(n), given.get(EVERY, np.nan)) for n in onose.STOREYS])
    own = by_storeys[storeys.astype(np.int64) - onose.STOREYS[0]]
    return np.where(np.isnan(own), paper, own)


class Onose(Model):
    CONSEQUENCE_STATES = MappingProxyType({"I": "slight", "II": "moderate", "III": "extensive", "IV": "collapsed"})
    TARGETS = ("add_wall_cm2", "add_wall_cm2_per_m2")

    ductility: Annotated[dict[str, Positive], Field(min_length=1), AfterValidator(_rising)] = onose.DUCTILITY
    cys: Strength = Strength()
    load: Load = Load()

    def prepare(self, plan: Plan, city: City) -> Prepared:
        city.require("storeys", purpose="Model onose")
        if all(name in city.inventory.columns for name in AREAS) and city.inventory.loading["unknown_units"]:
            city.require("floor_area_m2", "upper_floor_area_m2", purpose="A strength from column and wall areas")
        all_concrete = "structure" not in city.inventory.columns
        if all_concrete:
            plan.note("The inventory gives no structure, so model onose takes every building for reinforced concrete.")
        with under("load"):
            load = self.load.resolved(plan).dump()
        return Prepared(list(self.ductility), [PGA], {"all_concrete": all_concrete, "load": load})

    def strengthened(self, plan: Plan, city: City, prepared: Prepared, target: Target) -> Prepared:
        if target.add_wall_cm2:
            with under("add_wall_cm2"):
                city.require("floor_area_m2", "upper_floor_area_m2", purpose="A wall of a stated area")
        return super().strengthened(plan, city, prepared, target)

    def curves(self, storeys: Floats, own_cys: Floats | None = None) -> Lognormal:
        """A curve for each number of storeys: of a building with `own_cys`, or where that is NaN of a population."""
        if self.load.records:
            raise InputError("A calibration takes the load's mean and variation, not its records.")
        mean, variation = self._strength(storeys)
        if own_cys is not None:
            mean, variation = np.where(np.isnan(own_cys), mean, own_cys), variation * np.isnan(own_cys)
        load = (
            _chosen(self.load.mean, storeys, onose.LOAD_MEAN),
            _chosen(self.load.variation, storeys, onose.LOAD_VARIATION),
        )
        return onose.curves(mean, variation, np.array(list(self.ductility.values())), onose.Load(*load))

    def _strength(self, storeys: Floats) -> tuple[Floats, Floats]:
        """The mean and the variation of Cys."""
        mean = _chosen(self.cys.mean, storeys, onose.mean_shear_coefficient(storeys))
        return mean, _chosen(self.cys.variation, storeys, onose.CYS_VARIATION)

    def classifier(self, data: Any, inputs: Inputs) -> Classifier:
        return self.model_copy(update={"load": Load.parse(data["load"])})._classifier(data)

    def _classifier(self, data: Any) -> Classifier:
        storeys = np.array(onose.STOREYS, float)
        populations = self.curves(storeys)
        decide = cache(partial(class_of, all_concrete=data["all_concrete"]))
        own_labels = [f"RC, {n} storeys, own Cys" for n in onose.STOREYS]
        walled = any(data.get(key) for key in self.TARGETS)

        def classify(buildings: Buildings) -> Classified:
            label, curve = look_up([buildings.coded("structure"), buildings.coded("storeys")], decide)
            if not walled and not any(map(buildings.has, AREAS)):
                return Classified(label, [Group(np.flatnonzero(curve >= 0), curve[curve >= 0], populations, PGA)])
            cys = own_strength(buildings)
            known = (curve >= 0) & ~np.isnan(cys)
            partly = (curve >= 0) & ~known & ~np.isnan([buildings.numbers(name) for name in AREAS]).all(axis=0)
            label = Coded(np.where(known, len(label.values) + curve, label.codes), [*label.values, *own_labels])
            cautions = {
                "a column, wall or floor area is missing, so the strength is that usual for the storeys": partly,
                f"Cys lies outside {_PLAUSIBLE_CYS[0]} to {_PLAUSIBLE_CYS[1]}. Check the units of the areas": known
                & ((cys < _PLAUSIBLE_CYS[0]) | (cys > _PLAUSIBLE_CYS[1])),
            }
            gain = _gain(buildings, data) if walled else np.zeros(len(buildings))
            passed_over = Coded(1 * np.isnan(gain), ["", "its floor area is unknown"]) if walled else None
            gain = np.nan_to_num(gain) * buildings.strengthened
            shifted = (curve >= 0) & ~known & (gain > 0)
            groups = self._shifted(shifted, curve, gain) if shifted.any() else []
            own = np.append(storeys, storeys[curve[known]]), np.append(storeys * np.nan, (cys + gain)[known])
            curve[known] = len(storeys) + np.arange(known.sum())
            rows = np.flatnonzero((curve >= 0) & ~shifted)
            groups.append(Group(rows, curve[rows], self.curves(*own), PGA))
            return Classified(label, groups, cautions, passed_over=passed_over)

        return classify

    def _shifted(self, chosen: Flags, population: Ints, gain: Floats) -> list[Group]:
        """A population whose every Cys gains the same is no longer lognormal, so it is a blend of known strengths."""
        distinct, curve = np.unique(population[chosen] + 1j * gain[chosen], return_inverse=True)
        storeys = distinct.real + float(onose.STOREYS[0])
        mean, variation = self._strength(storeys)
        zeta = np.array(list(map(log_deviation, variation)))
        return [
            Group(
                np.flatnonzero(chosen),
                curve,
                self.curves(storeys, mean * np.exp(zeta * (score - zeta / 2)) + distinct.imag),
                PGA,
                np.full(len(curve), weight),
            )
            for score, weight in zip(*normal_nodes(_CYS_NODES), strict=True)
        ]


def _gain(buildings: Buildings, data: dict[str, Any]) -> Floats:
    """What the added walls add to Cys, by Eq. 1."""
    per_m2 = np.full(len(buildings), data["add_wall_cm2_per_m2"] or 0.0)
    if data["add_wall_cm2"]:
        with np.errstate(divide="ignore"):
            per_m2 += data["add_wall_cm2"] / _upper_area(buildings)
    return onose.shear_coefficient(np.zeros(1), per_m2, np.ones(1))


def class_of(structure: str | None, storeys: int | None, *, all_concrete: bool) -> tuple[str, int]:
    """A building's class and its position in `onose.STOREYS`, or the reason for which it has none and -1."""
    if structure is None and not all_concrete:
        return "structure unknown", -1
    if structure is not None and not is_concrete(structure):
        return "onose holds for reinforced concrete only", -1
    if storeys is None:
        return "storeys unknown", -1
    if storeys not in onose.STOREYS:
        return "onose holds for 2 to 6 storeys only", -1
    return f"RC, {storeys} storeys", onose.STOREYS.index(storeys)


def is_concrete(structure: str) -> bool:
    """Cast-in-place frames: `RC`, Hazus's C1 to C3, and GEM's `CR`. The paper leaves out SRC and wall structures."""
    word = structure.upper()
    return bool(re.fullmatch(r"RC|C|CONCRETE|CR([+/].*)?", word)) or hazus.parse_label(word).type in {"C1", "C2", "C3"}


def own_strength(buildings: Buildings) -> Floats:
    """Cys by Eq. 1, NaN where an area is unknown."""
    columns, walls = map(buildings.numbers, AREAS)
    with np.errstate(divide="ignore"):  # one storey carries no upper floor
        return onose.shear_coefficient(columns, walls, _upper_area(buildings))


def _upper_area(buildings: Buildings) -> Floats:
    upper = buildings.numbers("upper_floor_area_m2")
    derived = onose.upper_floor_area(buildings.numbers("floor_area_m2"), buildings.numbers("storeys"))
    return np.where(np.isnan(upper), derived, upper)
