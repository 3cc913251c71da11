"""`model = "hazus"`: any building with a Hazus structure type."""

from dataclasses import replace
from functools import cache, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field

from quakeward.errors import InputError, suggest
from quakeward.formats import spellings
from quakeward.fragility import hazus
from quakeward.names import PGA, fold
from quakeward.risk.damage import Group
from quakeward.runs.buildings import Buildings, Coded
from quakeward.runs.city import City
from quakeward.runs.inputs import Inputs
from quakeward.runs.models.base import (
    IN_TARGET_CLASS,
    NO_TARGET_CLASS,
    Classified,
    Classifier,
    Model,
    Prepared,
    look_up,
)
from quakeward.runs.plan import Plan
from quakeward.settings import EVERY

Code = Literal["PC", "LC", "MC", "HC"]


def known_label(label: str) -> str:
    if hazus.parse_label(label).type is None:
        raise InputError(f"{label!r} is not a Hazus type. {suggest(label, sorted(hazus.types()))}")
    return label


def _rising_years(years: dict[str, int]) -> dict[str, int]:
    ordered = {code: years[code] for code in hazus.CODE_LEVELS if code in years}
    if list(ordered.values()) != sorted(ordered.values()):
        raise InputError("must rise from LC over MC to HC.")
    return ordered


def _known_types(heights: dict[str, dict[str, int]]) -> dict[str, dict[str, int]]:
    for name, starts in heights.items():
        if name not in {"default", *hazus.types()}:
            raise InputError(f"{name!r} is neither `default` nor a Hazus type.")
        if starts.get("M", 0) > starts.get("H", np.inf):
            raise InputError(f"has H start below M for {name}.")
    return hazus.HEIGHTS | heights


class Hazus(Model):
    """`code` is the level of buildings whose year is unknown. `code_years` gives each level's first year."""

    TARGETS = ("target_class",)

    types: dict[str, Annotated[str, AfterValidator(known_label)]] = Field(default_factory=dict)
    code: Code | None = None
    code_years: Annotated[dict[Code, int], AfterValidator(_rising_years)] = hazus.CODE_YEARS  # type: ignore[assignment]
    heights: Annotated[dict[str, dict[Literal["M", "H"], int]], AfterValidator(_known_types)] = hazus.HEIGHTS  # type: ignore[assignment]

    def prepare(self, plan: Plan, city: City) -> Prepared:
        city.require("structure", "taxonomy", purpose="Model hazus")
        plan.note(
            "The Hazus curves, height classes and code years are unverified against FEMA's manual. "
            "They describe buildings in the United States."
        )
        return Prepared(hazus.STATES, [PGA], {})

    def takes_class(self, prepared: Prepared, name: str) -> bool:
        return name.upper() in hazus.CODE_LEVELS or hazus.parse_label(name).type is not None

    def classifier(self, data: Any, inputs: Inputs) -> Classifier:
        types = {fold(spellings.structure(name)): label for name, label in self.types.items()}
        codes = ["PC", *self.code_years, self.code]

        @cache
        def decide(
            structure: str | None, taxonomy: str | None, storeys: int | None, code: str | None
        ) -> tuple[str, int]:
            labels = [hazus.parse_label(types.get(fold(text), text)) for text in (structure, taxonomy) if text]
            if (kind := next((label.type for label in labels if label.type), None)) is None:
                named = structure or taxonomy
                return (f"{named!r} is not a Hazus type (map it with `types`)" if named else "structure unknown", -1)
            labels = [label for label in labels if label.type == kind]
            height = self._height(kind, next((label.height for label in labels if label.height), None), storeys)
            if height is None:
                return "storeys unknown", -1
            if (code := next((label.code for label in labels if label.code), code)) is None:
                return "year unknown (give `code` for such buildings)", -1
            return hazus.classes().find(kind, height, code) or (f"Hazus has no class {kind}{height}", -1)

        def classify(buildings: Buildings) -> Classified:
            year = buildings.numbers("year")
            era = np.where(
                np.isnan(year), len(codes) - 1, np.searchsorted(list(self.code_years.values()), year, "right")
            )
            label, curve = look_up(
                [*map(buildings.coded, ("structure", "taxonomy", "storeys")), Coded(era, codes)], decide
            )
            passed_over = None
            if data.get("target_class"):
                swap, new = look_up([label, buildings.coded("storeys")], partial(self._swapped, data["target_class"]))
                passed_over = Coded(np.where(new < 0, 1, 2 * (new == curve)), ["", NO_TARGET_CLASS, IN_TARGET_CLASS])
                changed = buildings.strengthened & (curve >= 0) & (new >= 0)
                curve = np.where(changed, new, curve)
                label = Coded(
                    np.where(changed, len(label.values) + swap.codes, label.codes), [*label.values, *swap.values]
                )
            rows = np.flatnonzero(curve >= 0)
            collapse = Coded(curve, hazus.classes().collapse_given_complete.tolist())
            group = Group(rows, curve[rows], hazus.classes().curves, PGA)
            return Classified(label, [group], collapse=collapse, passed_over=passed_over)

        return classify

    def _swapped(self, targets: dict[str, str], name: str, storeys: int | None) -> tuple[str, int]:
        """A target is a code level, or a type, which keeps what it does not state of the height and the level."""
        old = hazus.parse_label(name)
        named = {fold(key): value for key, value in targets.items()}
        keys = name, f"{old.type}{old.height or ''}", old.type or "", EVERY
        wanted = next((named[fold(key)] for key in keys if fold(key) in named), "")
        new = replace(old, code=wanted.upper()) if wanted.upper() in hazus.CODE_LEVELS else hazus.parse_label(wanted)
        if not (old.code and new.type):
            return "", -1
        height = self._height(new.type, new.height or (None if storeys else old.height), storeys)
        return (None if height is None else hazus.classes().find(new.type, height, new.code or old.code)) or ("", -1)

    def _height(self, kind: str, stated: str | None, storeys: int | None) -> str | None:
        available = hazus.classes().heights(kind)
        if "" in available or stated:
            return "" if "" in available else stated
        if storeys is None:
            return None
        starts = self.heights.get(kind, self.heights["default"])
        return next(
            (height for height in ("H", "M") if height in available and storeys >= starts.get(height, np.inf)), "L"
        )
