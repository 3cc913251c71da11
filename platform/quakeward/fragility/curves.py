"""The shapes that fragility curves take. Every method hands its buildings over in one of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from quakeward.arrays import Floats, Ints

# Nodes for averaging over a normal scatter. The trapezoid rule converges geometrically on smooth curves.
_DEVIATIONS = np.linspace(-6, 6, 241)
_DENSITIES = np.exp(-(_DEVIATIONS**2) / 2) / np.exp(-(_DEVIATIONS**2) / 2).sum()


class Curves(ABC):
    """A numbered set of curves over the same damage states."""

    @abstractmethod
    def unordered(self, curve: Ints, ln_g: Floats) -> Floats:
        """`exceedance` as the curves give it, even where they cross."""

    def exceedance(self, curve: Ints, ln_g: Floats) -> Floats:
        """The chance of reaching each state: (n,) curves under (n, m) levels give (n, states, m).

        Curves of unequal spread cross in a tail. There a state is held to the one below it.
        """
        return np.asarray(np.minimum.accumulate(self.unordered(curve, ln_g), axis=1))

    def mean_exceedance(self, curve: Ints, ln_median_g: Floats, sigma: Floats) -> Floats:
        """`exceedance` averaged over lognormal shaking, as (n, states)."""
        chance = self.exceedance(curve, ln_median_g[:, None] + sigma[:, None] * _DEVIATIONS)
        return np.asarray((chance * _DENSITIES).sum(axis=2))


@dataclass(frozen=True)
class Limits:
    """For each curve, the level under which there is no damage, and the range to which shaking is held."""

    ln_no_damage_g: Floats
    ln_min_g: Floats
    ln_max_g: Floats

    def held(self, curve: Ints, ln_g: Floats, *, inclusive: bool) -> Floats:
        """The levels at which to evaluate the curves. No shaking at all stays none."""
        held = np.clip(ln_g, self.ln_min_g[curve, None], self.ln_max_g[curve, None])
        harmless = (np.less_equal if inclusive else np.less)(held, self.ln_no_damage_g[curve, None])
        return np.where(harmless | np.isneginf(ln_g), -np.inf, held)


@dataclass(frozen=True)
class Lognormal(Curves):
    """Curves with a median and a log deviation for each state, both (curves, states)."""

    ln_median_g: Floats
    beta: Floats
    limits: Limits | None = None

    def unordered(self, curve: Ints, ln_g: Floats) -> Floats:
        if self.limits:
            ln_g = self.limits.held(curve, ln_g, inclusive=True)
        score = (ln_g[:, None, :] - self.ln_median_g[curve, :, None]) / self.beta[curve, :, None]
        return np.asarray(ndtr(score))

    def mean_exceedance(self, curve: Ints, ln_median_g: Floats, sigma: Floats) -> Floats:
        beta = self.beta[curve]
        if self.limits or (beta != beta[:, :1]).any():
            return super().mean_exceedance(curve, ln_median_g, sigma)
        return np.asarray(ndtr((ln_median_g[:, None] - self.ln_median_g[curve]) / np.hypot(beta, sigma[:, None])))


@dataclass(frozen=True)
class Tabulated(Curves):
    """Straight lines between points, constant beyond both ends.

    For each curve, `levels_g` is (levels,) and `probabilities` is (states, levels).
    """

    levels_g: tuple[Floats, ...]
    probabilities: tuple[Floats, ...]
    limits: Limits | None = None

    def unordered(self, curve: Ints, ln_g: Floats) -> Floats:
        if self.limits:
            ln_g = self.limits.held(curve, ln_g, inclusive=False)
        result = np.empty((len(curve), len(self.probabilities[0]), ln_g.shape[1]))
        for number in np.unique(curve):
            rows = curve == number
            level_g = np.exp(ln_g[rows])
            for state, points in enumerate(self.probabilities[number]):
                result[rows, state] = np.interp(level_g, self.levels_g[number], points) * (level_g > 0)
        return result


def log_deviation(variation: float) -> float:
    """The standard deviation of the log of a lognormal with this coefficient of variation."""
    return float(np.sqrt(np.log1p(variation**2)))
