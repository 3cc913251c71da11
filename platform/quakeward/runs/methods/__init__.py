"""The ways from a frame's time histories to its fragility. Each plans its own steps."""

from typing import TYPE_CHECKING

from quakeward.settings import choose

if TYPE_CHECKING:
    from quakeward.runs.models.frame import Frames

METHODS = {
    "stripes": f"{__name__}.stripes:Stripes",
    "response-surface": f"{__name__}.response_surface:ResponseSurface",
    "damage-matrix": f"{__name__}.damage_matrix:DamageMatrix",
}


def parse_method(data: object) -> "Frames":
    model: Frames = choose(METHODS, "method", {"method": "stripes", **data} if isinstance(data, dict) else data)
    return model
