"""The response-surface step: one frame's surfaces and reliability curves in one district."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from quakeward.arrays import Floats
from quakeward.errors import InputError
from quakeward.fragility import response_surface as method
from quakeward.runs.inputs import Inputs
from quakeward.runs.sites import Curve, curves_at
from quakeward.runs.steps import derived, histories
from quakeward.store.objects import Output

VERSION = 1

# A collapse counts as the drift at which its history was stopped.
_COLLAPSED_DRIFT = 0.1

Row = dict[str, Any]


def run(steps: Sequence[Row], inputs: Inputs) -> Iterator[Output]:
    return (_fit(params, inputs) for params in steps)


def _fit(params: Row, inputs: Inputs) -> Output:
    named, at_points = (
        {"district": params["district"], "frame": params["frame"]},
        len(method.SCORES) * params["samples"],
    )
    curve = curves_at(params["site"], inputs).get(params["imt"])
    spans = {years: histories.results(keys, 1, inputs)[:, 0, histories.DRIFT] for years, keys in params["spans"]}
    if curve is None or any(np.isnan(drift).all() for drift in spans.values()):
        return Output({"data": b"{}"})
    tables: dict[str, list[Row]] = {"response-surface": [], "reliability": []}
    surfaces = []
    for years, drift in spans.items():
        samples = drift[:at_points].reshape(len(method.SCORES), -1)
        if (~np.isnan(samples)).sum(axis=1).min() < 3:
            raise InputError(f"Too few histories of frame {params['frame']} converged to fit a surface.")
        sa_g = method.largest_g(curve.ln_levels_g, curve.exceeded, years, method.chances_of_points())
        surfaces.append(surface := method.Surface(sa_g, *method.gumbel(np.minimum(samples, _COLLAPSED_DRIFT))))
        columns = method.SCORES, sa_g, surface.alpha, surface.u, np.isposinf(samples).sum(axis=1)
        for row in zip(*(own.tolist() for own in columns), strict=True):
            fitted = dict(zip(("score", "sa_g", "alpha", "u", "collapses"), row, strict=True))
            tables["response-surface"].append(named | {"years": years} | fitted)
        direct = drift[at_points:][~np.isnan(drift[at_points:])]
        tables["reliability"] += [named | row for row in _reliability(surface, curve, years, params["drifts"], direct)]
    tables["warnings"] = histories.unconverged(params["frame"], np.concatenate(list(spans.values())))

    # Each level takes the surface in whose middle it lies best.
    grid_g = derived.grid_g(surfaces[0].sa_g[0] / 8, max(surfaces[-1].sa_g[-1] * 30, 10))
    nearest = np.abs(np.log(grid_g / np.array([[np.median(own.sa_g)] for own in surfaces]))).argmin(axis=0)
    each = [own.exceedance(np.array(list(params["limits"].values())), grid_g) for own in surfaces]
    curves = derived.rising(np.choose(nearest, each))
    tables["frame-fragility"] = derived.rows(named | {"imt": params["imt"]}, list(params["limits"]), grid_g, curves)
    return Output({"data": derived.stored(params["imt"], list(params["limits"]), grid_g, curves[None])}, tables)


def _reliability(
    surface: method.Surface, curve: Curve, years: float, drifts: list[float], direct: Floats
) -> Iterator[Row]:
    failure, outside = surface.failure(np.array(drifts), curve.ln_levels_g, curve.exceeded, years)
    for drift, chance, beyond in zip(drifts, failure.tolist(), outside.tolist(), strict=True):
        row: Row = {"years": years, "drift": drift, "probability": chance, "bound": method.bound(drift, years)}
        row["outside_share"] = beyond / chance if chance else None
        if len(direct):
            seen = float((direct > drift).mean())
            row |= {
                "direct": seen,
                "direct_sd": float(np.sqrt(seen * (1 - seen) / len(direct))),
                "error": chance - seen,
            }
        yield row
