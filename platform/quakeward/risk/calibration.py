"""Fits by maximum likelihood: their intervals, and those of Onose's model to a city."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats
from scipy.special import ndtr, xlogy

from quakeward.arrays import Floats
from quakeward.fragility.curves import Lognormal

_LN_PGA_RANGE = (np.log(0.001), np.log(10.0))
_LN_FACTOR_RANGE = (np.log(0.01), np.log(20.0))


@dataclass(frozen=True)
class Estimate:
    """A value and its interval. None marks what the data leave open, such as a bound on no damage."""

    value: float | None
    low: float | None
    high: float | None

    def mapped(self, increasing: Callable[[float], float]) -> "Estimate":
        return Estimate(*(None if x is None else increasing(x) for x in (self.value, self.low, self.high)))


@dataclass(frozen=True)
class Survey:
    """Groups of like buildings: how many there are, and (groups, states) how many reached each state."""

    buildings: Floats
    reached: Floats


def likelihood_interval(
    log_likelihood: Callable[[float], float], bounds: tuple[float, float], confidence: float
) -> Estimate:
    """The maximum of a one-peaked likelihood, and the range that a likelihood-ratio test accepts."""
    inner = optimize.minimize_scalar(
        lambda x: -log_likelihood(x), bounds=bounds, method="bounded", options={"xatol": 1e-9}
    ).x
    peak = log_likelihood(inner)
    open_ended = max(map(log_likelihood, bounds)) >= peak - 1e-9
    floor = peak - stats.chi2.ppf(confidence, 1) / 2

    def limit(end: float) -> float | None:
        if log_likelihood(end) >= floor:
            return None
        return float(optimize.brentq(lambda x: log_likelihood(x) - floor, inner, end))

    return Estimate(None if open_ended else float(inner), limit(bounds[0]), limit(bounds[1]))


def fit_pga_g(survey: Survey, curves: Lognormal, confidence: float) -> tuple[Estimate, float | None]:
    """The PGA that one district most likely had, and the p-value of the fit where there is one to test.

    Each building is in exactly one state, so the counts are multinomial. `curves` has one curve a group.
    """
    counts = _between(survey.buildings, survey.reached)

    def shares(ln_g: float) -> Floats:
        return _shares((ln_g - curves.ln_median_g) / curves.beta)

    estimate = likelihood_interval(lambda x: _log_likelihood(counts, shares(x)), _LN_PGA_RANGE, confidence)
    p_value = None
    if estimate.value is not None and counts.shape[1] > 2:
        # Groups are pooled first: by storeys, most cells would hold too few buildings for the test.
        seen, expected = counts.sum(axis=0), survey.buildings @ shares(estimate.value)
        deviance = 2 * xlogy(seen, seen / np.maximum(expected, 1e-300)).sum()
        p_value = float(stats.chi2.sf(deviance, len(seen) - 2))
    return estimate.mapped(np.exp), p_value


def fit_capacity_factor(survey: Survey, at_yield: Lognormal, pga_g: Floats, confidence: float) -> Estimate:
    """The load, in yield strengths, at which one state is reached, given each group's PGA."""
    counts = _between(survey.buildings, survey.reached)
    margin = np.log(pga_g)[:, None] - at_yield.ln_median_g

    def log_likelihood(ln_factor: float) -> float:
        return _log_likelihood(counts, _shares((margin - ln_factor) / at_yield.beta))

    return likelihood_interval(log_likelihood, _LN_FACTOR_RANGE, confidence).mapped(np.exp)


def fit_lognormal(values: Floats, weights: Floats, confidence: float) -> tuple[Estimate, float | None]:
    """The mean of a lognormal sample with Cox's interval, and its coefficient of variation."""
    size, logs = weights.sum(), np.log(values)
    location = np.average(logs, weights=weights)
    if len(values) < 2 or size <= 1:
        return Estimate(float(np.exp(location)), None, None), None
    variance = (weights * (logs - location) ** 2).sum() / (size - 1)
    error = stats.t.ppf((1 + confidence) / 2, size - 1) * np.sqrt(variance / size + variance**2 / (2 * (size - 1)))
    ln_mean = location + variance / 2
    return Estimate(ln_mean, ln_mean - error, ln_mean + error).mapped(np.exp), float(np.sqrt(np.expm1(variance)))


def _between(buildings: Floats, reached: Floats) -> Floats:
    """Counts at or above each state, turned into counts in each state, the undamaged first."""
    edges = np.column_stack([buildings, reached, np.zeros(len(buildings))])
    return np.asarray(edges[:, :-1] - edges[:, 1:])


def _shares(scores: Floats) -> Floats:
    """The share in each state. Each is taken from the nearer tail, where the subtraction keeps its digits."""
    edges = np.pad(scores, ((0, 0), (1, 1)), constant_values=((0, 0), (np.inf, -np.inf)))
    upper, lower = edges[:, :-1], edges[:, 1:]
    return np.asarray(np.where(lower > 0, ndtr(-lower) - ndtr(-upper), ndtr(upper) - ndtr(lower)))


def _log_likelihood(counts: Floats, shares: Floats) -> float:
    return float(xlogy(counts, np.maximum(shares, 1e-300)).sum())
