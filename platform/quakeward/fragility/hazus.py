"""Hazus's equivalent-PGA curves, by structure type, height class and design code level."""

import csv
import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from quakeward.arrays import Floats
from quakeward.fragility.curves import Lognormal

STATES = ("slight", "moderate", "extensive", "complete")
CODE_LEVELS = ("PC", "LC", "MC", "HC")

# The first storey count of each height class, and the first year of each code level. Unverified defaults.
HEIGHTS = {"default": {"M": 4, "H": 8}, "URM": {"M": 3}, "RM1": {"M": 4}}
CODE_YEARS = {"MC": 1941, "HC": 1976}


@dataclass(frozen=True)
class Label:
    """What a label such as `C1`, `URML` or `RES3-C2M-LC` says of a building."""

    type: str | None = None
    height: str | None = None
    code: str | None = None


@dataclass(frozen=True)
class Classes:
    """The whole table. `index` maps (type, height, code) to a curve; types of one height have ''."""

    index: dict[tuple[str, str, str], int]
    curves: Lognormal
    collapse_given_complete: Floats

    def heights(self, structure: str) -> set[str]:
        return {height for kind, height, _ in self.index if kind == structure}

    def find(self, structure: str, height: str, code: str) -> tuple[str, int] | None:
        """A class's name and curve, at the highest code level up to `code` that the type has."""
        for level in reversed(CODE_LEVELS[: CODE_LEVELS.index(code) + 1]):
            if (curve := self.index.get((structure, height, level))) is not None:
                return f"{structure}{height}-{level}", curve
        return None


@cache
def classes() -> Classes:
    rows = list(csv.DictReader((files(__package__) / "data/hazus_pga.csv").read_text().splitlines()))
    medians_g = np.array([[float(row[f"{state}_g"]) for state in STATES] for row in rows])
    beta = np.array([[float(row["beta"])] * len(STATES) for row in rows])
    return Classes(
        {(row["type"], row["height"], row["code"]): number for number, row in enumerate(rows)},
        Lognormal(np.log(medians_g), beta),
        np.array([float(row["collapse_given_complete"]) for row in rows]),
    )


@cache
def types() -> frozenset[str]:
    return frozenset(kind for kind, _, _ in classes().index)


def parse_label(text: str) -> Label:
    """Pick the Hazus type, height class and code level out of a label, as far as it has them."""
    structure = height = code = None
    for word in re.split(r"[^A-Z0-9]+", text.upper()):
        if word in types():
            structure = word
        elif word[:-1] in types() and word[-1] in "LMH":
            structure, height = word[:-1], word[-1]
        elif structure and word in {"L", "M", "H"}:
            height = word
        elif structure and word in CODE_LEVELS:
            code = word
    return Label(structure, height, code)
