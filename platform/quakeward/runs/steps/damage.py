"""The damage step: one part of one district, from its buildings and their shaking to its sums.

A task's steps are computed together, as a small district takes less time than the calls around it.
"""

import itertools
import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from quakeward.arrays import Flags, Floats
from quakeward.hazard.shaking import Fields
from quakeward.risk.damage import Stock, assess
from quakeward.runs.buildings import Buildings, Labels
from quakeward.runs.hazards import hazard_class
from quakeward.runs.hazards.base import Shaken
from quakeward.runs.inputs import Inputs
from quakeward.runs.rules import Rules
from quakeward.store.objects import Output
from quakeward.store.packing import pack, unpack

VERSION = 1


def run(steps: Sequence[dict[str, Any]], inputs: Inputs) -> Iterator[Output]:
    for _, alike in itertools.groupby(steps, lambda params: (params["rules"], params["hazard"])):
        yield from _run_together(list(alike), inputs)


def _run_together(steps: list[dict[str, Any]], inputs: Inputs) -> Iterator[Output]:
    tables = [unpack(data).drop_columns("id") for data in inputs.each([params["part"] for params in steps], "data")]
    buildings = Buildings.of_parts(tables, [params["district"] for params in steps])
    rules = inputs.shared(steps[0]["rules"], Rules)
    if hazard := steps[0]["hazard"]:
        own = [params["shaking"] for params in steps]
        shaken = hazard_class(hazard["kind"]).shake(hazard["params"], own, buildings, inputs)
    else:
        shaken = Shaken(np.full(len(buildings), -1), Fields({}), "outside every district")
    assigned = rules.assign(buildings, shaken)
    assessed, count = assigned.rule >= 0, buildings.count
    damage = assess(assigned.groups, Stock(shaken.site, count, buildings.part), shaken.shaking, rules.states)

    cautions = assigned.cautions | shaken.cautions
    sums: dict[str, Any] = {
        "buildings": buildings.sums(count).tolist(),
        "assessed": buildings.sums(count * assessed).tolist(),
        "damaged": np.column_stack([buildings.sums(count * ratio) for ratio in damage.ratio.T]).tolist(),
        "reasons": _reasons(buildings, assigned.label, ~assessed),
        "cautions": _named(
            {text: buildings.sums(count * (rows & assessed)) for text, rows in cautions.items()}, len(steps)
        ),
        "rules": np.column_stack(
            [buildings.sums(1.0 * (assigned.rule == n)) for n in range(len(rules.models))]
        ).tolist(),
        "shaking": _shaking_sums(buildings, shaken),
    }
    columns = {f"ratio:{state}": pa.array(ratio, mask=~assessed) for state, ratio in enumerate(damage.ratio.T)}
    results = pa.table({"label": pa.array(assigned.label.texts).take(assigned.label.codes), **columns})
    start = 0
    for part, table in enumerate(tables):
        summary = {name: values[part] for name, values in sums.items()}
        blobs = {"summary": json.dumps(summary).encode(), "buildings": pack(results.slice(start, len(table)))}
        if damage.by_field is not None:
            blobs["fields"] = damage.by_field[part].astype("<f8").tobytes()
        yield Output(blobs)
        start += len(table)


def _named(sums: dict[str, Floats], parts: int) -> list[dict[str, float]]:
    return [
        {name: float(values[part]) for name, values in sorted(sums.items()) if values[part]} for part in range(parts)
    ]


def _reasons(buildings: Buildings, label: Labels, chosen: Flags) -> list[dict[str, float]]:
    texts = label.texts
    cells, which = np.unique(buildings.part[chosen] * len(texts) + label.codes[chosen], return_inverse=True)
    reasons: list[dict[str, float]] = [{} for _ in buildings.districts]
    for cell, total in zip(cells.tolist(), np.bincount(which, buildings.count[chosen]).tolist(), strict=True):
        reasons[cell // len(texts)][texts[cell % len(texts)]] = total
    return [dict(sorted(own.items())) for own in reasons]


def _shaking_sums(buildings: Buildings, shaken: Shaken) -> list[dict[str, list[float]]]:
    """For each part and measure: the shaken buildings, and the sum, least and most of their median levels."""
    sums: list[dict[str, list[float]]] = [{} for _ in buildings.districts]
    starts = np.searchsorted(buildings.part, np.arange(len(sums)))
    for imt in shaken.shaking.ln_g:
        level_g = shaken.shaking.median_g(imt, shaken.site)
        weight = buildings.count * ~np.isnan(level_g)
        totals = buildings.sums(weight), buildings.sums(weight * np.nan_to_num(level_g))
        extremes = np.fmin.reduceat(level_g, starts), np.fmax.reduceat(level_g, starts)
        for own, row in zip(sums, np.column_stack([*totals, *extremes]).tolist(), strict=True):
            if row[0]:
                own[imt] = row
    return sums
