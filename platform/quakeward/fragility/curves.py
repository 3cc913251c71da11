"""The shapes that fragility curves take. Every method hands its buildings over in one of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy.special import ndtr

from quakeward.arrays import Floats, Ints

SCATTER_NODES = 161


@cache
def normal_nodes(count: int, limit: float = 6.0) -> tuple[Floats, Floats]:
    """Scores and weights for averaging over a normal. The midpoint rule converges geometrically on smooth curves."""
    scores = limit * ((2 * np.arange(count) + 1) / count - 1)
    density = np.exp(-(scores**2) / 2)
    return scores, density / density.sum()


@dataclass(frozen=True)
class Curves(ABC):
    """A numbered set of curves over the same damage states.

    Where `least_share` is set, a smaller share of buildings in a state counts as none, as in OpenQuake.
    """

    least_share: float = field(default=0.0, kw_only=True)

    @abstractmethod
    def unordered(self, curve: Ints, ln_g: Floats) -> Floats:
        """`exceedance` as the curves give it, even where they cross."""

    def exceedance(self, curve: Ints, ln_g: Floats) -> Floats:
        """The chance of reaching each state: (n,) curves under (n, m) levels give (n, states, m).

        Curves of unequal spread cross in a tail. There a state is held to the one below it.
        """
        chance = self.unordered(curve, ln_g)
        if self.least_share:
            shares = -np.diff(chance, axis=1, append=0)
            return np.asarray(
                np.minimum(np.where(shares < self.least_share, 0, shares)[:, ::-1].cumsum(axis=1)[:, ::-1], 1)
            )
        for state in range(1, chance.shape[1]):
            np.minimum(chance[:, state], chance[:, state - 1], out=chance[:, state])
        return chance

    def mean_exceedance(self, curve: Ints, ln_median_g: Floats, sigma: Floats, truncation: float | None) -> Floats:
        """`exceedance` averaged over lognormal shaking, as (n, states)."""
        scores, weights = normal_nodes(SCATTER_NODES, min(truncation or 6.0, 6.0))
        return np.asarray(
            (self.exceedance(curve, ln_median_g[:, None] + sigma[:, None] * scores) * weights).sum(axis=2)
        )

    def capacity_spread(self, curve: Ints) -> Floats:
        """The log deviation of the capacity among the buildings of each curve, where the method tells it."""
        return np.zeros(len(curve))

    def given_capacity(self) -> "Curves":
        """The curves of a building of median capacity. One of `exp(x)` times that acts as if shaken by less."""
        return self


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
    """Curves with a median and a log deviation for each state, both (curves, states).

    `capacity_beta` (curves,) is the part of `beta` that is the spread between buildings.
    """

    ln_median_g: Floats
    beta: Floats
    limits: Limits | None = None
    capacity_beta: Floats | None = None

    def unordered(self, curve: Ints, ln_g: Floats) -> Floats:
        if self.limits:
            ln_g = self.limits.held(curve, ln_g, inclusive=True)
        score = (ln_g[:, None, :] - self.ln_median_g[curve, :, None]) / self.beta[curve, :, None]
        return np.asarray(ndtr(score))

    def mean_exceedance(self, curve: Ints, ln_median_g: Floats, sigma: Floats, truncation: float | None) -> Floats:
        if self.limits or truncation or (self.beta != self.beta[:, :1]).any():
            return super().mean_exceedance(curve, ln_median_g, sigma, truncation)
        margin = ln_median_g[:, None] - self.ln_median_g[curve]
        return np.asarray(np.minimum.accumulate(ndtr(margin / np.hypot(self.beta[curve], sigma[:, None])), axis=1))

    def capacity_spread(self, curve: Ints) -> Floats:
        return super().capacity_spread(curve) if self.capacity_beta is None else self.capacity_beta[curve]

    def given_capacity(self) -> "Lognormal":
        if self.capacity_beta is None:
            return self
        return replace(self, beta=np.sqrt(self.beta**2 - self.capacity_beta[:, None] ** 2), capacity_beta=None)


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
