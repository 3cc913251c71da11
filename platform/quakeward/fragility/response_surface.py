"""Saito, Abe and Shibata's reliability: a Gumbel drift whose parameters are cubics of Sa (Eqs. 9 to 14)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from quakeward.arrays import Floats

SCORES = np.array([-2.0, -1.5, -1.0, 0.0, 1.0, 1.5, 2.0])
BOUNDS_IN_50_YEARS = {1 / 200: 0.60, 1 / 100: 0.20, 1 / 50: 0.03}  # Eq. 13

_SAMPLES = 20_000
_GUARD = 1.5


def bound(drift: float, years: float) -> float | None:
    """Eq. 14, at the three drifts of Eq. 13."""
    return 1 - (1 - BOUNDS_IN_50_YEARS[drift]) ** (years / 50) if drift in BOUNDS_IN_50_YEARS else None


def gumbel(drift: Floats) -> tuple[Floats, Floats]:
    """Eq. 9's alpha and u for each row of samples, by their moments."""
    mean = np.nanmean(drift, axis=1)
    alpha = np.pi / np.sqrt(6) / np.maximum(np.nanstd(drift, axis=1, ddof=1), 0.01 * mean)
    return alpha, np.maximum(mean - np.euler_gamma / alpha, 0.1 * mean)


def largest_g(ln_levels_g: Floats, rates: Floats, years: float, chances: Floats) -> Floats:
    """The levels that the largest shaking in a span of years stays under with these chances (Eq. 2)."""
    wanted = -np.log(chances) / years
    return np.asarray(np.exp(np.interp(-np.log(wanted), -np.log(np.maximum(rates, 1e-300)), ln_levels_g)))


def quantiles(count: int) -> Floats:
    return (np.arange(count, dtype=float) + 0.5) / count


def chances_of_points() -> Floats:
    return np.asarray(ndtr(SCORES))


@dataclass(frozen=True)
class Surface:
    """Eq. 10, through the Gumbel parameters at some levels of Sa."""

    sa_g: Floats
    alpha: Floats
    u: Floats

    def _cubic(self, values: Floats, power: float, sa_g: Floats) -> Floats:
        """Least squares of the relative error. A cubic can turn anywhere, so it is guarded.

        Between the points it is held to within half again of the line through them. Outside them, the drift is in
        proportion to Sa.
        """
        inside = np.clip(sa_g, self.sa_g.min(), self.sa_g.max())
        line = np.exp(np.interp(np.log(inside), np.log(self.sa_g), np.log(values)))
        if len(np.unique(self.sa_g)) > 3:
            cubic = np.polynomial.Polynomial.fit(self.sa_g, values, 3, w=1 / values)
            line = np.clip(cubic(inside), line / _GUARD, line * _GUARD)
        return np.asarray(line * (sa_g / inside) ** power)

    def exceedance(self, drifts: Floats, sa_g: Floats) -> Floats:
        """One less Eq. 9, as (drifts, levels)."""
        reduced = self._cubic(self.alpha, -1, sa_g) * (drifts[:, None] - self._cubic(self.u, 1, sa_g))
        return np.asarray(-np.expm1(-np.exp(np.minimum(-reduced, 50))))

    def failure(self, drifts: Floats, ln_levels_g: Floats, rates: Floats, years: float) -> tuple[Floats, Floats]:
        """Eq. 12 over evenly spaced quantiles of Sa, and the part of it that comes from outside the points."""
        sa_g = largest_g(ln_levels_g, rates, years, quantiles(_SAMPLES))
        chance = self.exceedance(drifts, sa_g)
        outside = (sa_g < self.sa_g.min()) | (sa_g > self.sa_g.max())
        return chance.mean(axis=1), (chance * outside).mean(axis=1)
