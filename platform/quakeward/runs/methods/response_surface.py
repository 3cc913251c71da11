"""`method = "response-surface"`: motions that fit each district's own spectra, after Saito, Abe and Shibata."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from quakeward.errors import InputError
from quakeward.fragility.response_surface import SCORES
from quakeward.hazard.saito import duration_s
from quakeward.names import spectral
from quakeward.runs.methods.histories import Analysed, Motions, plan_histories
from quakeward.runs.models.frame import ByDrift, rising
from quakeward.runs.plan import Plan
from quakeward.runs.sites import Centres
from quakeward.settings import under

_PERIODS_S = (0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0)
_STOPS_AT_DRIFT = 0.1
_USUAL_MAGNITUDE = 7.0
_NEEDS_SPECTRA = "A response surface needs hazard over time, with spectra: catalog, sources or curves."


class ResponseSurface(ByDrift):
    """`samples` is for each of the seven points, and `direct` for Monte Carlo. `records` give the envelope."""

    years: Annotated[list[Annotated[float, Field(ge=1, le=10_000)]], Field(max_length=10), AfterValidator(rising)] = (
        Field(default=[50.0, 100.0, 500.0])
    )
    direct: Annotated[int, Field(ge=0, le=100_000)] = 200
    magnitude: Annotated[float, Field(ge=5, le=9.5)] | None = None

    def measures(self, plan: Plan, frame: Analysed) -> list[str]:
        if plan.offered is not None:
            raise InputError(_NEEDS_SPECTRA)
        return [spectral(max(round(frame.period_s, 2), 0.01)), *map(spectral, _PERIODS_S)]

    def derive(self, centres: Centres, frame: Analysed, districts: Sequence[str]) -> dict[str, str]:
        plan, samples = centres.plan, max(self.samples or 20, 3)
        if not centres.hazard.years:
            raise InputError(_NEEDS_SPECTRA)
        with under("records"):
            records = Motions.recorded(plan, self.records, 1).dataset if self.records else None
            fitted_to = plan.use(plan.dataset("records", records).digest) if records else None
        plan.step(
            "guideline", frame.name, {"name": frame.name, "frame": frame.key(plan)}, [frame.key(plan)], seconds=0.1
        )
        wanted: dict[str, Any] = {"seed": plan.seed, "matched": samples, "direct": self.direct, "envelope": fitted_to}
        wanted |= {"periods_s": _PERIODS_S, "duration_s": float(duration_s(self.magnitude or _USUAL_MAGNITUDE))}
        fits = {}
        for district in districts:
            site = centres.sources[district]
            spans: list[tuple[float, list[str]]] = []
            for years in self.years or [centres.hazard.years]:
                params = wanted | {"site": site.params, "years": years, "by_site": self.magnitude is None}
                needs = [*site.needs, *filter(None, [fitted_to])]
                key = plan.step("motions", f"{district}, {years:g} years", params, needs, seconds=2)
                ensemble = Motions(len(SCORES) * samples + self.direct, key, samples=3500)
                spans.append((years, plan_histories(plan, frame, ensemble, [{}], drift_limit=_STOPS_AT_DRIFT)))
            params = {
                "frame": frame.name,
                "district": district,
                "site": site.params,
                "spans": spans,
                "samples": samples,
            }
            params |= {"imt": self.measures(plan, frame)[0], "limits": self.drift_limits, "drifts": self.drifts(0.05)}
            needs = [*site.needs, *(key for _, keys in spans for key in keys)]
            fits[district] = plan.step("response-surface", f"{frame.name} in {district}", params, needs, seconds=0.2)
        return fits
