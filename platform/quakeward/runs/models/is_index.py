"""`model = "is-index"`: buildings by their seismic index Is, known or drawn from a population."""

from types import MappingProxyType
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from quakeward.arrays import Flags, Floats
from quakeward.fragility import is_index
from quakeward.fragility.is_index import THRESHOLDS, KnownIndices, Population, Stock, UnknownIndex
from quakeward.names import PGA
from quakeward.risk.calibration import fit_lognormal
from quakeward.risk.damage import Group
from quakeward.risk.share import Share
from quakeward.runs import where
from quakeward.runs.buildings import Buildings, Coded
from quakeward.runs.city import City
from quakeward.runs.inputs import Inputs
from quakeward.runs.models.base import Classified, Classifier, Model, Prepared
from quakeward.runs.models.onose import is_concrete
from quakeward.runs.plan import Plan
from quakeward.runs.where import Where
from quakeward.settings import EVERY, OneOrEach, Positive, Settings, under

_LEAST_FITTED = 10
_LABELS = (
    "Is below 0.3",
    "Is 0.3 to 0.6",
    "Is 0.6 to 0.7",
    "Is 0.7 or more",
    "Is unknown",
    "Is unknown, and the structure is not known to be reinforced concrete",
)
_OURS = "is Quakeward's own calibration to Okada and Nakano's text, and not a value of theirs"

Index = Annotated[float, Field(ge=0.001, le=20)]


class Spread(Settings):
    """A lognormal Is."""

    mean: Index
    sd: Index

    @property
    def lognormal(self) -> Population:
        return Population(self.mean, self.sd)


class Demand(Settings):
    mean: Index
    sd: Index
    at_pga_g: Annotated[float, Field(ge=0.01, le=5)] = 0.23


class IsIndex(Model):
    """`scale = "mean"` is the paper's reading. `ground_period_s` and `ductile` pick each building's cell of Table 1."""

    # Of the buildings at Onose's state II or worse in Sendai in 1978, these many were at II, III and IV.
    CONSEQUENCE_STATES = MappingProxyType({"damaged": {"moderate": 14, "extensive": 7, "collapsed": 3}})
    TARGETS = ("target_is",)
    TALLIES = (*(f"below_{threshold}" for threshold in THRESHOLDS), "below_required")

    demand: Demand | None = None
    population: Spread | None = None
    scale: Literal["both", "mean"] = "both"
    ground_period_s: OneOrEach[Positive] | None = None
    ductile: Where | None = None

    def demand_of(self) -> is_index.Demand:
        stated = self.demand or Demand(mean=0.42, sd=0.11)
        return is_index.Demand(stated.mean, stated.sd, stated.at_pga_g, self.scale == "mean")

    def population_of(self, plan: Plan, city: City) -> Spread:
        """The stated one, or the fit to the buildings of this rule whose Is is known, or else our calibration."""
        if self.population:
            return self.population
        index, count = self._indices(plan, city)
        known = ~np.isnan(index)
        if known.sum() >= _LEAST_FITTED:
            mean, variation = fit_lognormal(index[known], count[known], 0.95)
            if mean.value and variation and 0.001 <= mean.value * variation <= 20 and 0.001 <= mean.value <= 20:
                fitted = Spread(mean=float(mean.value), sd=float(mean.value * variation))
                plan.note(
                    f"The population's Is (mean {fitted.mean:.3f}, sd {fitted.sd:.3f}) is fitted to the "
                    f"{count[known].sum():,.10g} buildings whose Is is known, which may be weaker than the rest."
                )
                return fitted
        plan.note(f"The population's Is (mean 0.90, sd 0.40) {_OURS}.")
        return Spread(mean=0.90, sd=0.40)

    def _indices(self, plan: Plan, city: City) -> tuple[Floats, Floats]:
        if "is_index" not in city.inventory.columns:
            return np.full(1, np.nan), np.ones(1)
        found = [np.empty((2, 0))]
        for _, own in city.buildings(plan):
            rows = where.matches(self.where or {}, own) & (own.count > 0)
            found.append(np.array([own.numbers("is_index")[rows], own.count[rows]]))
        index, count = np.concatenate(found, axis=1)
        return index, count

    def prepare(self, plan: Plan, city: City) -> Prepared:
        if not self.demand:
            plan.note(f"The demand E_T (mean 0.42, sd 0.11 at 0.23 g) {_OURS}.")
        with under("ductile"):
            where.check(self.ductile or {}, city, key=())
        periods = {}
        for written, period_s in (self.ground_period_s or {}).items():
            with under("ground_period_s", written):
                periods[written if written == EVERY else city.district(written)] = period_s
        data = {"all_concrete": "structure" not in city.inventory.columns, "periods": periods, "population": None}
        if self.population or np.isnan(self._indices(plan, city)[0]).any():
            data["population"] = self.population_of(plan, city).dump()
        single = 'scale = "mean" leaves damage at zero shaking, so every tremor would count. Use scale = "both".'
        return Prepared(is_index.STATES, [PGA], data, not_over_time=single if self.scale == "mean" else None)

    def classifier(self, data: Any, inputs: Inputs) -> Classifier:
        curves = _Curves(self.demand_of(), data)

        def classify(buildings: Buildings) -> Classified:
            index = buildings.numbers("is_index")
            codes, structures = buildings.coded("structure")
            concrete = np.array([is_concrete(name) if name else data["all_concrete"] for name in structures])[codes]
            other = np.array([bool(name) and not is_concrete(name or "") for name in structures])[codes]
            known, drawn = ~np.isnan(index), np.isnan(index) & concrete
            groups, passed_over = curves.groups(index, drawn, buildings.strengthened)
            label = np.where(known, np.searchsorted(THRESHOLDS, index, "right"), np.where(drawn, 4, 5))
            limits: list[Floats | float] = [*THRESHOLDS, self._required(buildings, data["periods"])]
            tallies = {name: curves.below(index, limit) for name, limit in zip(self.TALLIES, limits, strict=True)}
            cautions = {"the demand E_T was derived for reinforced concrete, which these are not": other}
            return Classified(Coded(label, _LABELS), groups, cautions, passed_over=passed_over, tallies=tallies)

        return classify

    def _required(self, buildings: Buildings, periods: dict[str, float]) -> Floats:
        strictest = periods.get(EVERY, is_index.GROUND_PERIODS_S[0])
        period_s = np.array([periods.get(name or "", strictest) for name in buildings.districts])[buildings.part]
        ductile = np.zeros(len(buildings), bool) if self.ductile is None else where.matches(self.ductile, buildings)
        return is_index.required_index(buildings.numbers("storeys"), period_s, ductile)


