"""A frame given member by member, each an elastic bar between two springs, in SI units."""

import itertools
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from quakeward.formats import limits
from quakeward.formats.frames.common import Ductility, FrameKeys, Length, Pinching
from quakeward.settings import NotNegative, Positive, SettingError, Settings
from quakeward.structures.frame import Frame, Member

Size = Annotated[float, Field(gt=0, le=1e18)]


class _Member(Settings):
    """The keys after `hinge_b` serve the laws `trilinear` and `meyer`. Their defaults are our own."""

    KIND: ClassVar[Literal["column", "beam"]]
    PLACE: ClassVar[tuple[str, str]]

    EI: Size
    hinge_k0: Size
    hinge_My: Size  # noqa: N815
    hinge_b: Annotated[float, Field(ge=0, lt=1)]
    ductility: Ductility = 15.0
    overstrength: Annotated[float, Field(ge=1.001, le=3)] = 1.15
    zone_m: Annotated[float, Field(ge=1e-4)] | None = None
    pinching: Pinching = 0.8
    cracking: Annotated[float, Field(gt=0, le=0.9)] = 1 / 3
    uncracked: Annotated[float, Field(ge=1, le=20)] = 2.0

    @model_validator(mode="wrap")
    @classmethod
    def _named(cls, data: Any, validate: Any) -> Any:
        """A fault names the member, as its position in the list says little."""
        try:
            return cls.checked(validate, data)
        except SettingError as error:
            name = Member.called(
                cls.KIND, *((data if isinstance(data, dict) else {}).get(key, "?") for key in cls.PLACE)
            )
            first, *more = [(path, f"in {name}, it {cause}") for path, cause in error.faults]
            raise SettingError(*first, *more) from None

    @property
    def place(self) -> tuple[int, int]:
        return getattr(self, self.PLACE[0]), getattr(self, self.PLACE[1])

    def member(self, length_m: float) -> Member:
        springs = getattr(self, "EA", 0.0), self.EI, self.hinge_k0, self.hinge_My, self.hinge_b
        section = self.ductility, self.overstrength, self.zone_m or length_m / 15, self.pinching
        return Member(self.KIND, *self.place, *springs, *section, self.cracking, self.uncracked)


class _Column(_Member):
    KIND = "column"
    PLACE = ("storey", "line")

    storey: int
    line: int
    EA: Size


class _Beam(_Member):
    KIND = "beam"
    PLACE = ("floor", "bay")

    floor: int
    bay: int


class WithSprings(FrameKeys):
    units: Annotated[str, Field(pattern="^SI")] = "SI"
    bay_widths: Annotated[list[Length], Field(max_length=limits.BAYS)]
    storey_heights: Annotated[list[Length], Field(min_length=1, max_length=limits.STOREYS)]
    floor_masses: list[Positive]
    joint_gravity_loads: list[list[NotNegative]]
    columns: list[_Column]
    beams: list[_Beam]

    def frame(self) -> Frame:
        storeys, bays = len(self.storey_heights), len(self.bay_widths)
        if len(self.floor_masses) != storeys:
            raise SettingError("floor_masses", f"has {len(self.floor_masses)} values for {storeys} storeys.")
        if list(map(len, self.joint_gravity_loads)) != [bays + 1] * storeys:
            raise SettingError("joint_gravity_loads", f"must have {storeys} rows of {bays + 1} values.")
        columns = _in_order("columns", _Column, self.columns, storeys, bays + 1)
        beams = _in_order("beams", _Beam, self.beams, storeys, bays)
        members = [own.member(self.storey_heights[own.place[0] - 1]) for own in columns]
        members += [own.member(self.bay_widths[own.place[1]]) for own in beams]
        return Frame(
            bays_m=tuple(self.bay_widths),
            storeys_m=tuple(self.storey_heights),
            masses_kg=tuple(self.floor_masses),
            joint_loads_n=tuple(map(tuple, self.joint_gravity_loads)),
            members=tuple(members),
            **self.common("peak_oriented"),
        )


def _in_order(key: str, kind: type[_Member], members: list[Any], levels: int, places: int) -> list[_Member]:
    found: dict[tuple[int, int], Any] = dict.fromkeys(itertools.product(range(1, levels + 1), range(places)))
    for number, member in enumerate(members):
        if member.place not in found or found[member.place]:
            fault = "is given twice" if member.place in found else "lies outside the frame"
            raise SettingError((key, number), f"{Member.called(kind.KIND, *member.place)} {fault}.")
        found[member.place] = member
    if missing := [place for place, member in found.items() if member is None]:
        raise SettingError(key, f"{Member.called(kind.KIND, *missing[0])} is missing.")
    return list(found.values())
