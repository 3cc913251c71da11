"""The shaking of one earthquake at a set of sites, and its lookup on a regular map."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from quakeward.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Fields:
    """Equally likely outcomes of one earthquake. Known shaking is a single field.

    `ln_g[imt]` is (sites, fields), with minus infinity for no shaking and NaN for no value. Where `sigma[imt]`
    gives a site's lognormal scatter, the single field is the median and damage is averaged over that scatter.
    """

    ln_g: Mapping[str, Floats]
    sigma: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return max((int(levels.shape[1]) for levels in self.ln_g.values()), default=1)

    def lacks(self, imt: str, site: Ints) -> Flags:
        """Which of these sites have no value of a measure."""
        return np.isnan(self.ln_g[imt][site, 0]) if imt in self.ln_g else np.ones(len(site), bool)

    def median_g(self, imt: str, site: Ints) -> Floats:
        """The median level at each of these sites, and NaN for the site -1."""
        used = np.flatnonzero(np.bincount(site[site >= 0]))
        level_g = np.full(len(self.ln_g[imt]) + 1, np.nan)
        level_g[used] = np.exp(np.median(self.ln_g[imt][used], axis=1) if self.count > 1 else self.ln_g[imt][used, 0])
        return level_g[site]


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
