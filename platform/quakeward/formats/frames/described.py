"""A frame as an engineer describes it: spans, heights, loads, sections and bars."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import astuple
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from quakeward.errors import InputError
from quakeward.formats import limits
from quakeward.formats.frames import bars
from quakeward.formats.frames.common import Ductility, FrameKeys, Length, Pinching
from quakeward.settings import SettingError, Settings
from quakeward.structures import sections
from quakeward.structures.backbones import BAR_FACTOR, SPRING_FACTOR
from quakeward.structures.frame import Frame, Member
from quakeward.structures.sections import Bending, Section
from quakeward.units import MPS2_PER_G

Concrete = Annotated[float, Field(ge=9, le=150)]
Steel = Annotated[float, Field(ge=150, le=1500)]
Load = Annotated[float, Field(ge=0.1, le=100)]


def _numbers(value: object) -> object:
    if isinstance(value, str) and (span := re.fullmatch(r"(\d{1,3})\s*-\s*(\d{1,3})", value)):
        return list(range(int(span[1]), int(span[2]) + 1))
    return [value] if type(value) is int else value


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


Numbers = Annotated[list[int], Field(min_length=1), BeforeValidator(_numbers)]
"""One number, a list, or a range such as "2-5"."""
Bars = Annotated[str, AfterValidator(lambda text: bars.bars(text) and text)]


class _Members(Settings):
    """`stiffness` is EI over that of the gross section, in place of the secant at yield."""

    size_mm: Annotated[list[Annotated[float, Field(ge=100, le=5000)]], Field(min_length=2, max_length=2)]
    hoops: Annotated[str, AfterValidator(lambda text: bars.hoops(text) and text)]
    concrete_mpa: Concrete | None = None
    steel_mpa: Steel | None = None
    stiffness: Annotated[float, Field(ge=0.05, le=3)] | None = None
    ductility: Ductility | None = None
    pinching: Pinching | None = None
    zone_m: Annotated[float, Field(ge=1e-4)] | None = None

    def layers(self, edge_m: float, depth_m: float) -> list[list[tuple[float, float]]]:
        """The layers of bars, for each way of bending that differs."""
        raise NotImplementedError

    def sections(self, frame: "Described") -> list[Section]:
        (width, depth), cover = (size / 1000 for size in self.size_mm), frame.cover_mm / 1000
        legs, diameter, spacing = bars.hoops(self.hoops)
        strengths = 1e6 * (self.concrete_mpa or frame.concrete_mpa), 1e6 * (self.steel_mpa or frame.steel_mpa)
        layouts = self.layers(cover + diameter, depth)
        if min(width, depth) < 2 * cover + 0.05 or sum(area for _, area in layouts[0]) > 0.1 * width * depth:
            raise InputError("has no room for its cover and bars.")
        return [
            Section(width, depth, tuple(own), cover, legs * bars.area_m2(diameter), spacing, *strengths)
            for own in layouts
        ]


class _Columns(_Members):
    storeys: Numbers | None = None
    lines: Numbers | Literal["exterior", "interior"] | None = None
    bars: Bars

    def layers(self, edge_m: float, depth_m: float) -> list[list[tuple[float, float]]]:
        """The bars stand evenly around the section."""
        count, diameter = bars.bars(self.bars)
        if count < 4 or count % 2:
            raise InputError(f"needs an even number of bars from 4 up, not {count}.")
        face = -(-count // 4) + 1
        numbers = [face, *[2] * (count // 2 - face), face]
        depths = np.linspace(edge_m + diameter / 2, depth_m - edge_m - diameter / 2, len(numbers)).tolist()
        return [[(depth, number * bars.area_m2(diameter)) for depth, number in zip(depths, numbers, strict=True)]]


class _Beams(_Members):
    floors: Numbers | None = None
    bays: Numbers | None = None
    top: Bars
    bottom: Bars

    def layers(self, edge_m: float, depth_m: float) -> list[list[tuple[float, float]]]:
        faces = [
            (edge_m + size / 2, count * bars.area_m2(size)) for count, size in map(bars.bars, (self.top, self.bottom))
        ]
        return [[pressed, (depth_m - pulled[0], pulled[1])] for pressed, pulled in (faces, faces[::-1])]


M = TypeVar("M", _Columns, _Beams)


class Described(FrameKeys):
    """`floor_load_kn_m2` is the weight in an earthquake, the structure's own included; one value, or one a floor."""

    spans_m: Annotated[list[Length], Field(min_length=1, max_length=limits.BAYS)]
    storey_heights_m: Annotated[list[Length], Field(min_length=1, max_length=limits.STOREYS)]
    frame_spacing_m: Length
    floor_load_kn_m2: Annotated[list[Load], BeforeValidator(_listed)]
    concrete_mpa: Concrete
    steel_mpa: Steel
    cover_mm: Annotated[float, Field(ge=5, le=150)] = 40.0
    columns: Annotated[list[_Columns], BeforeValidator(_listed)]
    beams: Annotated[list[_Beams], BeforeValidator(_listed)]

    def frame(self) -> Frame:
        storeys, bays = len(self.storey_heights_m), len(self.spans_m)
        if len(self.floor_load_kn_m2) not in {1, storeys}:
            raise SettingError("floor_load_kn_m2", f"has {len(self.floor_load_kn_m2)} values for {storeys} floors.")
        widths = np.convolve(self.spans_m, [0.5, 0.5]) * self.frame_spacing_m
        loads = 1e3 * np.outer(np.broadcast_to(self.floor_load_kn_m2, storeys), widths)
        axial = loads[::-1].cumsum(axis=0)[::-1].tolist()
        named = {"exterior": [0, bays], "interior": list(range(1, bays))}
        columns = [(own.storeys, named[own.lines] if isinstance(own.lines, str) else own.lines) for own in self.columns]
        members = [
            self._member("column", (i, j), *own, self.storey_heights_m[i - 1], axial[i - 1][j])
            for (i, j), own in _assigned("columns", self.columns, columns, storeys, bays + 1).items()
        ]
        beams = _assigned("beams", self.beams, [(own.floors, own.bays) for own in self.beams], storeys, bays)
        members += [self._member("beam", (i, j), *own, self.spans_m[j], 0.0) for (i, j), own in beams.items()]
        return Frame(
            bays_m=tuple(self.spans_m),
            storeys_m=tuple(self.storey_heights_m),
            masses_kg=tuple((loads.sum(axis=1) / MPS2_PER_G).tolist()),
            joint_loads_n=tuple(map(tuple, loads.tolist())),
            members=tuple(members),
            **self.common("meyer"),
        )

    def _member(
        self,
        kind: Literal["column", "beam"],
        place: tuple[int, int],
        number: int,
        own: _Members,
        length_m: float,
        axial_n: float,
    ) -> Member:
        """A beam takes the mean of its two ways of bending, as in a sway each end has one of them."""
        try:
            ways = own.sections(self)
            bent = Bending(*np.mean([astuple(sections.bending(way, axial_n)) for way in ways], axis=0).tolist())
        except InputError as error:
            raise SettingError((f"{kind}s", number), f"{Member.called(kind, *place)} {error}") from None
        section = ways[0]
        ei = own.stiffness * section.gross_ei_nm2 if own.stiffness else bent.ei_nm2
        ductility = own.ductility or max(bent.failure_curvature * ei / bent.yield_nm, 1.2)
        zone_m, k0 = own.zone_m or section.depth_m / 2, SPRING_FACTOR * ei / length_m
        hardening = (bent.failure_nm - bent.yield_nm) / ((ductility - 1) * bent.yield_nm / ei * zone_m) / k0
        pinching = sections.pinching(length_m / 2, max(depth for depth, _ in section.bars))
        return Member(
            kind,
            *place,
            ea_n=section.ea_n * (kind == "column"),
            bar_ei_nm2=BAR_FACTOR * ei,
            hinge_k0_nm=k0,
            yield_nm=bent.yield_nm,
            hinge_b=min(hardening, 0.1),
            ductility=ductility,
            overstrength=bent.failure_nm / bent.yield_nm,
            zone_m=zone_m,
            pinching=pinching if own.pinching is None else own.pinching,
            cracking=min(bent.cracking_nm / bent.yield_nm, 0.8),
            uncracked=max(section.gross_ei_nm2 / ei, 1.0),
        )


def _assigned(
    key: str, entries: list[M], picks: Sequence[tuple[Any, Any]], levels: int, places: int
) -> dict[tuple[int, int], tuple[int, M]]:
    """The entry of each member, with its number. A later entry replaces an earlier one."""
    every = list(itertools.product(range(1, levels + 1), range(places)))
    kind: Literal["column", "beam"] = "column" if key == "columns" else "beam"
    found = {}
    for number, (entry, (own_levels, own_places)) in enumerate(zip(entries, picks, strict=True)):
        for place in itertools.product(
            own_levels or range(1, levels + 1), range(places) if own_places is None else own_places
        ):
            if not (1 <= place[0] <= levels and 0 <= place[1] < places):
                raise SettingError((key, number), f"{Member.called(kind, *place)} lies outside the frame.")
            found[place] = number, entry
    if missing := [place for place in every if place not in found]:
        raise SettingError(key, f"no entry describes {Member.called(kind, *missing[0])}.")
    return {place: found[place] for place in every}
