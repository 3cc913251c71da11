"""Which polygon each point lies in."""

import numpy as np
import shapely

from quakeward.arrays import Floats, Ints, Objects


def containing(polygons: Objects, lon: Floats, lat: Floats) -> tuple[Ints, int]:
    """Each point's polygon or -1, and how many points lie strictly inside a second one as well.

    A point on a border or in an overlap belongs to the first polygon that holds it.
    """
    shapely.prepare(polygons)
    order = np.argsort(lon)
    lon, lat = lon[order], lat[order]
    found = np.full(len(lon), -1)
    overlapping = np.zeros(len(lon), bool)
    for number, (west, south, east, north) in enumerate(shapely.bounds(polygons)):
        first, last = np.searchsorted(lon, west), np.searchsorted(lon, east, side="right")
        near = first + np.flatnonzero((lat[first:last] >= south) & (lat[first:last] <= north))
        inside = near[shapely.intersects_xy(polygons[number], lon[near], lat[near])]
        taken = inside[found[inside] >= 0]
        if len(taken):
            overlapping[taken] |= shapely.contains_xy(polygons[number], lon[taken], lat[taken])
        found[inside[found[inside] < 0]] = number
    result = np.empty_like(found)
    result[order] = found
    return result, int(overlapping.sum())
