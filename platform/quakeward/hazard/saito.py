"""Saito, Abe and Shibata's hazard: the median motions of a catalog's events, as one lognormal (Eqs. 2 to 5)."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import ndtr, ndtri

from quakeward.arrays import Floats

Size = TypeVar("Size", float, Floats)


def duration_s(magnitude: Size) -> Size:
    """Eq. 4, after Hisada and Ando."""
    return 10 ** (0.31 * magnitude - 0.774)


@dataclass(frozen=True)
class Fit:
    """The events' annual rate, the mean and deviation of ln(motion in g), and the line of ln(duration) on it."""

    annual_rate: float
    ln_mean_g: float
    ln_deviation: float
    ln_duration_s: float
    duration_slope: float

    @classmethod
    def of(cls, ln_g: Floats, magnitude: Floats, annual_rate: float) -> "Fit | None":
        """None if the motions have no spread."""
        if len(ln_g) < 2 or np.ptp(ln_g) == 0:
            return None
        ln_duration = np.log(duration_s(magnitude))
        (variance, covariance), _ = np.cov(ln_g, ln_duration)
        return cls(
            annual_rate,
            float(ln_g.mean()),
            float(np.sqrt(variance)),
            float(ln_duration.mean()),
            float(covariance / variance),
        )

    def rates(self, ln_g: Floats) -> Floats:
        """The annual rate of exceeding each level, which is the exponent of Eq. 2 for one year."""
        return np.asarray(self.annual_rate * ndtr((self.ln_mean_g - ln_g) / self.ln_deviation))

    def level_g(self, probability: float, years: float) -> float:
        """Eq. 2, solved for the level. It is 0 if even one event is less likely than that."""
        share = -np.log1p(-probability) / (self.annual_rate * years)
        return float(np.exp(self.ln_mean_g - self.ln_deviation * ndtri(share))) if share < 1 else 0.0

    def asymptote(self, years: float) -> tuple[float, float] | None:
        """The scale (g) and shape k of Eq. 3's type II distribution, which needs many events in the span."""
        if (count := self.annual_rate * years) < 3:
            return None
        root = np.sqrt(2 * np.log(count))
        reduced = root - (np.log(np.log(count)) + np.log(4 * np.pi)) / (2 * root)
        return float(np.exp(self.ln_mean_g + self.ln_deviation * reduced)), float(root / self.ln_deviation)

    def duration_at(self, level_g: float) -> float:
        """Eq. 5: the median duration in seconds of the events that give this level."""
        return float(np.exp(self.ln_duration_s + self.duration_slope * (np.log(level_g) - self.ln_mean_g)))
