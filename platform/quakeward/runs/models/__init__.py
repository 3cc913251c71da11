"""Vulnerability models: each gives buildings their fragility curves."""

from typing import TYPE_CHECKING

from quakeward.settings import choose

if TYPE_CHECKING:
    from quakeward.runs.models.base import Model

MODELS = {
    "onose": f"{__name__}.onose:Onose",
    "hazus": f"{__name__}.hazus:Hazus",
    "curves": f"{__name__}.curves:UserCurves",
    "is-index": f"{__name__}.is_index:IsIndex",
    "frame": f"{__name__}.frame:Frames",
}


def parse_model(data: object) -> "Model":
    model: Model = choose(MODELS, "model", data)
    return model
