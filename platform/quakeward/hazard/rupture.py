"""One earthquake's rupture, and the distances to it."""

from dataclasses import dataclass

import numpy as np

from quakeward.arrays import Floats
from quakeward.hazard.geodesy import distance_km, east_north_km, slant_km


@dataclass(frozen=True)
class Rupture:
    """A hypocentre, with rectangular planes or none.

    `planes` is (planes, 3, 3): a top corner, the top edge and the edge down the dip, each as east, north and
    down in km from the epicentre.
    """

    lon: float
    lat: float
    depth_km: float
    planes: Floats | None = None

    def distances(self, lon: Floats, lat: Floats) -> dict[str, Floats]:
        """To the epicentre, to the rupture, and to its outline on the surface (Joyner and Boore)."""
        repi_km = distance_km(lon, lat, self.lon, self.lat)
        if self.planes is None:
            return {"repi_km": repi_km, "rjb_km": repi_km, "rrup_km": slant_km(repi_km, self.depth_km)}
        site = np.column_stack([east_north_km(lon, lat, self.lon, self.lat), np.zeros(len(lon))])
        rjb_km, rrup_km = np.full((2, len(lon)), np.inf)
        for plane in self.planes:
            nearest = _nearest_on(plane, site)
            rrup_km = np.minimum(rrup_km, slant_km(np.hypot(*(site - nearest)[:, :2].T), nearest[:, 2]))
            rjb_km = np.minimum(rjb_km, np.hypot(*(site - _nearest_on(plane * [1, 1, 0], site))[:, :2].T))
        return {"repi_km": repi_km, "rjb_km": rjb_km, "rrup_km": rrup_km}


def _nearest_on(plane: Floats, points: Floats) -> Floats:
    corner, *edges = plane
    shares = [((points - corner) * edge).sum(axis=1) / max(edge @ edge, 1e-12) for edge in edges]
    return np.asarray(
        corner + sum(np.clip(share, 0, 1)[:, None] * edge for share, edge in zip(shares, edges, strict=True))
    )


def centred_plane(
    depth_km: float, strike: float, dip: float, length_km: float, width_km: float, top_km: float | None
) -> Floats:
    """A plane through the hypocentre that dips to the right of its strike.

    It is centred there, unless `top_km` or the surface slides it along its dip.
    """
    heading, tilt = np.radians([strike, dip])
    along = np.array([np.sin(heading), np.cos(heading), 0])
    down = np.array([np.cos(heading) * np.cos(tilt), -np.sin(heading) * np.cos(tilt), np.sin(tilt)])
    top_km = max(depth_km - width_km / 2 * down[2], 0) if top_km is None else top_km
    corner = [0, 0, depth_km] - along * length_km / 2 - down * (depth_km - top_km) / down[2]
    return np.array([corner, along * length_km, down * width_km])


def plane_of_corners(corners: Floats, lon: float, lat: float) -> tuple[Floats, float]:
    """The rectangle nearest to four corners (lon, lat, depth) in order around it, and how far off they are."""
    points = np.column_stack([east_north_km(corners[:, 0], corners[:, 1], lon, lat), corners[:, 2]])
    along = (points[1] - points[0] + points[2] - points[3]) / 2
    down = (points[3] - points[0] + points[2] - points[1]) / 2
    down -= along * (down @ along) / max(along @ along, 1e-12)
    corner = points.mean(axis=0) - (along + down) / 2
    fitted = corner + np.array([0 * along, along, along + down, down])
    return np.array([corner, along, down]), float(np.linalg.norm(fitted - points, axis=1).max())
