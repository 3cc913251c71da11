"""What the last step of each frame method stores, and the step that turns those curves into a fragility dataset."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from quakeward.arrays import Floats
from quakeward.formats.kinds.curve_sets import Point, checked
from quakeward.formats.kinds.shaking import STRONGEST_G
from quakeward.formats.report import Report, Where
from quakeward.runs import loading
from quakeward.runs.inputs import Inputs
from quakeward.store.objects import Output

VERSION = 1
PERCENTILES = (5, 95)
_POINTS_A_DECADE = 48


def grid_g(least: float, most: float) -> Floats:
    """Levels close enough that straight lines between them follow a curve."""
    steps = np.arange(
        np.floor(np.log10(least) * _POINTS_A_DECADE), np.log10(min(most, 5 * STRONGEST_G)) * _POINTS_A_DECADE
    )
    return np.array([float(f"{level:.4g}") for level in 10 ** (steps / _POINTS_A_DECADE)])


def rising(exceedance: Floats) -> Floats:
    """Curves (..., states, levels) that never fall with the shaking, as sampling can make them do, and never cross."""
    return np.asarray(np.minimum.accumulate(np.maximum.accumulate(exceedance, axis=-1), axis=-2))


def stored(imt: str, states: Sequence[str], levels_g: Floats, exceedance: Floats) -> bytes:
    """`exceedance` is (initial states, states, levels). Each curve starts from no change at no shaking."""
    unshaken = np.arange(len(states)) < np.arange(len(exceedance))[:, None]
    curves = np.concatenate([unshaken[:, :, None], exceedance * (exceedance > 1e-15)], axis=2)
    return json.dumps(
        {"imt": imt, "states": states, "levels_g": [0.0, *levels_g.tolist()], "exceedance": curves.tolist()}
    ).encode()


def rows(
    named: Mapping[str, Any], states: Sequence[str], levels_g: Floats, curves: Floats, resampled: Sequence[Floats] = ()
) -> list[dict[str, Any]]:
    """The table `frame-fragility`."""
    bands = np.percentile(resampled, PERCENTILES, axis=0) if len(resampled) else None
    return [
        {**named, "state": state, "level_g": level, "probability": float(curves[s, at])}
        | (
            {}
            if bands is None
            else {"probability_p05": float(bands[0, s, at]), "probability_p95": float(bands[1, s, at])}
        )
        for s, state in enumerate(states)
        for at, level in enumerate(levels_g.tolist())
    ]


def run(steps: Sequence[dict[str, Any]], inputs: Inputs) -> Iterator[Output]:
    """Storing the same curves again makes no new version, so a repeat of this step is harmless."""
    for params in steps:
        points = []
        for taxonomy, key in params["curves"].items():
            own, place = inputs.json(key), Where(1, 1, taxonomy)
            for state, curve in zip(own.get("states", ()), own.get("exceedance", [()])[0], strict=True):
                pairs = zip(own["levels_g"][1:], curve[1:], strict=True)
                points += [Point(place, taxonomy, state, own["imt"], level_g=x, probability=y) for x, y in pairs]
        if points:
            content = checked(points, Report(), list(dict.fromkeys(point.state for point in points)))
            loading.store(inputs.database, "fragility", params["name"], "derived from frames", content)
        yield Output({"data": b""})
