"""Okada and Nakano's inverse: the demand E_T from the Is of all buildings and of the damaged ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import log_ndtr, logsumexp

from quakeward.arrays import Floats
from quakeward.risk.calibration import Estimate, likelihood_interval

_LN_MEAN_RANGE = (np.log(0.01), np.log(5.0))
_LN_SD_RANGE = (np.log(0.002), np.log(5.0))

LogLikelihood = Callable[[float, float], float]
"""Of the mean and the deviation of E_T."""


@dataclass(frozen=True)
class Sample:
    """Distinct values of Is, and how many buildings have each."""

    index: Floats
    count: Floats

    @classmethod
    def of(cls, index: Floats, count: Floats) -> "Sample":
        distinct, which = np.unique(index[count > 0], return_inverse=True)
        return cls(distinct, np.bincount(which, count[count > 0]).astype(float))


def of_one_stock(damaged: Sample, undamaged: Sample) -> LogLikelihood:
    """Each building is known to be damaged or not: a probit regression on Is."""
    return lambda mean, sd: float(
        damaged.count @ log_ndtr((mean - damaged.index) / sd)
        + undamaged.count @ log_ndtr((undamaged.index - mean) / sd)
    )


def of_two_samples(damaged: Sample, every: Sample, ratio: float) -> LogLikelihood:
    """As in the paper, the damaged come from elsewhere. Their Is follows Eq. 3, and they are `ratio` of a stock."""
    undamaged = damaged.count.sum() * (1 / ratio - 1)
    share = every.count / every.count.sum()
    return lambda mean, sd: float(
        damaged.count @ log_ndtr((mean - damaged.index) / sd)
        + undamaged * logsumexp(log_ndtr((every.index - mean) / sd), b=share)
    )


def fit(log_likelihood: LogLikelihood, confidence: float) -> tuple[Estimate, Estimate]:
    """The mean and the deviation, each with the interval of its profile likelihood."""

    def best(function: Callable[[float], float], bounds: tuple[float, float]) -> float:
        found = optimize.minimize_scalar(
            lambda x: -function(x), bounds=bounds, method="bounded", options={"xatol": 1e-8}
        )
        return -float(found.fun)

    def of_mean(ln_mean: float) -> float:
        return best(lambda ln_sd: log_likelihood(np.exp(ln_mean), np.exp(ln_sd)), _LN_SD_RANGE)

    def of_sd(ln_sd: float) -> float:
        return best(lambda ln_mean: log_likelihood(np.exp(ln_mean), np.exp(ln_sd)), _LN_MEAN_RANGE)

    mean = likelihood_interval(of_mean, _LN_MEAN_RANGE, confidence)
    return mean.mapped(np.exp), likelihood_interval(of_sd, _LN_SD_RANGE, confidence).mapped(np.exp)
