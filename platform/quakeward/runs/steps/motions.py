"""The motions step: the power spectra of synthetic records, iterated until their mean spectrum meets a target.

It stores what the records are made from, which is small, and a worker makes those that it needs.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from functools import cache
from typing import Any

import numpy as np

from quakeward.arrays import Floats
from quakeward.formats.kinds import records as stored
from quakeward.fragility import response_surface as surface
from quakeward.names import spectral
from quakeward.runs.hazards import hazard_class
from quakeward.runs.inputs import Inputs
from quakeward.runs.motions import Process, horizontal
from quakeward.runs.sites import curves_at
from quakeward.stopping import checkpoint
from quakeward.store.objects import Output
from quakeward.structures import synthetic
from quakeward.structures.records import Record
from quakeward.structures.synthetic import Envelope

VERSION = 1

_DURATIONS_S = (10.0, 120.0)
_DURATION_BY = 1.0  # the period, in seconds, of the Sa on which Eq. 5 is conditioned


def run(steps: Sequence[dict[str, Any]], inputs: Inputs) -> Iterator[Output]:
    for params in steps:
        if "site" in params:
            made = _of_site(params, inputs)
        else:
            periods, shape = np.transpose(params["shape"])
            made = {"ensembles": [_matched(Envelope().stretched(params["duration_s"]), periods, shape, params)]}
        yield Output({"data": json.dumps(made | {"seed": params["seed"]}).encode()})


def _matched(envelope: Envelope, periods_s: Floats, sa_g: Floats, params: dict[str, Any]) -> dict[str, Any]:
    target = synthetic.log_interpolated(periods_s, sa_g)
    ln_gain = synthetic.matched(envelope.process(), target, params["seed"], params["matched"])
    return {"envelope": astuple(envelope), "ln_gain": ln_gain.tolist()}


def _of_site(params: dict[str, Any], inputs: Inputs) -> dict[str, Any]:
    """An ensemble for each of the seven points, and then one record for each quantile of the direct check."""
    site, periods = params["site"], np.array(params["periods_s"])
    curves = curves_at(site, inputs)
    if any(spectral(period) not in curves for period in periods):
        return {"ensembles": [], "cases": []}

    def spectra(chances: Floats) -> Floats:
        own = (curves[spectral(period)] for period in periods)
        return np.column_stack([surface.largest_g(c.ln_levels_g, c.exceeded, params["years"], chances) for c in own])

    envelope = (
        Envelope.fitted(stored.stored(horizontal(inputs.table(params["envelope"]))))
        if params["envelope"]
        else Envelope()
    )
    points, ensembles = spectra(surface.chances_of_points()), []
    for sa_g in points:
        checkpoint()
        level_g = float(sa_g[periods == _DURATION_BY][0])
        found = hazard_class(site["hazard"]["kind"]).duration_s(
            site["shaking"], spectral(_DURATION_BY), level_g, inputs
        )
        duration_s = np.clip((found if params["by_site"] else None) or params["duration_s"], *_DURATIONS_S)
        ensembles.append(_matched(envelope.stretched(float(duration_s)), periods, sa_g, params))
    cases: list[Any] = [[point, number, None] for point in range(len(points)) for number in range(params["matched"])]
    if params["direct"]:
        chances = surface.quantiles(params["direct"])
        nearest = np.abs(chances[:, None] - surface.chances_of_points()).argmin(axis=1)
        gaps = np.log(spectra(chances) / points[nearest]).tolist()
        cases += [[point, params["matched"] + n, gaps[n]] for n, point in enumerate(nearest.tolist())]
    return {"ensembles": ensembles, "cases": cases, "periods_s": periods.tolist()}


class Ensembles:
    """Synthetic records by their numbers. A case is an ensemble, a number in it, and a change of ln Sa."""

    def __init__(self, made: dict[str, Any]) -> None:
        self._made, self._process = made, cache(self._new_process)

    @classmethod
    def read(cls, inputs: Inputs, key: str) -> "Ensembles":
        return cls(inputs.json(key))

    def _new_process(self, number: int) -> tuple[synthetic.Process, Floats]:
        own = self._made["ensembles"][number]
        if "meyer" in own:
            return Process.parse(own["meyer"]).meyer().process()
        process = Envelope(*own["envelope"]).process()
        return process, process.amplitude(np.array(own["ln_gain"]))

    def records(self, numbers: range) -> list[Record]:
        """None at all, for a site that has no spectrum."""
        cases = (
            self._made["cases"][numbers.start : numbers.stop]
            if "cases" in self._made
            else [(0, n, None) for n in numbers]
        )
        found: list[Record] = []
        for ensemble, number, change in cases:
            process, amplitude = self._process(ensemble)
            if change:
                amplitude = amplitude * np.exp(np.interp(process.ln_period, np.log(self._made["periods_s"]), change))
            found += process.records(amplitude, self._made["seed"], [number])
        return found
