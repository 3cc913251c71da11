"""Morikawa and Fujiwara (2013): earthquakes in Japan up to magnitude 9, without the regional corrections."""

from functools import partial

import numpy as np

from quakeward.arrays import Floats
from quakeward.hazard.models.base import Coefficients, GroundMotion, GroundMotionModel, read_table

REFERENCE_Z1PT4_M = 300.0


def formula(
    kind: int, c: Coefficients, *, mag: Floats, rrup_km: Floats, vs30_mps: Floats, z1pt4_m: Floats
) -> GroundMotion:
    size = np.minimum(mag, 8.2)
    source = c["a"] * (size - 16) ** 2 + c[f"c{kind}"]
    path = c[f"b{kind}"] * rrup_km - np.log10(rrup_km + c["d"] * 10 ** (0.5 * size))
    basin = c["pd"] * np.log10(np.maximum(c["Dlmin"], z1pt4_m) / REFERENCE_Z1PT4_M)
    soil = c["ps"] * np.log10(np.minimum(c["Vsmax"], vs30_mps) / c["V0"])
    return GroundMotion.of_log10_gal(source + path + basin + soil, c["sigma"])


MODELS = [
    GroundMotionModel(
        f"MorikawaFujiwara2013{name}",
        partial(formula, kind),
        partial(read_table, "morikawa_fujiwara_2013.csv"),
        "geometric mean",
        {"mag": (5.5, 9), "rrup_km": (0, 200), "vs30_mps": (100, 2000)},
    )
    for kind, name in enumerate(("Crustal", "SubInterface", "SubSlab"), 1)
]
