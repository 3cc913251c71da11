"""`model = "frame"`: a frame stands for a class of buildings, with the fragility that its time histories give."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from quakeward.errors import InputError
from quakeward.formats.documents import Written
from quakeward.formats.frames import frame_of
from quakeward.formats.kinds.frame import stored
from quakeward.fragility.curves import Tabulated
from quakeward.fragility.response_surface import BOUNDS_IN_50_YEARS
from quakeward.risk.damage import Group
from quakeward.runs import where
from quakeward.runs.buildings import Buildings, Coded
from quakeward.runs.city import City
from quakeward.runs.inputs import Inputs
from quakeward.runs.methods import parse_method
from quakeward.runs.methods.histories import Analysed
from quakeward.runs.models.base import (
    IN_TARGET_CLASS,
    NO_TARGET_CLASS,
    Classified,
    Classifier,
    Model,
    Prepared,
    Target,
    look_up,
)
from quakeward.runs.models.onose import is_concrete
from quakeward.runs.plan import Plan
from quakeward.runs.sites import Centres
from quakeward.settings import EVERY, Name, SettingError, Settings, under
from quakeward.structures import design as rules
from quakeward.structures.frame import Frame, Law

MOST_DESIGNED_STOREYS = 20


def rising(values: list[float]) -> list[float]:
    if values != sorted(set(values)):
        raise InputError("must rise from each value to the next.")
    return values


class Design(Settings):
    """`year` is for the buildings whose own is unknown."""

    base_shear: Annotated[float, Field(ge=0.02, le=0.6)] = 0.2
    year: Annotated[int, Field(ge=1800, le=2200)] | None = None

    def described(self, storeys: int, era: int) -> dict[str, Any]:
        return rules.designed(storeys, rules.ERAS[era], self.base_shear)


class Frames(Model):
    """One `frame` for all the rule's buildings, or a `design` for each number of storeys and era."""

    TARGETS = ("target_frame",)

    method: str
    frame: Name | None = None
    design: Design | None = None
    law: Law | None = None
    records: Name | None = None
    samples: Annotated[int, Field(ge=3, le=100_000)] | None = None

    @classmethod
    def parse(cls, data: object) -> Self:
        return parse_method(data) if cls is Frames else super().parse(data)  # type: ignore[return-value]

    @model_validator(mode="after")
    def _has_frames(self) -> Self:
        if (self.frame is None) == (self.design is None):
            raise InputError("needs a `frame`, or else a `design` such as { base_shear = 0.2 }.")
        return self

    @property
    @abstractmethod
    def own_states(self) -> list[str]: ...

    @abstractmethod
    def measures(self, plan: Plan, frame: Analysed) -> list[str]:
        """What the method needs of the hazard. The curves are over the first."""

    @abstractmethod
    def derive(self, centres: Centres, frame: Analysed, districts: Sequence[str]) -> dict[str, str]:
        """Add the steps for one frame. Returns those with its curves, by district or under `EVERY`."""

    def prepare(self, plan: Plan, city: City) -> Prepared:
        data: dict[str, Any] = {"all_concrete": "structure" not in city.inventory.columns, "name": None}
        frames: dict[str, Analysed] = {}
        if self.frame:
            with under("frame"):
                own = self._stored(plan, self.frame)
            data["name"], frames[own.name] = own.name, own
        else:
            city.require("storeys", purpose="A design")
            plan.note(
                "Frames are designed by Quakeward's own rules. They cannot fail in shear, as old columns often do."
            )
        used: dict[str, dict[str, None]] = {name: {} for name in frames}
        for part, buildings in city.buildings(plan):
            if len(rows := np.flatnonzero(where.matches(self.where or {}, buildings))):
                label, kind = self._classes(data, buildings.take(rows))
                for code, number in dict(
                    zip(label.codes[kind >= 0].tolist(), kind[kind >= 0].tolist(), strict=True)
                ).items():
                    name = label.values[code]
                    used.setdefault(name, {})[part.district] = None
                    if name not in frames and self.design:
                        described = self.design.described(*divmod(number, len(rules.ERAS)))
                        frames[name] = self._analysed(name, frame_of(Written("the design", described)))
        return self._with(
            plan, Prepared(self.own_states, [], data), frames, {name: list(used[name]) for name in sorted(used)}
        )

    def strengthened(self, plan: Plan, city: City, prepared: Prepared, target: Target) -> Prepared:
        frames, used = prepared.context
        frames, used, targets = dict(frames), dict(used), {}
        for name, districts in prepared.context[1].items():
            if wanted := (target.target_frame or {}).get(name, (target.target_frame or {}).get(EVERY)):
                with under("target_frame"):
                    own = self._stored(plan, wanted)
                targets[name], frames[own.name] = own.name, own
                used[own.name] = list(dict.fromkeys([*used.get(own.name, ()), *districts]))
        return self._with(plan, replace(prepared, data=prepared.data | {"targets": targets}), frames, used)

    def _stored(self, plan: Plan, reference: str) -> Analysed:
        dataset = plan.dataset("frame", reference)
        return self._analysed(reference, stored(dataset.meta, plan.rows_of(dataset)))

    def _analysed(self, name: str, frame: Frame) -> Analysed:
        return Analysed(name, replace(frame, law=self.law or frame.law))

    def _with(
        self, plan: Plan, prepared: Prepared, frames: dict[str, Analysed], used: dict[str, list[str]]
    ) -> Prepared:
        def finish(centres: Centres) -> Prepared:
            curves = {name: self.derive(centres, frames[name], districts) for name, districts in used.items()}
            storeys = {name: len(frames[name].frame.storeys_m) for name in used}
            keys = [key for own in curves.values() for key in own.values()]
            data = prepared.data | {"curves": curves, "storeys": storeys}
            return replace(prepared, data=data, needs=keys, measures=measures, derived=curves, finish=None)

        measures = [imt for name in used for imt in self.measures(plan, frames[name])]
        return replace(prepared, measures=measures, finish=finish, context=(frames, used))

    def _classes(self, data: dict[str, Any], buildings: Buildings) -> tuple[Coded, np.ndarray]:
        """Each building's frame by name, and a number that tells its design; or the reason for having none, and -1."""
        if self.design is None:
            return Coded(np.zeros(len(buildings), np.int64), [data["name"]]), np.zeros(len(buildings), np.int64)
        year = np.nan_to_num(buildings.numbers("year"), nan=self.design.year or -1)
        era = Coded(
            np.where(year < 0, len(rules.ERAS), np.searchsorted(rules.FIRST_YEARS, year, "right")),
            [*range(len(rules.ERAS)), None],
        )
        return look_up(
            [buildings.coded("structure"), buildings.coded("storeys"), era], partial(_designed, data["all_concrete"])
        )

    def classifier(self, data: Any, inputs: Inputs) -> Classifier:
        keys = [key for own in data["curves"].values() for key in own.values()]
        curves = {key: _curves(inputs.json(key)) for key in keys}

        def classify(buildings: Buildings) -> Classified:
            label, kind = self._classes(data, buildings)
            names, passed_over = list(label.values), None
            storeys = np.array([data["storeys"].get(name, np.nan) for name in names])[label.codes]
            cautions = {
                "the frame that stands for them has another number of storeys": np.abs(
                    buildings.numbers("storeys") - storeys
                )
                > 0
            }
            if (targets := data.get("targets")) is not None:
                reasons = [
                    IN_TARGET_CLASS * (targets[name] == name) if name in targets else NO_TARGET_CLASS for name in names
                ]
                passed_over = Coded(label.codes, reasons)
                label = Coded(
                    label.codes + len(names) * buildings.strengthened,
                    [*names, *(targets.get(own, own) for own in names)],
                )

            def fitted(name: str, district: str) -> tuple[str, int]:
                own = data["curves"].get(name, {})
                key = own.get(district, own.get(EVERY))
                if key and curves[key] is None:
                    return "the hazard at its district's centre gives no spectrum", -1
                return name, keys.index(key) if key else -1

            label, which = look_up([label, buildings.coded("district")], fitted)
            groups = []
            for number in np.unique(which[(which >= 0) & (kind >= 0)]).tolist():
                rows, found = np.flatnonzero(which == number), curves[keys[number]]
                assert found is not None
                groups.append(Group(rows, np.zeros(len(rows), np.int64), *found))
            return Classified(label, groups, cautions, passed_over=passed_over)

        return classify


