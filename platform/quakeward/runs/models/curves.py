"""`model = "curves"`: the curves of a fragility dataset, matched by taxonomy."""

import itertools
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from quakeward.arrays import Floats, Ints
from quakeward.errors import listing
from quakeward.fragility.curves import Curves, Limits, Lognormal, Tabulated
from quakeward.hazard.shaking import log_of
from quakeward.names import fold
from quakeward.risk.damage import Group
from quakeward.runs.buildings import Buildings, Coded
from quakeward.runs.city import City
from quakeward.runs.inputs import Inputs
from quakeward.runs.models.base import Classified, Classifier, Model, Prepared, swap_classes
from quakeward.runs.plan import Plan
from quakeward.settings import Name, under

Rows = list[dict[str, Any]]


class UserCurves(Model):
    """An inventory without a `taxonomy` is matched by its `structure`. `mapping` is a taxonomy-mapping dataset."""

    TARGETS = ("target_class",)

    fragility: Name
    mapping: Name | None = None
    least_share: Annotated[float, Field(ge=0, le=0.01)] = 0.0

    def prepare(self, plan: Plan, city: City) -> Prepared:
        city.require("taxonomy", "structure", purpose="Model curves")
        with under("fragility"):
            dataset = plan.dataset("fragility", self.fragility)
        blends: dict[str, dict[str, float]] = {}
        known = set(plan.rows_of(dataset)["taxonomy"].to_pylist())
        if self.mapping:
            with under("mapping"):
                for row in plan.rows_of(plan.dataset("taxonomy-mapping", self.mapping)).to_pylist():
                    blends.setdefault(row["taxonomy"], {})[row["curves"]] = row["weight"]
                if missing := sorted({name for blend in blends.values() for name in blend} - known):
                    plan.note(
                        f"Mapping {self.mapping} names curves that {dataset.reference} lacks: {listing(missing)}."
                    )
        column = "taxonomy" if "taxonomy" in city.inventory.columns else "structure"
        data = {"curves": plan.use(dataset.digest), "column": column, "blends": blends}
        return Prepared(
            dataset.meta["states"], dataset.meta["measures"], data, [dataset.digest], classes=[*known, *blends]
        )

    def classifier(self, data: Any, inputs: Inputs) -> Classifier:
        sets, index = curve_sets(inputs.table(data["curves"]))
        sets = [(replace(curves, least_share=self.least_share), imt) for curves, imt in sets]
        blends = {name: {name: 1.0} for name in index} | data["blends"]
        blends = {name: blend for name, blend in blends.items() if blend.keys() <= index.keys()}
        folded = {fold(name): blend for name, blend in blends.items()}
        # Names that differ in letter case alone are matched exactly or not at all.
        loose = folded if len(folded) == len(blends) else {}

        def blend_of(name: str | None) -> dict[str, float]:
            blend: dict[str, float] = blends.get(name) or loose.get(fold(name or ""), {})
            return blend

        def classify(buildings: Buildings) -> Classified:
            codes, taxonomies = buildings.coded(data["column"])
            passed_over = None
            if targets := data.get("target_class"):
                (codes, taxonomies), passed_over = swap_classes(
                    Coded(codes, taxonomies), targets, blend_of, buildings.strengthened
                )
            labels = []
            # For each place in a blend and each set of curves: every taxonomy's curve (or -1) and weight.
            layers: dict[tuple[int, int], tuple[Ints, Floats]] = {}
            for code, name in enumerate(taxonomies):
                blend = blend_of(name)
                labels.append(name if blend else f"no curves for {name!r}" if name else f"{data['column']} unknown")
                for place, (own, weight) in enumerate(blend.items()):
                    number, position = index[own]
                    if (place, number) not in layers:
                        layers[place, number] = np.full(len(taxonomies), -1), np.zeros(len(taxonomies))
                    layers[place, number][0][code], layers[place, number][1][code] = position, weight
            groups = []
            for (_, number), (curve, share) in sorted(layers.items()):
                rows = np.flatnonzero(curve[codes] >= 0)
                groups.append(Group(rows, curve[codes[rows]], *sets[number], share[codes[rows]]))
            return Classified(Coded(codes, labels), groups, blends=data["blends"], passed_over=passed_over)

        return classify


def curve_sets(table: pa.Table) -> tuple[list[tuple[Curves, str]], dict[str, tuple[int, int]]]:
    """One set of curves per shape and intensity measure, and each taxonomy's set and curve."""
    alike: dict[tuple[bool, str], list[Rows]] = {}
    index = {}
    for taxonomy, own in itertools.groupby(table.to_pylist(), lambda row: row["taxonomy"]):
        rows = list(own)
        members = alike.setdefault(key := (rows[0].get("beta") is not None, rows[0]["imt"]), [])
        index[taxonomy] = list(alike).index(key), len(members)
        members.append(rows)
    return [((_lognormal if smooth else _tabulated)(members), imt) for (smooth, imt), members in alike.items()], index


def _limits(members: list[Rows]) -> Limits | None:
    def column(name: str, default: float) -> np.ndarray:
        return log_of(np.array([rows[0].get(name) or default for rows in members]))

    if not any(rows[0].get(name) for rows in members for name in ("no_damage_g", "min_g", "max_g")):
        return None
    return Limits(column("no_damage_g", 0.0), column("min_g", 0.0), column("max_g", np.inf))


def _lognormal(members: list[Rows]) -> Lognormal:
    median_g, beta = (np.array([[row[name] for row in rows] for rows in members]) for name in ("median_g", "beta"))
    return Lognormal(np.log(median_g), beta, _limits(members))


def _tabulated(members: list[Rows]) -> Tabulated:
    levels, probabilities = [], []
    for rows in members:
        # A curve rises to its first point from its no-damage limit, or else from the origin.
        start = rows[0].get("no_damage_g") or 0.0
        levels.append(np.unique([start, *(row["level_g"] for row in rows)]))
        states = []
        for _, own in itertools.groupby(rows, lambda row: row["state"]):
            points = [(row["level_g"], row["probability"]) for row in own]
            points = [(start, 0.0)] * (start < points[0][0]) + points
            states.append(np.interp(levels[-1], *np.transpose(points)))
        probabilities.append(np.array(states))
    return Tabulated(tuple(levels), tuple(probabilities), _limits(members))
