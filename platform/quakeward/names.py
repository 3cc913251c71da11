"""How names that people type are compared and spelled."""

import re
import unicodedata

PGA = "PGA"
OUTSIDE = "(outside)"
"""The district of buildings that lie in none."""

_SPECTRAL = re.compile(r"p?sa[ _(]*(\d+(?:[.p]\d*)?|\.\d+) ?s?\)?")


def fold(text: str) -> str:
    """A form under which letter case, full-width letters and outer spaces make no difference."""
    return unicodedata.normalize("NFKC", text).strip().casefold()


def spectral(period_s: float) -> str:
    """The intensity measure at a period, where 0 stands for peak ground acceleration."""
    return f"SA({float(period_s)!r})" if period_s else PGA


def period_of(imt: str) -> float:
    """The period in seconds of an intensity measure, 0 for PGA."""
    return 0.0 if imt == PGA else float(imt[3:-1])


def intensity_measure(text: str) -> str | None:
    """`PGA` or `SA(0.3)` for any usual spelling of them, and None for other text."""
    folded = fold(text)
    if folded in {"pga", "最大加速度"}:
        return PGA
    match = _SPECTRAL.fullmatch(folded)
    if match is None:
        return None
    digits = match[1].replace("p", ".")
    # ShakeMap writes tenths of a second in two digits: PSA03, PSA10, PSA30.
    in_tenths = len(digits) == 2 and digits.isdigit() and "(" not in folded
    return spectral(int(digits) / 10 if in_tenths else float(digits))
