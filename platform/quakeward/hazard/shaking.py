"""The forms in which shaking at a set of sites reaches the buildings, and its lookup on a regular map.

In each, an intensity measure maps to arrays over the sites. NaN is no value, and minus infinity no shaking.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from quakeward.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Shaking:
    """`ln_g` is the median at each site."""

    ln_g: Mapping[str, Floats]

    def lacks(self, imt: str, site: Ints) -> Flags:
        return np.isnan(self.ln_g[imt][site]) if imt in self.ln_g else np.ones(len(site), bool)


@dataclass(frozen=True)
class Medians(Shaking):
    """One earthquake. Damage is averaged over the lognormal `sigma`, cut at `truncation` deviations."""

    sigma: Mapping[str, Floats] = field(default_factory=dict)
    truncation: float | None = None


@dataclass(frozen=True)
class Scatter:
    """Field f at site s is `centre[s] + inter[s] * between[f] + intra[s] * within[cell[s], f]`."""

    centre: Floats
    inter: Floats
    intra: Floats
    cell: Ints
    between: NDArray[np.floating]
    within: NDArray[np.floating]

    def at(self, site: Ints) -> Floats:
        """The log of the shaking as (sites, fields)."""
        within = self.intra[site, None] * self.within[self.cell[site]]
        return np.asarray(self.centre[site, None] + self.inter[site, None] * self.between + within, float)


@dataclass(frozen=True)
class Fields(Shaking):
    """Equally likely outcomes of one earthquake. If they are in single precision, so are the probabilities."""

    scatter: Mapping[str, Scatter]


@dataclass(frozen=True)
class Shocks(Shaking):
    """Earthquakes in turn, each with its shaking and the site that it has for each of these.

    `ln_g` is the strongest of their medians. `initial` has, by state, the share at or above it before the first.
    """

    shocks: Sequence[tuple[Shaking, Ints]]
    initial: Mapping[str, Floats]


@dataclass(frozen=True)
class Occurrences(Shaking):
    """Shaking over time: `rates[imt]` (sites, levels) is how often a year each of `ln_levels_g[imt]` occurs.

    `beyond[imt]` marks the rates that come from extending a curve. Unless `keeps_capacity`, each
    earthquake meets a building drawn anew, as in OpenQuake. `ln_g` only tells which sites have a value.
    """

    ln_levels_g: Mapping[str, Floats]
    rates: Mapping[str, Floats]
    years: float
    beyond: Mapping[str, Floats] = field(default_factory=dict)
    keeps_capacity: bool = True

    @classmethod
    def of_curves(
        cls, ln_edges_g: Floats, curves: Mapping[str, Floats], years: float, beyond: Mapping[str, Floats] | None = None
    ) -> "Occurrences":
        """From rates of exceedance. Shaking between two edges acts at their middle, and all above the last at it."""
        ln_levels_g = np.append((ln_edges_g[:-1] + ln_edges_g[1:]) / 2, ln_edges_g[-1])
        rates = {imt: -np.diff(curve, axis=1, append=0) for imt, curve in curves.items()}
        known = {imt: 0 * curve[:, 0] for imt, curve in curves.items()}
        return cls(known, dict.fromkeys(curves, ln_levels_g), rates, years, beyond or {})


def log_of(level_g: Floats) -> Floats:
    """The natural log, with minus infinity for no shaking."""
    with np.errstate(divide="ignore"):
        return np.log(level_g)


@dataclass(frozen=True)
class Lattice:
    """Evenly spaced nodes, in rows from north to south and from west to east within a row."""

    west: float
    south: float
    east: float
    north: float
    columns: int
    rows: int

    def sample(self, values: Floats, lon: Floats, lat: Floats, *, nearest: bool = False) -> Floats:
        """Bilinear interpolation between the nodes' values, or the nearest node's. NaN off the map."""
        x, y, inside = self._position(lon, lat)
        if nearest:
            x, y = np.rint(x), np.rint(y)
        left = np.minimum(x.astype(np.int64), self.columns - 2)
        top = np.minimum(y.astype(np.int64), self.rows - 2)
        x, y, node = x - left, y - top, top * self.columns + left
        upper = values[node] * (1 - x) + values[node + 1] * x
        lower = values[node + self.columns] * (1 - x) + values[node + self.columns + 1] * x
        return np.where(inside, upper * (1 - y) + lower * y, np.nan)

    def _position(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats, Flags]:
        # Angles are taken from the map's middle, so that a map may span 180 degrees.
        span = (self.east - self.west) % 360
        x = ((lon - self.west - span / 2 + 180) % 360 - 180) / span + 0.5
        y = (self.north - lat) / (self.north - self.south)
        inside = np.maximum(np.abs(x - 0.5), np.abs(y - 0.5)) <= 0.5 + 1e-9
        return np.clip(x, 0, 1) * (self.columns - 1), np.clip(y, 0, 1) * (self.rows - 1), inside
