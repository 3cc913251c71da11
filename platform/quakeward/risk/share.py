"""Strengthening a share of a stock: Okada and Nakano's Eqs. 4 to 6."""

from dataclasses import dataclass

import numpy as np

from quakeward.arrays import Floats
from quakeward.fragility.is_index import Demand, Population, Stock


@dataclass(frozen=True)
class Share:
    """`ratio` of the buildings of `whole` are strengthened. Their Is follows `before`, and then `after`."""

    ratio: float
    whole: Population
    before: Population
    after: Population

    def chosen(self, index: Floats) -> Floats:
        """The part of the buildings of each Is that is strengthened, Rs p_BS / p_IS.

        Eq. 4 goes negative where that passes 1. Only buildings that exist are strengthened here.
        """
        ln_ratio = self.before.ln_density(index) - self.whole.ln_density(index)
        return np.minimum(self.ratio * np.exp(np.minimum(ln_ratio, 600)), 1)

    def raised(self, index: Floats) -> Floats:
        """The Is after strengthening of a building that keeps its rank among the strengthened."""
        return self.after.at_score(np.clip(self.before.score(index), -30, 30))

    def unstrengthened(self, demand: Demand) -> Stock:
        zetas = self.before.zeta, self.after.zeta
        return self.whole.stock(demand.sd / demand.mean * min(1, zetas[0] / zetas[1]), zetas[0])

    def reached(self, demand: Demand) -> float:
        """The share that is strengthened in fact."""
        stock = self.unstrengthened(demand)
        return float(stock.weight @ self.chosen(stock.index))

    def largest_ratio(self, demand: Demand, shortfall: float) -> float:
        """The largest ratio of which at most this much are buildings that do not exist."""
        low, high = 0.0, 1.0
        for _ in range(20):
            middle = Share((low + high) / 2, self.whole, self.before, self.after)
            fits = middle.ratio - middle.reached(demand) <= shortfall
            low, high = (middle.ratio, high) if fits else (low, middle.ratio)
        return low

    def stock(self, demand: Demand, bound: str) -> Stock:
        """The stock whose damage ratio is Eq. 5 (bound a) or Eq. 6 (bound b)."""
        old = self.unstrengthened(demand)
        chosen = self.chosen(old.index)
        if bound == "b":
            return Stock(old.index, old.weight, chosen)
        weight = np.concatenate([old.weight * (1 - chosen), old.weight * chosen])
        return Stock(np.concatenate([old.index, self.raised(old.index)]), weight, np.zeros(len(weight)))

    def density(self, index: Floats) -> Floats:
        """Eq. 4."""
        origin = self.before.at_score(np.clip(self.after.score(index), -30, 30))
        with np.errstate(over="ignore"):
            existing = np.minimum(self.ratio, np.exp(self.whole.ln_density(origin) - self.before.ln_density(origin)))
        left = np.exp(self.whole.ln_density(index)) * (1 - self.chosen(index))
        return np.asarray(left + existing * np.exp(self.after.ln_density(index)))
