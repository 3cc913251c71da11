"""Onose's damage ratio of low-rise reinforced concrete, from shear strength against elastic load."""

from dataclasses import dataclass

import numpy as np

from quakeward.arrays import Floats
from quakeward.fragility.curves import Lognormal
from quakeward.units import GAL_PER_G

STOREYS = range(2, 7)
DUCTILITY = {"I": 0.75, "II": 1.0, "III": 1.25, "IV": 1.75}
CYS_VARIATION = 0.45
LOAD_MEAN, LOAD_VARIATION = 2.0, 0.40
PERIOD_S_PER_M = 0.02  # the Japanese design period of a concrete building

# The paper's tables follow only if its loads are divided by 1000 gal, not by g.
_PAPER_GAL_PER_G = 1000.0


@dataclass(frozen=True)
class Load:
    """The lognormal elastic response, as a multiple of PGA (Eq. 3); the same for all curves, or one for each."""

    mean: Floats | float = LOAD_MEAN
    variation: Floats | float = LOAD_VARIATION


def shear_coefficient(column_area_cm2: Floats, wall_area_cm2: Floats, upper_floor_area_m2: Floats) -> Floats:
    """Cys, the first storey's shear strength over the weight that it carries (Eq. 1)."""
    return (12 * column_area_cm2 + 33 * wall_area_cm2) / (1300 * upper_floor_area_m2)


def upper_floor_area(floor_area_m2: Floats, storeys: Floats) -> Floats:
    """The floor area from the second floor up, if all floors are equally large."""
    return floor_area_m2 * (storeys - 1) / storeys


def mean_shear_coefficient(storeys: Floats) -> Floats:
    """The mean Cys of the buildings that the paper surveyed (Eq. 2)."""
    return 4.9899 / storeys**2 - 0.9645 / storeys + 0.9768


def capacity_factor(ductility: Floats) -> Floats:
    """Elastic load, in yield strengths, that drives a building to this ductility (Eq. 4, equal energy)."""
    return np.where(ductility < 1, ductility, np.sqrt(np.maximum(2 * ductility - 1, 1)))


def ductility_at(factor: Floats) -> Floats:
    """The inverse of `capacity_factor`."""
    return np.where(factor < 1, factor, (factor**2 + 1) / 2)


def curves(cys_mean: Floats, cys_variation: Floats, ductility: Floats, load: Load) -> Lognormal:
    """Eq. 6 as one curve over PGA for each Cys. A building whose Cys is known has no variation."""
    strength_variance = np.log1p(cys_variation**2)
    load_variance = np.log1p(np.square(load.variation))
    ln_strength = np.log(cys_mean) - strength_variance / 2
    ln_load_per_g = np.log(load.mean * GAL_PER_G / _PAPER_GAL_PER_G) - load_variance / 2
    ln_median_g = (ln_strength - ln_load_per_g)[:, None] + np.log(capacity_factor(ductility))
    beta = np.sqrt(strength_variance + load_variance)[:, None]
    return Lognormal(ln_median_g, np.broadcast_to(beta, ln_median_g.shape), None, np.sqrt(strength_variance))