def _designed(all_concrete: bool, structure: str | None, storeys: int | None, era: int | None) -> tuple[str, int]:
    if not (is_concrete(structure) if structure else all_concrete):
        return "frames are designed for reinforced concrete only", -1
    if storeys is None or era is None:
        return "storeys unknown" if storeys is None else "year unknown (give design.year for such buildings)", -1
    if storeys > MOST_DESIGNED_STOREYS:
        return f"frames are designed for up to {MOST_DESIGNED_STOREYS} storeys", -1
    return f"{storeys} storeys, {rules.ERAS[era].name}", storeys * len(rules.ERAS) + era


def _curves(found: dict[str, Any]) -> tuple[Tabulated, str] | None:
    """From what a method's last step stored: the exceedance as (initial states, states, levels)."""
    if "exceedance" not in found:
        return None
    levels = (np.array(found["levels_g"]),)
    intact, *damaged = (Tabulated(levels, (np.array(own),)) for own in found["exceedance"])
    return replace(intact, damaged=tuple(damaged)), found["imt"]


def _by_drift(limits: dict[str, float]) -> dict[str, float]:
    if not limits or list(limits.values()) != sorted(set(limits.values())):
        raise SettingError((), "must list the states from the lightest to the worst, with rising drifts.")
    return limits


class ByDrift(Frames):
    """The default limits are Saito's three, and Lin's drift of collapse."""

    drift_limits: Annotated[dict[str, Annotated[float, Field(gt=0, le=0.5)]], AfterValidator(_by_drift)] = Field(
        default={"slight": 0.005, "moderate": 0.01, "extensive": 0.02, "complete": 0.05}
    )

    @property
    def own_states(self) -> list[str]:
        return list(self.drift_limits)

    def drifts(self, largest: float) -> list[float]:
        """Those at which curves over the drift are reported."""
        even = [float(f"{drift:.2g}") for drift in np.geomspace(0.001, largest, 24)[:-1]]
        return sorted({*even, largest, *self.drift_limits.values(), *BOUNDS_IN_50_YEARS})
