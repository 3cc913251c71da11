"""Reinforcing bars as drawings name them."""

import math
import re

from quakeward.errors import InputError
from quakeward.names import fold

# JIS and US sizes are eighths of an inch, rounded to millimetres in JIS names; the largest are not.
_DIAMETERS_MM = {f"d{round(3.175 * n)}": 3.175 * n for n in (*range(2, 14), 16)}
_DIAMETERS_MM |= {f"#{n}": 3.175 * n for n in range(3, 9)} | {"#9": 28.65, "#10": 32.26, "#11": 35.81}
_CANADIAN_MM2 = {10: 100, 15: 200, 20: 300, 25: 500, 30: 700, 35: 1000, 45: 1500, 55: 2500}
_DIAMETERS_MM |= {f"{size}m": math.sqrt(4 * area / math.pi) for size, area in _CANADIAN_MM2.items()}
_PLAIN = re.compile(r"[φø](\d+(?:\.\d+)?)|(\d+(?:\.\d+)?)(?:mm|[φø])")


def diameter_m(size: str) -> float:
    if (plain := _PLAIN.fullmatch(size)) and 3 <= float(plain[1] or plain[2]) <= 60:
        return float(plain[1] or plain[2]) / 1000
    if size not in _DIAMETERS_MM:
        raise InputError(f"{size.upper()!r} is no size of bar. Write D25 (JIS), 25M (Canadian), #8 (US) or 25mm.")
    return _DIAMETERS_MM[size] / 1000


def area_m2(diameter: float) -> float:
    return math.pi / 4 * diameter**2


def bars(text: str) -> tuple[int, float]:
    """The number and the diameter in `12-D38`."""
    if not (found := re.fullmatch(r"(\d{1,3})[-x×](.+)", fold(text).replace(" ", ""))) or not int(found[1]):
        raise InputError(f'{text!r} should be a number of bars and their size, as in "12-D25".')
    return int(found[1]), diameter_m(found[2])


def hoops(text: str) -> tuple[int, float, float]:
    """The legs, the diameter and the spacing in `D13@100`, which has two legs, or in `4-D13@100`."""
    found = re.fullmatch(r"(?:(\d{1,2})[-x×])?(.+)@(\d{2,4})", fold(text).replace(" ", ""))
    if not found or int(found[3]) < 20 or int(found[1] or 2) < 2:
        raise InputError(f'{text!r} should be a size and a spacing in mm, as in "D13@100", or with legs "4-D13@100".')
    return int(found[1] or 2), diameter_m(found[2]), int(found[3]) / 1000
