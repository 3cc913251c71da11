"""`method = "damage-matrix"`: the chance of each state from each other, after Meyer and Roufaiel."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from quakeward.errors import InputError
from quakeward.fragility.damage_matrix import INITIAL_GDP, STATES
from quakeward.names import PGA
from quakeward.runs.methods.histories import Analysed, Motions, plan_histories
from quakeward.runs.models.frame import Frames, rising
from quakeward.runs.motions import Process
from quakeward.runs.plan import Plan
from quakeward.runs.sites import Centres
from quakeward.settings import EVERY, under
from quakeward.structures.statics import FAILURE_ROOF_DRIFT
from quakeward.structures.synthetic import mean_pga_g

Strengths = Literal["nominal", "weaker", "stronger", "random"]
Intensities = Annotated[
    list[Annotated[float, Field(ge=4, le=12)]], Field(min_length=1, max_length=50), AfterValidator(rising)
]


class DamageMatrix(Frames):
    """`intensities` are Mercalli's. `strengths` drive the city's results, and `compare` are set beside them."""

    CONSEQUENCE_STATES = MappingProxyType(
        {"GDP1": {"slight": 1, "moderate": 1}, "GDP2": "extensive", "GDP3": "extensive", "GDP4": "complete"}
    )

    intensities: Intensities = Field(default=[7.0, 8.0, 9.0, 9.5, 10.0])
    strengths: Strengths = "nominal"
    variation: Annotated[float, Field(gt=0, le=0.5)] = 0.1
    compare: list[Strengths] = Field(default_factory=list)
    compare_at: Intensities = Field(default=[9.5])
    motions: Process = Process()

    @property
    def own_states(self) -> list[str]:
        return list(STATES)

    @property
    def carries_damage(self) -> bool:
        return True

    def measures(self, plan: Plan, frame: Analysed) -> list[str]:
        return [PGA]

    def derive(self, centres: Centres, frame: Analysed, districts: Sequence[str]) -> dict[str, str]:
        plan = centres.plan
        if frame.frame.law == "bilinear":
            raise InputError("The law bilinear does not weaken, so it cannot start damaged. Choose another.")
        studies = [(self.strengths, mmi) for mmi in self.intensities]
        studies += [(own, mmi) for own in self.compare for mmi in self.compare_at if own != self.strengths]
        with under("records"):
            recorded = Motions.recorded(plan, self.records, 3) if self.records else None
        made = {"seed": plan.seed, "ensembles": [{"meyer": self.motions.dump()}]}
        records = recorded or Motions(
            self.samples or 1000, plan.keep_json(made), samples=round(100 * self.motions.duration_s)
        )
        planned: list[list[Any]] = []
        for strengths, mmi in dict.fromkeys(studies):
            common: dict[str, Any] = {"roof_drift_limit": FAILURE_ROOF_DRIFT, **self._strengths(strengths, plan.seed)}
            cases = [{"level_g": mean_pga_g(mmi), "gdp": gdp} for gdp in INITIAL_GDP]
            planned.append(
                [strengths, mmi, plan_histories(plan, frame, records, cases, **common, period_s=recorded and 0.0)]
            )
        params = {"frame": frame.name, "studies": planned, "own": len(self.intensities)}
        return {EVERY: plan.step("damage-matrix", frame.name, params, [key for *_, keys in planned for key in keys])}

    def _strengths(self, kind: str, seed: int) -> dict[str, Any]:
        if kind == "random":
            return {"variation": self.variation, "seed": seed}
        return {"factor": 1 + self.variation * {"nominal": 0, "weaker": -1, "stronger": 1}[kind]}