class _Curves:
    """The curves of a rule's buildings, as they are and as its target or share makes them."""

    def __init__(self, demand: is_index.Demand, data: dict[str, Any]) -> None:
        self.demand, self.target, self.share = demand, data.get("target_is"), None
        if stated := data.get("share"):
            self.share = Share(stated["ratio"], *(Population(**stated[key]) for key in ("whole", "before", "after")))
            self.bound = stated["bound"]
        self.population = Population(**data["population"]) if data["population"] else None
        if self.population:
            old = new = self.population.stock(demand.sd / demand.mean)
            if self.share:
                new = self.share.stock(demand, self.bound)
            elif self.target:
                new = Stock(np.maximum(old.index, self.target), old.weight, old.spared)
            self.drawn = UnknownIndex(demand, old), UnknownIndex(demand, new)

    def below(self, index: Floats, limit: Floats | float) -> Floats:
        """The chance that a building's present Is is under a limit."""
        limits = np.broadcast_to(limit, index.shape)
        chance = np.where(np.isnan(index), self.population.below(limits) if self.population else np.nan, index < limits)
        return np.where(np.isnan(limits), np.nan, chance)

    def groups(self, index: Floats, drawn: Flags, strengthened: Flags) -> tuple[list[Group], Coded | None]:
        groups = []
        for curves, among in zip(self.drawn, (~strengthened, strengthened), strict=True) if drawn.any() else ():
            own = np.flatnonzero(drawn & among)
            groups.append(Group(own, np.zeros(len(own), np.int64), curves, PGA))
        rows = np.flatnonzero(~np.isnan(index))
        own_index, chosen = index[rows], strengthened[rows]
        if self.share is None:
            raised = np.maximum(own_index, (self.target or 0) * chosen)
            passed_over = Coded(1 * (index >= (self.target or 0)), ["", "its Is meets the target already"])
            return [*groups, self._known(rows, raised)], passed_over if self.target else None
        part = self.share.chosen(own_index) * chosen
        if self.bound == "b":
            return [*groups, self._known(rows, own_index, spared=part)], None
        raised = np.maximum(self.share.raised(own_index), own_index)
        return [*groups, self._known(rows, own_index, 1 - part), self._known(rows, raised, part)], None

    def _known(self, rows: np.ndarray, index: Floats, share: Floats | None = None, spared: Floats | float = 0) -> Group:
        distinct, curve = np.unique(index + 1j * spared, return_inverse=True)
        return Group(
            rows, curve, KnownIndices(self.demand, distinct.real.astype(float), distinct.imag.astype(float)), PGA, share
        )
