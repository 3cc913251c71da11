"""Frames as people write them: member by member with their springs, or as a short description of sections."""

from quakeward.formats.documents import Written
from quakeward.formats.frames.described import Described
from quakeward.formats.frames.springs import WithSprings
from quakeward.structures.frame import Frame, Modes


def frame_of(written: Written) -> Frame:
    with written.located():
        kind = WithSprings if {"bay_widths", "floor_masses", "joint_gravity_loads"} & written.data.keys() else Described
        frame = kind.parse(dict(written.data)).frame()
    stiffness = frame.lateral_stiffness(frame.values("bar_ei_nm2"), 1 / frame.values("hinge_k0_nm"), p_delta=True)
    Modes.of(frame, stiffness)  # refuses one that cannot stand
    return frame
