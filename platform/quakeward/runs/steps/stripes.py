"""The stripes step: one frame's fits to its histories, and the curves of its damage states."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from quakeward.errors import InputError
from quakeward.fragility import stripes
from quakeward.runs.inputs import Inputs
from quakeward.runs.steps import derived, histories
from quakeward.store.objects import Output

VERSION = 1
RESAMPLES = 200


def run(steps: Sequence[dict[str, Any]], inputs: Inputs) -> Iterator[Output]:
    return (_fit(params, inputs) for params in steps)


def _fit(params: dict[str, Any], inputs: Inputs) -> Output:
    frame, levels_g = params["frame"], np.array(params["levels_g"])
    drift = histories.results(params["histories"], len(levels_g), inputs)[:, :, histories.DRIFT]
    if not np.isfinite(drift).any():
        raise InputError(f"Frame {frame} came through none of its histories. Lower its `intensities`.")
    names = [name for data in inputs.each(params["histories"], "names") for name in json.loads(data)]
    fit = stripes.Fits.of(levels_g, drift)
    others = stripes.Fits.of(levels_g, drift, stripes.resampled(len(drift), len(drift), RESAMPLES, params["seed"]))
    grid_g, limits = derived.grid_g(levels_g[0] / 8, levels_g[-1] * 8), np.array(list(params["limits"].values()))
    own, *resampled = np.concatenate(
        [derived.rising(fits.exceedance(limits, np.log(grid_g))) for fits in (fit, others)]
    )
    fallen, collapse = np.isposinf(drift), fit.collapse(np.log(levels_g))[0]
    tables = {
        "responses": [
            {
                "frame": frame,
                "record": name,
                "sa_g": level,
                "drift": x if np.isfinite(x) else None,
                "collapsed": x == np.inf,
            }
            for name, row in zip(names, drift.tolist(), strict=True)
            for level, x in zip(params["levels_g"], row, strict=True)
        ],
        "stripes": [
            {"frame": frame, "imt": params["imt"], "sa_g": level, "records": int((~np.isnan(drift[:, at])).sum())}
            | {"collapses": int(fallen[:, at].sum()), "collapse_probability": float(collapse[at])}
            | {"median_drift": float(np.exp(fit.ln_median[0, at])), "dispersion": float(fit.dispersion[0, at])}
            for at, level in enumerate(params["levels_g"])
        ],
        "frame-fragility": derived.rows(
            {"frame": frame, "imt": params["imt"]}, list(params["limits"]), grid_g, own, resampled
        ),
        "warnings": histories.unconverged(frame, drift),
    }
    if fallen[:, -1].mean() < 0.2:
        text = f"Frame {frame} collapses in {fallen[:, -1].mean():.0%} of its highest stripe."
        tables["warnings"].append({"warning": f"{text} To fit its collapse, raise its `intensities`."})
    kept = {key: params[key] for key in ("frame", "imt", "limits", "drifts", "seed")} | {
        "stripes_g": params["levels_g"]
    }
    curves = derived.stored(params["imt"], list(params["limits"]), grid_g, own[None])
    return Output({"data": curves, "about": json.dumps(kept).encode(), "drift": drift.astype("<f8").tobytes()}, tables)
