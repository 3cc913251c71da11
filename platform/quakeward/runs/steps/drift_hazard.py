"""The drift-hazard step: Lin's Eq. 6.2 for one frame in one district, with intervals from resampling the records."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from quakeward.arrays import Floats
from quakeward.fragility import stripes
from quakeward.runs.inputs import Inputs
from quakeward.runs.sites import curves_at
from quakeward.runs.steps.derived import PERCENTILES
from quakeward.runs.steps.stripes import RESAMPLES
from quakeward.store.objects import Output

VERSION = 1
RECORD_COUNTS = (20, 40, 80, 160, 320, 640)


class _Study:
    """A frame's stripes. Its chances over a hazard's levels are worked out once for all districts."""

    def __init__(self, inputs: Inputs, key: str) -> None:
        self.about = inputs.json(key, "about")
        self.levels_g = np.array(self.about["stripes_g"])
        self.drift = np.frombuffer(inputs.blob(key, "drift"), "<f8").reshape(-1, len(self.levels_g))
        self.chances = cache(self._chances)

    def _chances(self, size: int | None, ln_g: tuple[float, ...]) -> Floats:
        """As (fits, drifts, levels). The first fit is to the first `size` records, and the rest to sets so large.

        Without a size they are for all the records and drifts, and with one for the states' limits.
        """
        count = len(self.drift)
        resampled = stripes.resampled(count, size or count, RESAMPLES, self.about["seed"])
        weights = np.vstack([np.arange(count) < (size or count), resampled])
        drifts = list(self.about["limits"].values()) if size else self.about["drifts"]
        return stripes.Fits.of(self.levels_g, self.drift, weights).exceedance(np.array(drifts), np.array(ln_g))


def run(steps: Sequence[dict[str, Any]], inputs: Inputs) -> Iterator[Output]:
    for params in steps:
        study = inputs.shared(params["fit"], _Study)
        tables: dict[str, list[dict[str, Any]]] = {"drift-hazard": [], "record-count": []}
        if curve := curves_at(params["site"], inputs).get(study.about["imt"]):
            named, ln_g = (
                {"district": params["district"], "frame": study.about["frame"]},
                tuple(curve.ln_levels_g.tolist()),
            )
            chances = study.chances(None, ln_g)
            for row, extended in zip(
                _rates(study.about["drifts"], chances @ curve.rates), chances[0] @ curve.extended, strict=True
            ):
                share = float(extended / row["annual_rate"]) if row["annual_rate"] else None
                tables["drift-hazard"].append(named | row | {"extended_share": share})
            for size in RECORD_COUNTS:
                for row in _rates(list(study.about["limits"].values()), study.chances(size, ln_g) @ curve.rates):
                    unknown = {"annual_rate": None} if size > len(study.drift) else {}
                    tables["record-count"].append(named | {"records": size} | row | unknown)
        yield Output(tables=tables)


def _rates(drifts: Sequence[float], rates: Floats) -> list[dict[str, Any]]:
    columns = zip(drifts, rates[0].tolist(), *np.percentile(rates[1:], PERCENTILES, axis=0).tolist(), strict=True)
    return [
        dict(zip(("drift", "annual_rate", "annual_rate_p05", "annual_rate_p95"), row, strict=True)) for row in columns
    ]
