"""The totals step: the sums of all parts, as the tables that users query."""

import itertools
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quakeward.arrays import Floats
from quakeward.names import fold
from quakeward.runs.inputs import Inputs
from quakeward.store.objects import Output

VERSION = 1
PERCENTILES = (5, 50, 95)

Row = dict[str, Any]


@dataclass
class Sums:
    """A district's or the city's buildings, added up in the order of the plan."""

    damaged: Floats
    buildings: float = 0.0
    assessed: float = 0.0
    by_field: Floats | None = None
    reasons: Counter[str] = field(default_factory=Counter)
    shaking: dict[str, list[float]] = field(default_factory=dict)

    def add(self, summary: Row, by_field: Floats | None) -> None:
        self.buildings += summary["buildings"]
        self.assessed += summary["assessed"]
        self.damaged += summary["damaged"]
        self.reasons.update(summary["reasons"])
        if by_field is not None:
            self.by_field = by_field if self.by_field is None else self.by_field + by_field
        for imt, (count, total, least, most) in summary["shaking"].items():
            held = self.shaking.get(imt, [0.0, 0.0, least, most])
            self.shaking[imt] = [held[0] + count, held[1] + total, min(held[2], least), max(held[3], most)]

    def ratio(self, damaged: float) -> float | None:
        return min(float(damaged) / self.assessed, 1.0) if self.assessed else None


def run(steps: Sequence[dict[str, Any]], inputs: Inputs) -> list[Output]:
    return [_totals(params, inputs) for params in steps]


def _totals(params: dict[str, Any], inputs: Inputs) -> Output:
    states = params["states"]
    tables: dict[str, list[Row]] = {"damage": [], "unassessed": [], "shaking": []}
    city = Sums(np.zeros(len(states)))
    cautions: Counter[str] = Counter()
    applied = 0
    for district, parts in itertools.groupby(_summaries(params, inputs), lambda part: part[0]):
        sums = Sums(np.zeros(len(states)))
        for _, summary, by_field in parts:
            sums.add(summary, by_field)
            city.add(summary, by_field)
            cautions.update(summary["cautions"])
            applied += np.array(summary["rules"])
        _add_rows(tables, district, sums, params)
    _add_rows(tables, None, city, params)

    warnings = [f"{_counted(count)} unassessed: {reason}." for reason, count in city.reasons.most_common(10)]
    warnings += ["`quakeward results RUN unassessed` lists further reasons."] * (len(city.reasons) > 10)
    warnings += [f"{_counted(count)}: {text}." for text, count in cautions.items()]
    warnings += [f"Vulnerability rule {at + 1} applies to no building." for at in np.flatnonzero(np.equal(applied, 0))]
    if params["survey"]:
        tables["survey"] = _beside_survey(tables["damage"], inputs.table(params["survey"]).to_pylist(), states)
    tables["warnings"] = [{"warning": text} for text in warnings]
    tables["_parts"] = [{"district": name, "part": part, "damage": key} for name, part, key in params["parts"]]
    return Output(tables=tables)


def _summaries(params: dict[str, Any], inputs: Inputs) -> Iterator[tuple[str, Row, Floats | None]]:
    keys = [key for _, _, key in params["parts"]]
    summaries = [json.loads(data) for data in inputs.each(keys, "summary")]
    sampled = [key for key, summary in zip(keys, summaries, strict=True) if params["sampled"] and summary["assessed"]]
    fields = inputs.each(sampled, "fields")
    for (district, _, _), summary in zip(params["parts"], summaries, strict=True):
        by_field = None
        if params["sampled"] and summary["assessed"]:
            by_field = np.frombuffer(next(fields), "<f8").reshape(len(params["states"]), -1)
        yield district, summary, by_field


def _add_rows(tables: dict[str, list[Row]], district: str | None, sums: Sums, params: dict[str, Any]) -> None:
    spread = None if sums.by_field is None else np.percentile(sums.by_field, PERCENTILES, axis=1)
    for at, state in enumerate(params["states"]):
        row = {
            "district": district,
            "state": state,
            "buildings": whole(sums.buildings),
            "unassessed": whole(sum(sums.reasons.values())),
            "damaged": float(sums.damaged[at]),
            "ratio": sums.ratio(sums.damaged[at]),
        }
        for rank, percent in enumerate(PERCENTILES if params["sampled"] else ()):
            row[f"ratio_p{percent:02}"] = None if spread is None else sums.ratio(spread[rank, at])
        tables["damage"].append(row)
    tables["unassessed"] += [
        {"district": district, "reason": reason, "buildings": whole(count)}
        for reason, count in sorted(sums.reasons.items())
    ]
    tables["shaking"] += [
        {"district": district, "imt": imt, "mean_g": total / count if count else None, "min_g": least, "max_g": most}
        for imt, (count, total, least, most) in sums.shaking.items()
    ]


def _beside_survey(damage: list[Row], survey: list[Row], states: list[str]) -> list[Row]:
    """Surveyed districts with their predicted ratios. The city's row is there if the survey covers it all."""
    seen: dict[str | None, Counter[str]] = {}
    for row in survey:
        counts = {name: row[name] for name in ("buildings", *states) if name in row}
        seen.setdefault(fold(row["district"]), Counter()).update(counts)
    if seen.keys() == {fold(row["district"]) for row in damage if row["district"]}:
        seen[None] = sum(seen.values(), Counter())
    return [
        {
            "district": row["district"],
            "state": row["state"],
            "buildings_surveyed": counts["buildings"],
            "predicted": row["ratio"],
            "surveyed": counts[row["state"]] / counts["buildings"],
        }
        for row in damage
        if (counts := seen.get(row["district"] and fold(row["district"]), Counter())).get("buildings")
        and row["state"] in survey[0]
    ]


def whole(count: float) -> float:
    """A count, as an integer if it is one. Rows may stand for fractions of buildings."""
    return int(count) if float(count).is_integer() else count


def _counted(count: float) -> str:
    return f"{count:,.10g} building{'s' * (count != 1)}"
