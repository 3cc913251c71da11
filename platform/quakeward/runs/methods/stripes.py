"""`method = "stripes"`: records scaled over Sa(T1), after Lin, Naumoski, Foo and Saatcioglu."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from quakeward.fragility.stripes import COLLAPSE_DRIFT
from quakeward.names import period_of, spectral
from quakeward.runs.methods.histories import Analysed, Motions, plan_histories
from quakeward.runs.models.frame import ByDrift, rising
from quakeward.runs.plan import Plan
from quakeward.runs.sites import Centres
from quakeward.settings import EVERY, SettingError, under
from quakeward.units import MPS2_PER_G

_LEVELS = 15
_ELASTIC_DRIFTS = (0.002, 0.12)
_DURATION_S = 25.0
_MOST_MATCHED = 60
# The shape of the synthetic records' spectrum: a plateau to 0.5 s, and then 1 / T.
_SHAPE = {0.05: 1.6, 0.1: 2.5, 0.5: 2.5, 5.0: 0.25}

Level = Annotated[float, Field(ge=1e-4, le=50)]


class Stripes(ByDrift):
    """`intensities` are in g. `period_s` is that of the Sa by which records are scaled, 0 for PGA."""

    intensities: Annotated[list[Level], Field(min_length=2, max_length=200), AfterValidator(rising)] | None = None
    period_s: Annotated[float, Field(ge=0, le=20)] | None = None
    collapse_drift: Annotated[float, Field(ge=0.005, le=0.5)] = COLLAPSE_DRIFT

    def measures(self, plan: Plan, frame: Analysed) -> list[str]:
        """Sa at the first period; or of a hazard that has only some measures, the nearest."""
        if self.period_s is not None:
            return [spectral(self.period_s)]
        own = spectral(max(round(frame.period_s, 2), 0.01))
        if not plan.offered or own in plan.offered:
            return [own]
        nearest = min(plan.offered, key=lambda imt: abs(np.log(max(period_of(imt), 0.02) / frame.period_s)))
        plan.note(f"The hazard gives no {own}, so the records for frame {frame.name} are scaled by {nearest}.")
        return [nearest]

    def derive(self, centres: Centres, frame: Analysed, districts: Sequence[str]) -> dict[str, str]:
        plan = centres.plan
        [imt] = self.measures(plan, frame)
        levels = self.intensities or _levels(frame, period_of(imt))
        cases = [{"level_g": level} for level in levels]
        runs = plan_histories(
            plan, frame, self._motions(plan), cases, period_s=period_of(imt), drift_limit=self.collapse_drift
        )
        params = {"frame": frame.name, "imt": imt, "levels_g": levels, "histories": runs, "seed": plan.seed}
        params |= {"limits": self.drift_limits, "drifts": self.drifts(self.collapse_drift)}
        fit = plan.step("stripes", frame.name, params, runs, seconds=0.3)
        for district, site in centres.sources.items() if centres.hazard.years else ():
            own = {"fit": fit, "district": district, "site": site.params}
            plan.step("drift-hazard", f"{frame.name} in {district}", own, [fit, *site.needs], seconds=0.01)
        return {EVERY: fit}

    def _motions(self, plan: Plan) -> Motions:
        if self.records:
            if self.samples:
                raise SettingError("samples", "counts synthetic records, and `records` names others.")
            with under("records"):
                return Motions.recorded(plan, self.records, 3)
        plan.note("The stripes use synthetic records, which differ less from each other than real ones. See `records`.")
        params = {"shape": list(_SHAPE.items()), "duration_s": _DURATION_S, "seed": plan.seed, "matched": _MOST_MATCHED}
        return Motions(self.samples or 40, plan.step("motions", "synthetic records", params, [], seconds=1))


def _levels(frame: Analysed, period_s: float) -> list[float]:
    """From well below yield to beyond collapse, by the drift that the first mode would have if it stayed elastic."""
    own, shape = frame.frame, frame.solver.modes.shapes[0]
    participation = np.dot(own.masses_kg, shape) / np.dot(own.masses_kg, shape**2)
    drift_per_g = (
        participation
        * (np.diff(shape, prepend=0) / own.storeys_m).max()
        * MPS2_PER_G
        * (frame.period_s / 2 / np.pi) ** 2
    )
    at_own, at_first = np.exp(
        np.interp(np.log([max(period_s, 0.02), frame.period_s]), *np.log([[0.02, *_SHAPE], [1, *_SHAPE.values()]]))
    )
    return [
        float(f"{level:.3g}") for level in np.geomspace(*_ELASTIC_DRIFTS, _LEVELS) / drift_per_g * at_own / at_first
    ]
