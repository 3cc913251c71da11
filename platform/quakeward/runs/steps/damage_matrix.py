"""The damage-matrix step: one frame's matrices, from the GDP at the end of its histories."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from quakeward.errors import InputError
from quakeward.fragility import damage_matrix as method
from quakeward.names import PGA
from quakeward.runs.inputs import Inputs
from quakeward.runs.steps import derived, histories
from quakeward.store.objects import Output
from quakeward.structures.synthetic import mean_pga_g

VERSION = 1


def run(steps: Sequence[dict[str, Any]], inputs: Inputs) -> Iterator[Output]:
    return (_matrices(params, inputs) for params in steps)


def _matrices(params: dict[str, Any], inputs: Inputs) -> Output:
    """The first `own` studies are the frame's matrices, and the rest are there to be compared with them."""
    frame, own, rows, matrices, every = params["frame"], params["own"], [], [], []
    for strengths, mmi, keys in params["studies"]:
        every.append(gdp := histories.results(keys, len(method.INITIAL_GDP), inputs)[:, :, histories.GDP])
        found = method.counts(gdp.T)
        if not (totals := found.sum(axis=0)).all():
            raise InputError(f"No history of frame {frame} converged from one of its states at MMI {mmi:g}.")
        matrices.append(matrix := found / totals)
        low, high = method.intervals(found)
        rows.append(
            [
                {"frame": frame, "intensity": mmi, "from_state": j, "to_state": i, "probability": float(matrix[i, j])}
                | {
                    "low": float(low[i, j]),
                    "high": float(high[i, j]),
                    "samples": int(totals[j]),
                    "strengths": strengths,
                }
                for j, i in itertools.product(range(len(matrix)), repeat=2)
            ]
        )
    levels_g = np.array([mean_pga_g(mmi) for _, mmi, _ in params["studies"][:own]])
    curves = derived.rising(method.exceedance(np.array(matrices[:own])))
    tables = {
        "damage-matrix": list(itertools.chain(*rows[:own])),
        "frame-fragility": derived.rows({"frame": frame, "imt": PGA}, method.STATES, levels_g, curves[0]),
        "warnings": histories.unconverged(frame, np.concatenate(every)),
        **({"damage-matrix-compared": list(itertools.chain(*rows[own:]))} if rows[own:] else {}),
    }
    return Output({"data": derived.stored(PGA, method.STATES, levels_g, curves)}, tables)
